"""The position, bounds, area and width at half height of peaks, as for the lines of a spectrum.

In the kernels, `samples` are float64, with NaN where a gap cuts the signal. `times` are float64
too, and never fall. Unless its bounds are given, a peak is measured only between its two neighbours
among the given peaks. So each sample is read for at most two peaks, and the time is linear.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._input.containers import as_signal
from .._input.options import Bool, NanPolicy, Options, as_flag, as_number, brief_repr
from .._input.signal import FLOAT64, checked_samples, float_samples, require_length
from .._input.time_axis import TimeAxis, as_times
from .._input.units import in_one_unit, unit_of
from .._jit.decorators import entry, inlined
from .remembering import recalled, remember, remembering
from .results import Peaks
from .widths import checked_indices, checked_peaks

# Given bounds may overlap. Python hears Ctrl-C only between kernel calls, so one call measures
# peaks whose bounds hold about this many samples together.
_SAMPLES_PER_CALL = 1 << 24

LOWEST, BASELINE, GIVEN = range(3)  # These are the rules for bounds.
_RULES = {"lowest": LOWEST, "baseline": BASELINE}

_TURNS = 3  # A circle is measured as a line of this many turns, with the peaks in the middle one.

# A line errs by less than this share of the values and times that it is computed from.
_ROUNDING = 2.0**-50


class _Line(NamedTuple):
    """A straight line through one point. A sample within `tolerance` counts as lying on it."""

    time: float
    value: float
    slope: float
    tolerance: float


@remembering
class Measures(NamedTuple):
    """The result of `measure_peaks`. Each array has one item for each peak.

    Attributes
    ----------
    positions : ndarray
        The vertex of the parabola through the top sample and its neighbours; the middle of a flat
        top; at an end or on a slope, the sample itself. In the units of `time`, if it is given.
    starts : ndarray of intp
        The index of each peak's first sample.
    stops : ndarray of intp
        The index of its last sample, which is included.
    areas : ndarray of float64
        The trapezoid integral of ``x - baseline`` from start to stop.
    fwhm : ndarray
        The width at half the top sample's height above the baseline, between the nearest
        crossings. It is NaN or NaT if a side does not get down that far by its start or stop,
        or if the top is not above the baseline.
    """

    positions: NDArray[Any]
    starts: NDArray[np.intp]
    stops: NDArray[np.intp]
    areas: NDArray[np.float64]
    fwhm: NDArray[Any]


def measure_peaks(
    x: ArrayLike,
    peaks: Peaks | ArrayLike,
    *,
    time: ArrayLike | None = None,
    baseline: ArrayLike | Literal["valleys"] = 0,
    bounds: Literal["baseline", "lowest"] | tuple[ArrayLike, ArrayLike] = "baseline",
    valleys: Bool | None = None,
    periodic: Bool | None = None,
    nan_policy: NanPolicy | None = None,
) -> Measures:
    """Measure the position, bounds, area and full width at half maximum of peaks, in linear time.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    peaks : Peaks or array_like of int
        The result of `find_peaks` for `x`, any selection of its rows, or rising indices.
    time : array_like, shape (n,), optional
        As in `find_peaks`. Positions, areas and widths are then in its units. For dates and time
        spans, areas use seconds.
    baseline : float, array_like of shape (n,) or "valleys"
        What heights and areas are measured from, in the values of `x`. ``"valleys"`` is the
        straight line that touches the signal from below on both sides of the peak, between its
        bounds; where it touches are then the start and the stop. With given bounds, it joins the
        samples at those. Do not use it where the noise is more than a small share of a peak's
        height: the line then rests on the lowest dips, and an area can be ten times too large.
    bounds : "baseline", "lowest" or (starts, stops)
        Where each peak ends. With ``"lowest"``, a side ends at the lowest sample before the next
        given peak, or before the end of the signal or of its piece; of equal ones, the nearest.
        With ``"baseline"`` it ends sooner if the signal reaches the baseline, and the area ends
        at that crossing. So a top that is not above the baseline has the area 0.

        ``(starts, stops)`` gives two places for each peak, in either order: in the units of
        `time`, or else as indices. Each moves to the nearest sample of the peak's piece. They
        must enclose their peak or touch it. They may overlap, but a sample is then read once for
        each peak that holds it.
    valleys, periodic, nan_policy
        As in `find_peaks`. By default they are those with which `peaks` were found. The area of a
        dip below the baseline is positive. Under ``"omit"`` the signal runs straight across a gap.
        On a circle of n samples, positions are from 0 to n, and bounds may lie beyond the ends.

    Returns
    -------
    Measures
        The `positions`, `starts`, `stops`, `areas` and `fwhm` of the peaks.

    Raises
    ------
    ValueError, TypeError
        If `peaks` are not peaks or rising indices of `x`, if `baseline` is missing or infinite
        where `x` has a sample, if `bounds` do not enclose their peak, and as in `find_peaks`.

    See Also
    --------
    peak_widths : Widths that need no baseline.
    persistence_line.plot.signal : Shades the areas.
    Guide : docs/peaks.md#positions-and-areas

    Examples
    --------
    >>> import persistence_line as pl
    >>> x = [0, 2, 8, 6, 1, 3, 0]
    >>> measures = pl.measure_peaks(x, pl.find_peaks(x))
    >>> measures.positions, measures.starts, measures.stops
    (array([2.25, 4.9 ]), array([0, 4]), array([4, 6]))
    >>> measures.areas, measures.fwhm.round(2)
    (array([16.5,  3.5]), array([2.07, 1.25]))
    >>> x = [0, -5, 0, 0, 1, 4, 1, 0, 0]
    >>> pl.measure_peaks(x, [5]).areas, pl.measure_peaks(x, [5], bounds="lowest").areas
    (array([6.]), array([3.5]))
    """
    options = Options(
        periodic=recalled(peaks, "periodic", periodic),
        nan_policy=recalled(peaks, "nan_policy", nan_policy),
    )
    valleys = as_flag("valleys", recalled(peaks, "valleys", valleys))
    samples = checked_samples(as_signal(x), options.nan_policy, valleys)
    axis = None if time is None else TimeAxis(time, len(samples), options.periodic)
    times = np.arange(len(samples), dtype=FLOAT64) if axis is None else _elapsed(axis)
    (baseline,) = in_one_unit("x", x, baseline=baseline)
    baseline, level = checked_baseline(baseline, samples, valleys)
    if isinstance(peaks, Peaks):
        indices, _, _ = checked_peaks(peaks, samples, valleys)
    else:
        indices = checked_indices(peaks, samples)
    checked = _as_bounds(bounds, len(indices), time, axis)

    measured = _measured_on_circle if options.periodic else _measured
    if checked.rule == GIVEN or (indices[1:] > indices[:-1]).all():
        found = measured(samples, times, indices, baseline, level, checked, options)
    else:  # These are some rows of a `Peaks`, such as the most prominent first.
        indices, rows = np.unique(indices, return_inverse=True)
        found = measured(samples, times, indices, baseline, level, checked, options)
        found = Measures._make(column[rows] for column in found)
    if axis is not None:
        found = _in_units(found, axis, times)
    return remember(
        found, {"valleys": valleys, "periodic": options.periodic, "has_time": axis is not None}
    )


def _elapsed(axis: TimeAxis) -> NDArray:
    times = axis.elapsed()
    if ((times[1:] == times[:-1]) & (axis.values[1:] != axis.values[:-1])).any():
        raise ValueError("time has steps that are too small for float64, given how far it goes")
    return times


def checked_baseline(baseline: Any, samples: NDArray, valleys: bool) -> tuple[NDArray, float]:
    """The baseline of `samples` as the kernel takes it: an array, or else a level."""
    expected = "a number, an array like x or 'valleys'"
    if isinstance(baseline, str):
        if baseline != "valleys":
            raise ValueError(f"baseline must be {expected}; got {brief_repr(baseline)}")
        return np.empty(0), math.nan
    if not hasattr(baseline, "__len__") or getattr(baseline, "ndim", 1) == 0:
        level = float(as_number("baseline", baseline, expected))
        if math.isinf(level):
            raise ValueError(f"baseline must be finite; got {level}")
        return np.empty(0), -level if valleys else level
    values = float_samples(as_signal(baseline, "baseline"), valleys)
    require_length("baseline", len(values), len(samples))
    is_usable = np.isfinite(values) | np.isnan(samples)
    if not is_usable.all():
        raise ValueError(f"baseline has a missing or infinite value at index {is_usable.argmin()}")
    return values, 0.0


class _PeakBounds(NamedTuple):
    """With the rule GIVEN, each peak has two bounds, each as the time since the first sample."""

    rule: int
    earlier: NDArray = np.empty(0)
    later: NDArray = np.empty(0)


def _as_bounds(bounds: Any, count: int, time: Any, axis: TimeAxis | None) -> _PeakBounds:
    """Check the bounds of `count` peaks. `axis` is the checked `time`."""
    if isinstance(bounds, str) and bounds in _RULES:
        return _PeakBounds(_RULES[bounds])
    is_pair = isinstance(bounds, (tuple, list)) and len(bounds) == 2
    if not (is_pair or getattr(bounds, "shape", ())[:1] == (2,)):
        error = ValueError if isinstance(bounds, str) else TypeError
        raise error(
            f"bounds must be 'baseline', 'lowest' or (starts, stops); got {brief_repr(bounds)}"
        )
    in_one_unit("time", time, bounds=tuple(bounds))
    starts, stops = (
        _as_positions(side) if axis is None else axis.as_elapsed("bounds", side) for side in bounds
    )
    if not len(starts) == len(stops) == count:
        raise ValueError(
            f"bounds must have a start and a stop for each of {count} peaks; "
            f"got {len(starts)} starts and {len(stops)} stops"
        )
    return _PeakBounds(GIVEN, np.minimum(starts, stops), np.maximum(starts, stops))


def _as_positions(side: Any) -> NDArray:
    positions, _ = as_times(side, "bounds")
    if positions.dtype.kind in "mM" or unit_of(side) is not None:
        raise TypeError(f"bounds must be indices, since time= is not given; got {brief_repr(side)}")
    return positions.astype(FLOAT64)


def _measured_on_circle(
    samples: NDArray,
    times: NDArray,
    indices: NDArray,
    baseline: NDArray,
    level: float,
    bounds: _PeakBounds,
    options: Options,
) -> Measures:
    length = len(samples)
    samples, baseline = np.tile(samples, _TURNS), np.tile(baseline, _TURNS)
    times = np.arange(len(samples), dtype=FLOAT64)
    bounds = bounds._replace(earlier=bounds.earlier + length, later=bounds.later + length)
    found = _measured(samples, times, indices + length, baseline, level, bounds, options)
    return found._replace(
        positions=found.positions % length, starts=found.starts - length, stops=found.stops - length
    )


def _measured(
    samples: NDArray,
    times: NDArray,
    indices: NDArray,
    baseline: NDArray,
    level: float,
    bounds: _PeakBounds,
    options: Options,
) -> Measures:
    if options.nan_policy == "omit" and np.isnan(samples).any():
        # The samples that are left keep their times, so the signal runs straight across each gap.
        kept = np.flatnonzero(~np.isnan(samples))
        baseline = baseline[kept] if len(baseline) else baseline
        indices = np.searchsorted(kept, indices)
        found = _measured(samples[kept], times[kept], indices, baseline, level, bounds, options)
        return found._replace(starts=kept[found.starts], stops=kept[found.stops])

    dtypes = FLOAT64, np.intp, np.intp, FLOAT64, FLOAT64
    found = Measures._make(buffers.allocate(len(indices), dtype) for dtype in dtypes)
    cuts = [0, len(indices)]
    if bounds.rule == GIVEN:
        found.starts[:], found.stops[:] = _samples_at_bounds(bounds, times, indices)
        calls = np.cumsum(found.stops - found.starts) // _SAMPLES_PER_CALL
        cuts = [0, *(np.flatnonzero(np.diff(calls)) + 1), len(indices)]
    hull = buffers.allocate(len(samples) if math.isnan(level) else 0, np.intp)
    signal = _read_only(samples), times, _read_only(baseline), level
    period = len(samples) // _TURNS if options.periodic else 0
    for first, stop in pairwise(cuts):
        columns = [column[first:stop] for column in found]
        _fill_measures(*signal, bounds.rule, period, indices[first:stop], hull, *columns)
    return found


def _samples_at_bounds(
    bounds: _PeakBounds, times: NDArray, peaks: NDArray
) -> tuple[NDArray, NDArray]:
    """The first and the last sample of each peak. They take in all the samples at their times."""
    starts = np.searchsorted(times, times[nearest_sample(times, bounds.earlier)], "left")
    stops = np.searchsorted(times, times[nearest_sample(times, bounds.later)], "right") - 1
    if (is_wrong := (peaks < starts) | (peaks > stops)).any():
        raise ValueError(
            f"bounds must enclose their peak, but those in row {is_wrong.argmax()} both lie "
            "on one side of it. They are in the units of time=, or else indices, "
            "which on a circle may lie beyond the ends"
        )
    return starts, stops


def nearest_sample(times: NDArray, places: NDArray) -> NDArray:
    """The index of the time that is nearest to each place; of two, the earlier."""
    rows = np.searchsorted(times, places)
    before = np.maximum(rows - 1, 0)
    after = np.minimum(rows, len(times) - 1)
    return np.where(places - times[before] <= times[after] - places, before, after)


def _read_only(values: NDArray) -> NDArray:
    """Always pass the kernel the same type of array, so that it is compiled only once."""
    values = values.astype(FLOAT64, copy=False).view()
    values.setflags(write=False)
    return values


@entry
def _fill_measures(
    samples: NDArray,
    times: NDArray,
    baseline: NDArray,
    level: float,
    rule: int,
    period: int,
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
            preceding = peaks[row - 1] if row else 0
            following = peaks[row + 1] if row + 1 < len(peaks) else len(samples) - 1
            if period and row == 0:
                preceding = peaks[-1] - period
            if period and row + 1 == len(peaks):
                following = peaks[0] + period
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


def _in_units(found: Measures, axis: TimeAxis, times: NDArray) -> Measures:
    """Convert positions and widths from `times`, the time elapsed, to the units of `axis`."""
    positions = found.positions
    if len(positions):  # np.interp refuses an empty axis
        positions = np.interp(positions, times, np.arange(len(times), dtype=FLOAT64))
    fwhm = axis.in_units(found.fwhm * axis.ticks_per_second)
    return found._replace(positions=axis.places(positions), fwhm=fwhm)
