"""The kernels of `measure_peaks`, for one signal or for several with `cuts`.

`samples` are float64, with NaN where a gap splits a signal. `times` are float64 too, and never fall
within a signal. Unless its bounds are given, a peak is measured only between its two neighbours
among the given peaks. So each sample is read for at most two peaks, and the time is linear.
"""

import math
from typing import NamedTuple

from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .cuts import end_of_rows, start_and_stop

LOWEST, BASELINE, GIVEN = range(3)  # These are the rules for bounds.

TURNS = 3  # A circle is measured as a line of this many turns, with the peaks in the middle one.

# A line errs by less than this share of the values and times that it is computed from.
_ROUNDING = 2.0**-50


class _Line(NamedTuple):
    """A straight line through one point. A sample within `tolerance` counts as lying on it."""

    time: float
    value: float
    slope: float
    tolerance: float


@entry
def fill_measures(
    samples: NDArray,
    cuts: NDArray,
    times: NDArray,
    baseline: NDArray,
    level: float,
    rule: int,
    periodic: bool,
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
    stop_row = 0
    for signal in range(len(cuts) + 1):
        first_row = stop_row
        stop_row = end_of_rows(cuts, signal, peaks, first_row)
        if first_row == stop_row:
            continue
        first_sample, end = start_and_stop(cuts, signal, len(samples))
        last_sample = end - 1
        # These stand in for the neighbours that the first and the last peak lack.
        before_all, after_all = first_sample, last_sample
        if periodic:
            period = (end - first_sample) // TURNS
            before_all, after_all = peaks[stop_row - 1] - period, peaks[first_row] + period
        first = last = -1  # the ends of the latest flat top, on which several given peaks may lie
        for row in range(first_row, stop_row):
            peak = peaks[row]
            if not first <= peak <= last:
                first = _flat_end(samples, peak, first_sample, -1)
                last = _flat_end(samples, peak, last_sample, 1)
            positions[row] = times[first] / 2 + times[last] / 2
            if first == last and first_sample < peak < last_sample:
                positions[row] += _vertex(samples, times, peak)

            if rule == GIVEN:
                start = _last_present(samples, peak, starts[row], -1)
                stop = _last_present(samples, peak, stops[row], 1)
            else:
                preceding = peaks[row - 1] if row > first_row else before_all
                following = peaks[row + 1] if row + 1 < stop_row else after_all
                start = _lowest_sample(samples, peak, preceding, -1)
                stop = _lowest_sample(samples, peak, following, 1)

            line = _Line(time=0.0, value=level, slope=0.0, tolerance=0.0)
            if math.isnan(level):
                if rule != GIVEN:
                    start, stop = _edge_under(samples, times, start, peak, stop, hull)
                line = _chord(samples, times, start, stop)

            left, start = _side_area(samples, times, baseline, line, peak, start, rule == BASELINE)
            right, stop = _side_area(samples, times, baseline, line, peak, stop, rule == BASELINE)
            starts[row] = start
            stops[row] = stop
            areas[row] = left + right

            left = _half_width(samples, times, baseline, line, peak, start)
            right = _half_width(samples, times, baseline, line, peak, stop)
            fwhm[row] = left + right


@inlined
def _flat_end(samples: NDArray, index: int, end: int, step: int) -> int:
    """The last sample from `index` to `end` up to which the signal stays flat."""
    while index != end and samples[index + step] == samples[index]:
        index += step
    return index


@inlined
def _vertex(samples: NDArray, times: NDArray, peak: int) -> float:
    """How long after `peak` the parabola through it and its neighbours is highest.

    That is 0 if there is no such parabola: on a slope, or next to a sample that is infinite or at
    the same time.
    """
    rise, fall = samples[peak] - samples[peak - 1], samples[peak] - samples[peak + 1]
    before, after = times[peak] - times[peak - 1], times[peak + 1] - times[peak]
    if not (0 < rise < math.inf and 0 < fall < math.inf and before > 0 and after > 0):
        return 0.0
    # The parabola has the slope of each chord halfway along it, and its slope changes evenly.
    return (before + after) / 2 / (1 + fall / rise * (before / after)) - before / 2


@inlined
def _last_present(samples: NDArray, peak: int, end: int, step: int) -> int:
    """The last sample from `peak` to `end` or a gap."""
    while peak != end and not math.isnan(samples[uint64(peak + step)]):
        peak += step
    return peak


@inlined
def _lowest_sample(samples: NDArray, peak: int, end: int, step: int) -> int:
    """The lowest sample from `peak` to `end` or a gap; of equal ones, the nearest to `peak`."""
    lowest = peak
    low = samples[peak]
    for i in range(peak + step, end + step, step):
        value = samples[uint64(i)]
        if math.isnan(value):
            break
        if value < low:
            lowest = i
            low = value
    return lowest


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
def _is_below_chord(samples: NDArray, times: NDArray, a: int, b: int, c: int) -> bool:
    """Whether sample b lies below the straight line from the earlier a to the later c."""
    if times[b] == times[c]:
        return samples[b] < samples[c]
    rise_to_b, rise_to_c = samples[b] - samples[a], samples[c] - samples[a]
    # This is the tolerance of `_chord`, multiplied by the duration to spare a division.
    tolerance = _ROUNDING * (abs(samples[a]) * (times[c] - times[a]) + abs(rise_to_c) * times[c])
    tolerance = tolerance if tolerance < math.inf else 0.0
    return rise_to_b * (times[c] - times[a]) < rise_to_c * (times[b] - times[a]) - tolerance


@inlined
def _chord(samples: NDArray, times: NDArray, a: int, c: int) -> _Line:
    """The straight line from sample a to the later c."""
    duration = times[c] - times[a]
    slope = (samples[c] - samples[a]) / duration if duration else 0.0
    tolerance = _ROUNDING * abs(samples[a]) + _ROUNDING * abs(slope) * times[c]
    return _Line(times[a], samples[a], slope, tolerance)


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
    area = 0.0
    inner = _height_above(samples, times, baseline, line, peak)
    i = peak
    step = 1 if end > peak else -1
    while i != end and not (ends_at_baseline and inner <= 0):
        i += step
        outer = _height_above(samples, times, baseline, line, i)
        duration = abs(times[uint64(i)] - times[uint64(i - step)])
        if ends_at_baseline and outer < 0:  # Only the triangle before the crossing counts.
            area += inner / 2 * duration / (1 - outer / inner)
        else:
            area += (inner + outer) / 2 * duration
        inner = outer
    return area, i


@inlined
def _height_above(
    samples: NDArray, times: NDArray, baseline: NDArray, line: _Line, index: int
) -> float:
    """The height of a sample above `baseline` or, if that is empty, above `line`."""
    i = uint64(index)
    base = baseline[i] if len(baseline) else line.value + line.slope * (times[i] - line.time)
    height = samples[i] - base
    return 0.0 if abs(height) < line.tolerance else height


@inlined
def _half_width(
    samples: NDArray, times: NDArray, baseline: NDArray, line: _Line, peak: int, end: int
) -> float:
    """How far from `peak` towards `end` the signal first gets down to half its height, or NaN."""
    inner = _height_above(samples, times, baseline, line, peak)
    half = inner / 2
    step = 1 if end > peak else -1
    if half > 0:
        for i in range(peak + step, end + step, step):
            outer = _height_above(samples, times, baseline, line, i)
            if outer <= half:
                share = (inner - half) / (inner - outer)
                time = times[uint64(i - step)]
                return abs(time - times[peak] + share * (times[uint64(i)] - time))
            inner = outer
    return math.nan


@entry
def find_bounds(
    times: NDArray,
    cuts: NDArray,
    peaks: NDArray,
    earlier: NDArray,
    later: NDArray,
    starts: NDArray,
    stops: NDArray,
) -> None:
    """Move each peak's bounds to the nearest samples, and take in all samples at their times."""
    signal = 0
    for row in range(len(peaks)):
        while signal < len(cuts) and cuts[signal] <= peaks[row]:
            signal += 1
        start, stop = start_and_stop(cuts, signal, len(times))
        own = times[start:stop]
        starts[row] = start + _count_before(own, _nearest(own, earlier[row]), or_equal=False)
        stops[row] = start + _count_before(own, _nearest(own, later[row]), or_equal=True) - 1


@inlined
def _nearest(times: NDArray, place: float) -> float:
    """The time that is nearest to `place`; of two, the earlier."""
    count = _count_before(times, place, or_equal=False)
    before = times[max(count - 1, 0)]
    after = times[min(count, len(times) - 1)]
    return before if place - before <= after - place else after


@inlined
def _count_before(times: NDArray, place: float, or_equal: bool) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] < place or (or_equal and times[middle] == place):
            low = middle + 1
        else:
            high = middle
    return low
