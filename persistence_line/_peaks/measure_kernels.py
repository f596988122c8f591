"""The kernels of `measure_peaks`.

`samples` are float64, with NaN where a gap cuts the signal. `times` are float64 too, one for each
sample, and never fall. Positions, areas and widths are in their units.

Unless its bounds are given, a peak is measured only between its two neighbours among the given
peaks. So each sample is read for at most two peaks, and the time is linear.
"""

import math

from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined

LOWEST, BASELINE, GIVEN = range(3)  # the rules for bounds

# A straight line, as the time and the value of one point on it, its slope, and the distance within
# which a sample counts as lying on it.
_Line = tuple[float, float, float, float]
_ROUNDING = 2.0**-50  # of the values and times that a line is computed from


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
def _last_present(samples: NDArray, peak: int, end: int, step: int) -> int:
    """The last sample from `peak` to `end` or a gap."""
    while peak != end and not math.isnan(samples[uint64(peak + step)]):
        peak += step
    return peak


@inlined
def _chord(samples: NDArray, times: NDArray, a: int, c: int) -> _Line:
    """The straight line from sample a to the later c."""
    duration = times[c] - times[a]
    slope = (samples[c] - samples[a]) / duration if duration else 0.0
    tolerance = _ROUNDING * abs(samples[a]) + _ROUNDING * abs(slope) * times[c]
    return times[a], samples[a], slope, tolerance


@inlined
def _is_below_chord(samples: NDArray, times: NDArray, a: int, b: int, c: int) -> bool:
    """Whether sample b lies below the straight line from the earlier a to the later c."""
    if times[b] == times[c]:
        return samples[b] < samples[c]
    rise_to_b, rise_to_c = samples[b] - samples[a], samples[c] - samples[a]
    # This is the test of `_above` on `_chord`, multiplied by the duration to spare a division.
    tolerance = _ROUNDING * (abs(samples[a]) * (times[c] - times[a]) + abs(rise_to_c) * times[c])
    tolerance = tolerance if tolerance < math.inf else 0.0
    return rise_to_b * (times[c] - times[a]) < rise_to_c * (times[b] - times[a]) - tolerance


@inlined
def _edge_under(
    samples: NDArray, times: NDArray, start: int, peak: int, stop: int, hull: NDArray
) -> tuple[int, int]:
    """The ends of the edge under `peak` of the lower convex hull from `start` to `stop`.

    This is Andrew's monotone chain. A sample that lies on an edge is no corner, so the ends are as
    far apart as they can be.
    """
    corners = 0
    for i in range(start, stop + 1):
        while corners > 1 and not _is_below_chord(
            samples, times, hull[corners - 2], hull[corners - 1], i
        ):
            corners -= 1
        hull[corners] = i
        corners += 1
    while corners > 2 and hull[corners - 2] >= peak:
        corners -= 1
    return hull[max(corners - 2, 0)], hull[corners - 1]


@inlined
def _flat_end(samples: NDArray, index: int, step: int) -> int:
    """The last sample in the direction of `step` up to which the signal stays flat."""
    while 0 <= index + step < len(samples) and samples[index + step] == samples[index]:
        index += step
    return index


@inlined
def _vertex(samples: NDArray, times: NDArray, peak: int) -> float:
    """How long after `peak` the parabola through it and its neighbours is highest.

    That is 0 if there is no such parabola: at an end, on a slope, or next to a sample that is
    infinite or at the same time.
    """
    if not 0 < peak < len(samples) - 1:
        return 0.0
    rise, fall = samples[peak] - samples[peak - 1], samples[peak] - samples[peak + 1]
    before, after = times[peak] - times[peak - 1], times[peak + 1] - times[peak]
    if not (0 < rise < math.inf and 0 < fall < math.inf and before > 0 and after > 0):
        return 0.0
    # The parabola has the slope of each chord halfway along it, and its slope changes evenly.
    return (before + after) / 2 / (1 + fall / rise * (before / after)) - before / 2


@inlined
def _above(samples: NDArray, times: NDArray, baseline: NDArray, line: _Line, index: int) -> float:
    """The height of a sample above `baseline` or, if that is empty, above `line`."""
    i, (time, value, slope, tolerance) = uint64(index), line
    height = samples[i] - (baseline[i] if len(baseline) else value + slope * (times[i] - time))
    return 0.0 if abs(height) < tolerance else height


@inlined
def _side_area(
    samples: NDArray,
    times: NDArray,
    baseline: NDArray,
    line: _Line,
    peak: int,
    end: int,
    ends_at_baseline: bool,
) -> tuple[float, int]:
    """The area from `peak` to `end` or, if asked, to the baseline; and the last sample of it."""
    area, inner = 0.0, _above(samples, times, baseline, line, peak)
    i, step = peak, 1 if end > peak else -1
    while i != end and not (ends_at_baseline and inner <= 0):
        i += step
        outer = _above(samples, times, baseline, line, i)
        duration = abs(times[uint64(i)] - times[uint64(i - step)])
        if ends_at_baseline and outer < 0:  # Only the triangle before the crossing counts.
            area += inner / 2 * duration / (1 - outer / inner)
        else:
            area += (inner + outer) / 2 * duration
        inner = outer
    return area, i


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
    baseline: NDArray,
    level: float,
    rule: int,
    peaks: NDArray,
    hull: NDArray,
    positions: NDArray,
    starts: NDArray,
    stops: NDArray,
    areas: NDArray,
    fwhm: NDArray,
) -> None:
    """Fill the columns of `Measures`. With the rule GIVEN they hold the starts and stops already.

    With any other rule, the indices `peaks` rise. An empty `baseline` stands for the constant
    `level`, or for "valleys" if that is NaN. Then `hull` has room for an index of each sample.
    """
    first = last = -1  # the ends of the latest flat top, on which several given peaks may lie
    for row in range(len(peaks)):
        peak = peaks[row]
        if not first <= peak <= last:
            first, last = _flat_end(samples, peak, -1), _flat_end(samples, peak, 1)
        if first == last:
            positions[row] = times[peak] + _vertex(samples, times, peak)
        else:
            positions[row] = (times[first] + times[last]) / 2

        if rule == GIVEN:
            start = _last_present(samples, peak, starts[row], -1)
            stop = _last_present(samples, peak, stops[row], 1)
        else:
            following = peaks[row + 1] if row + 1 < len(peaks) else len(samples) - 1
            start = _lowest(samples, peak, peaks[row - 1] if row else 0, -1)
            stop = _lowest(samples, peak, following, 1)

        line = 0.0, level, 0.0, 0.0
        if math.isnan(level):
            if rule != GIVEN:
                start, stop = _edge_under(samples, times, start, peak, stop, hull)
            line = _chord(samples, times, start, stop)

        left, start = _side_area(samples, times, baseline, line, peak, start, rule == BASELINE)
        right, stop = _side_area(samples, times, baseline, line, peak, stop, rule == BASELINE)
        starts[row], stops[row], areas[row] = start, stop, left + right

        left = _half_width(samples, times, baseline, line, peak, start)
        fwhm[row] = left + _half_width(samples, times, baseline, line, peak, stop)
