"""The kernels of `measure_peaks`.

`samples` are float64, with NaN where a gap cuts the signal. `times` are float64 too, one for each
sample, and rise strictly. Positions, areas and widths are in their units.

A peak is measured only between its two neighbours among the given peaks. So each sample is read
for at most two peaks, and the time is linear.
"""

import math

from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined

# A straight line, as the time and the value of one point on it, and its slope.
_Line = tuple[float, float, float]


@inlined
def _lowest(samples: NDArray, peak: int, end: int, step: int) -> int:
    """The lowest sample from `peak` to `end` or a gap; of equal ones, the nearest to `peak`."""
    lowest, low = peak, samples[peak]
    for i in range(peak + step, end + step, step):
        value = samples[uint64(i)]
        if math.isnan(value):
            break
        if value < low:
            lowest, low = i, value
    return lowest


@inlined
def _flat_end(samples: NDArray, index: int, step: int) -> int:
    """The last sample in the direction of `step` up to which the signal stays flat."""
    while 0 <= index + step < len(samples) and samples[index + step] == samples[index]:
        index += step
    return index


@inlined
def _vertex(samples: NDArray, times: NDArray, peak: int) -> float:
    """How long after `peak` the parabola through it and its neighbours is highest.

    That is 0 if there is no such parabola: at an end, on a slope, or next to an infinite sample.
    """
    if not 0 < peak < len(samples) - 1:
        return 0.0
    rise, fall = samples[peak] - samples[peak - 1], samples[peak] - samples[peak + 1]
    if not (0 < rise < math.inf and 0 < fall < math.inf):
        return 0.0
    before, after = times[peak] - times[peak - 1], times[peak + 1] - times[peak]
    # The parabola has the slope of each chord halfway along it, and its slope changes evenly.
    return (before + after) / 2 / (1 + fall / rise * (before / after)) - before / 2


@inlined
def _above(samples: NDArray, times: NDArray, baseline: NDArray, line: _Line, index: int) -> float:
    """The height of a sample above `baseline` or, if that is empty, above `line`."""
    i, (time, value, slope) = uint64(index), line
    return samples[i] - (baseline[i] if len(baseline) else value + slope * (times[i] - time))


@inlined
def _half_width(
    samples: NDArray, times: NDArray, baseline: NDArray, line: _Line, peak: int, end: int
) -> float:
    """How far from `peak` towards `end` the signal first gets down to half its height, or NaN."""
    inner = _above(samples, times, baseline, line, peak)
    half, step = inner / 2, 1 if end > peak else -1
    if half > 0:
        for i in range(peak + step, end + step, step):
            outer = _above(samples, times, baseline, line, i)
            if outer <= half:
                share, time = (inner - half) / (inner - outer), times[uint64(i - step)]
                return abs(time - times[peak] + share * (times[uint64(i)] - time))
            inner = outer
    return math.nan


@entry
def measure(
    samples: NDArray,
    times: NDArray,
    peaks: NDArray,
    baseline: NDArray,
    level: float,
    result: tuple[NDArray, NDArray, NDArray, NDArray, NDArray],
) -> None:
    """Fill the columns of `Measures`, for the rising indices `peaks`.

    An empty `baseline` stands for the constant `level`, or for "valleys" if that is NaN.
    """
    positions, starts, stops, areas, fwhm = result
    first = last = -1  # the ends of the latest flat top, on which several given peaks may lie
    for row in range(len(peaks)):
        peak = peaks[row]
        start = _lowest(samples, peak, peaks[row - 1] if row else 0, -1)
        stop = _lowest(samples, peak, peaks[row + 1] if row + 1 < len(peaks) else len(times) - 1, 1)
        starts[row], stops[row] = start, stop

        if peak > last:
            first, last = _flat_end(samples, peak, -1), _flat_end(samples, peak, 1)
        if first == last:
            positions[row] = times[peak] + _vertex(samples, times, peak)
        else:
            positions[row] = (times[first] + times[last]) / 2

        line = 0.0, level, 0.0
        if math.isnan(level):
            rise, duration = samples[stop] - samples[start], times[stop] - times[start]
            line = times[start], samples[start], rise / duration if duration else 0.0

        area, previous = 0.0, _above(samples, times, baseline, line, start)
        for i in range(start + 1, stop + 1):
            height = _above(samples, times, baseline, line, i)
            area += (previous + height) / 2 * (times[uint64(i)] - times[uint64(i - 1)])
            previous = height
        areas[row] = area

        left = _half_width(samples, times, baseline, line, peak, start)
        fwhm[row] = left + _half_width(samples, times, baseline, line, peak, stop)
