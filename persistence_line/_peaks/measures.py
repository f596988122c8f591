"""The position, bounds, area and width at half height of peaks, as for the lines of a spectrum."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._engine.many import Group
from .._input.containers import as_signal
from .._input.options import Bool, Int, NanPolicy, Options, as_number, brief_repr
from .._input.signal import FLOAT64, INTP, Signal, checked_samples, float_samples, require_length
from .._input.time_axis import TimeAxis, as_times
from .._input.units import in_one_unit, unit_of
from .areas import BASELINE, GIVEN, LOWEST, TURNS, fill_measures, find_bounds
from .arguments import as_time_axis
from .cuts import NO_CUTS, signals_of, starts_and_stops
from .given import by_groups, checked_indices, checked_peaks, options_for
from .many import FOR_MANY_SIGNALS, Columns, Signals, part_for
from .remembering import remember, remembering
from .results import BatchPeaks, Peaks

# Given bounds may overlap. Python hears Ctrl-C only between kernel calls, so one call measures
# peaks whose bounds hold about this many samples together.
_SAMPLES_PER_CALL = 1 << 24

_RULES = {"lowest": LOWEST, "baseline": BASELINE}
_DTYPES = FLOAT64, INTP, INTP, FLOAT64, FLOAT64  # These are the types of the fields of `Measures`.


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
    x: ArrayLike | Iterable[ArrayLike],
    peaks: Peaks | BatchPeaks | ArrayLike,
    *,
    axis: Int | None = None,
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
        Real samples; or many signals, as in `find_peaks`.
    peaks : Peaks, BatchPeaks or array_like of int
        The result of `find_peaks` for `x`, or any selection of its rows. For one signal, rising
        indices serve too.
    time : array_like, shape (n,), optional
        As in `find_peaks`. Positions, areas and widths are then in its units. For dates and time
        spans, areas use seconds.
    baseline : float, array_like of shape (n,) or "valleys"
        What heights and areas are measured from, in the values of `x`. ``"valleys"`` is the
        straight line that touches the signal from below on both sides of the peak, between its
        bounds; where it touches are then the start and the stop. With given bounds, it joins the
        samples at those. Do not use it where the noise is more than a small share of a peak's
        height: the line then rests on the lowest dips, and an area can be ten times too large.
        With `axis`, an array broadcasts against `x`.
    bounds : "baseline", "lowest" or (starts, stops)
        Where each peak ends. With ``"lowest"``, a side ends at the lowest sample before the next
        given peak, or before the end of the signal or of its piece; of equal ones, the nearest.
        With ``"baseline"`` it ends sooner if the signal reaches the baseline, and the area ends
        at that crossing. So a top that is not above the baseline has the area 0.

        ``(starts, stops)`` gives two places for each peak, in either order: in the units of
        `time`, or else as indices. Each moves to the nearest sample of the peak's piece. They
        must enclose their peak or touch it. They may overlap, but a sample is then read once for
        each peak that holds it.
    axis, valleys, periodic, nan_policy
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
    axis, valleys, options = options_for(peaks, axis, valleys, periodic, nan_policy)
    (baseline,) = in_one_unit("x", x, baseline=baseline)
    if axis is None:
        signal = as_signal(x, advice=FOR_MANY_SIGNALS)
        samples = checked_samples(signal, options.nan_policy, valleys)
        time_axis = None if time is None else TimeAxis(time, len(samples), options.periodic)
        times = _times(time_axis, len(samples))
        curves = _Curves(samples, NO_CUTS, times, *checked_baseline(baseline, samples, valleys))
        if isinstance(peaks, Peaks):
            indices, _, _ = checked_peaks(peaks, samples, valleys)
        else:
            indices = checked_indices(peaks, samples)
        checked = _as_bounds(bounds, len(indices), time, time_axis)
        found = _measured(curves, indices, checked, options)
    else:
        assert isinstance(peaks, BatchPeaks)
        signals = Signals(x, axis, options.nan_policy)
        time_axis = None if time is None else as_time_axis(time, signals, options.periodic)
        times = _times(time_axis, int(np.diff(signals.batch.offsets).max(initial=0)))
        checked = _as_bounds(bounds, np.size(peaks.indices), time, time_axis)
        found = _of_many(signals, peaks, times, baseline, checked, valleys, options)
    if time_axis is not None:
        found = _in_units(found, time_axis, times)
    measured_with = {"axis": axis, "valleys": valleys, "periodic": options.periodic}
    return remember(found, measured_with | {"has_time": time_axis is not None})


class _Curves(NamedTuple):
    """Signals end to end, with a time for each sample. An empty `baseline` stands for `level`."""

    samples: NDArray
    cuts: NDArray
    times: NDArray
    baseline: NDArray
    level: float


def _of_many(
    signals: Signals,
    peaks: BatchPeaks,
    times: NDArray,
    baseline: Any,
    bounds: _PeakBounds,
    valleys: bool,
    options: Options,
) -> Measures:
    """`times` are those of the longest signal."""
    level = _as_level(baseline, valleys)
    baselines = signals.for_each_sample("baseline", baseline) if level is None else None
    in_own_signal = np.asarray(peaks.indices).astype(INTP, copy=False)

    def of_group(group: Group, own: Peaks, rows: Any) -> Columns:
        samples = checked_samples(group.samples, options.nan_policy, valleys)
        values = np.empty(0)
        if baselines is not None:
            values = _baseline_values(part_for(group, baselines), samples, valleys)
        indices, _, _ = checked_peaks(own, samples, valleys)
        own_times = _for_each_signal(times, np.diff(group.offsets))
        curves = _Curves(samples, group.cuts, own_times, values, 0.0 if level is None else level)
        found = _measured(curves, indices, bounds.of_rows(rows), options)
        origins = indices - in_own_signal[rows]
        return found._replace(starts=found.starts - origins, stops=found.stops - origins)

    return Measures(*by_groups(signals, peaks, of_group, options, _DTYPES))


def _times(time_axis: TimeAxis | None, length: int) -> NDArray:
    return np.arange(length, dtype=FLOAT64) if time_axis is None else _elapsed(time_axis)


def _for_each_signal(times: NDArray, lengths: NDArray) -> NDArray:
    """The first `times` for a signal of each of these lengths, end to end."""
    parts = [times[:length] for length in lengths.tolist()]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _elapsed(time_axis: TimeAxis) -> NDArray:
    times = time_axis.elapsed()
    if ((times[1:] == times[:-1]) & (time_axis.values[1:] != time_axis.values[:-1])).any():
        raise ValueError("time has steps that are too small for float64, given how far it goes")
    return times


def checked_baseline(baseline: Any, samples: NDArray, valleys: bool) -> tuple[NDArray, float]:
    """The baseline of `samples` as the kernel takes it: an array, or else a level."""
    level = _as_level(baseline, valleys)
    if level is None:
        return _baseline_values(as_signal(baseline, "baseline"), samples, valleys), 0.0
    return np.empty(0), level


def _as_level(baseline: Any, valleys: bool) -> float | None:
    """The baseline if it is a number, NaN if it is "valleys", and None if it is an array."""
    expected = "a number, an array like x or 'valleys'"
    if isinstance(baseline, str):
        if baseline != "valleys":
            raise ValueError(f"baseline must be {expected}; got {brief_repr(baseline)}")
        return math.nan
    if hasattr(baseline, "__len__") and getattr(baseline, "ndim", 1) > 0:
        return None
    level = float(as_number("baseline", baseline, expected))
    if math.isinf(level):
        raise ValueError(f"baseline must be finite; got {level}")
    return -level if valleys else level


def _baseline_values(baseline: Signal, samples: NDArray, valleys: bool) -> NDArray:
    values = float_samples(baseline, valleys)
    require_length("baseline", len(values), len(samples))
    is_usable = np.isfinite(values) | np.isnan(samples)
    if not is_usable.all():
        raise ValueError(f"baseline has a missing or infinite value at index {is_usable.argmin()}")
    return values


class _PeakBounds(NamedTuple):
    """With the rule GIVEN, each peak has two bounds, each as the time since the first sample."""

    rule: int
    earlier: NDArray = np.empty(0)
    later: NDArray = np.empty(0)

    def of_rows(self, rows: Any) -> _PeakBounds:
        if self.rule != GIVEN:
            return self
        return _PeakBounds(GIVEN, self.earlier[rows], self.later[rows])


def _as_bounds(bounds: Any, count: int, time: Any, time_axis: TimeAxis | None) -> _PeakBounds:
    """Check the bounds of `count` peaks. `time_axis` is the checked `time`."""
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
        _as_positions(side) if time_axis is None else time_axis.as_elapsed("bounds", side)
        for side in bounds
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


def _measured(curves: _Curves, indices: NDArray, bounds: _PeakBounds, options: Options) -> Measures:
    """Measure peaks that come signal by signal, but within a signal in any order."""
    measure = _on_circles if options.periodic else _on_lines
    if bounds.rule == GIVEN or (indices[1:] > indices[:-1]).all():
        return measure(curves, indices, bounds, options)
    indices, rows = np.unique(indices, return_inverse=True)
    return Measures._make(column[rows] for column in measure(curves, indices, bounds, options))


def _on_circles(
    curves: _Curves, indices: NDArray, bounds: _PeakBounds, options: Options
) -> Measures:
    samples, cuts, _, baseline, level = curves
    starts, stops = starts_and_stops(cuts, len(samples))
    lengths = stops - starts
    times = _for_each_signal(np.arange(TURNS * lengths.max(), dtype=FLOAT64), TURNS * lengths)
    lines = _Curves(_in_turns(samples, cuts), TURNS * cuts, times, _in_turns(baseline, cuts), level)

    circles = signals_of(indices, cuts)
    periods = lengths[circles]
    shifts = (TURNS - 1) * starts[circles] + periods  # They take each peak to its middle turn.
    if bounds.rule == GIVEN:
        bounds = _PeakBounds(GIVEN, bounds.earlier + periods, bounds.later + periods)
    found = _on_lines(lines, indices + shifts, bounds, options)
    return found._replace(
        positions=found.positions % periods,
        starts=found.starts - shifts,
        stops=found.stops - shifts,
    )


def _in_turns(values: NDArray, cuts: NDArray) -> NDArray:
    if not len(values):
        return values
    return np.concatenate([circle for circle in np.split(values, cuts) for _ in range(TURNS)])


def _on_lines(curves: _Curves, indices: NDArray, bounds: _PeakBounds, options: Options) -> Measures:
    samples, cuts, times, baseline, level = curves
    if options.nan_policy == "omit" and np.isnan(samples).any():
        # The samples that are left keep their times, so the signal runs straight across each gap.
        kept = np.flatnonzero(~np.isnan(samples))
        baseline = baseline[kept] if len(baseline) else baseline
        curves = _Curves(samples[kept], kept.searchsorted(cuts), times[kept], baseline, level)
        found = _on_lines(curves, kept.searchsorted(indices), bounds, options)
        return found._replace(starts=kept[found.starts], stops=kept[found.stops])

    found = Measures._make(buffers.allocate(len(indices), dtype) for dtype in _DTYPES)
    first_rows = [0]
    if bounds.rule == GIVEN:
        find_bounds(times, cuts, indices, bounds.earlier, bounds.later, found.starts, found.stops)
        _require_enclosed(indices, found.starts, found.stops)
        calls = np.cumsum(found.stops - found.starts) // _SAMPLES_PER_CALL
        first_rows += (np.flatnonzero(np.diff(calls)) + 1).tolist()
    hull = buffers.allocate(len(samples) if math.isnan(level) else 0, INTP)
    signal = _read_only(samples), cuts, times, _read_only(baseline), level
    for first, stop in pairwise([*first_rows, len(indices)]):
        columns = [column[first:stop] for column in found]
        fill_measures(*signal, bounds.rule, options.periodic, indices[first:stop], hull, *columns)
    return found


def _require_enclosed(peaks: NDArray, starts: NDArray, stops: NDArray) -> None:
    if (is_wrong := (peaks < starts) | (peaks > stops)).any():
        raise ValueError(
            f"bounds must enclose their peak, but those in row {is_wrong.argmax()} both lie "
            "on one side of it. They are in the units of time=, or else indices, "
            "which on a circle may lie beyond the ends"
        )


def _read_only(values: NDArray) -> NDArray:
    """Always pass the kernel the same type of array, so that it is compiled only once."""
    values = values.astype(FLOAT64, copy=False).view()
    values.setflags(write=False)
    return values


def _in_units(found: Measures, time_axis: TimeAxis, times: NDArray) -> Measures:
    """Convert positions and widths from `times`, the time elapsed, to the units of `time_axis`."""
    positions = found.positions
    if len(positions):  # np.interp refuses an empty axis
        positions = np.interp(positions, times, np.arange(len(times), dtype=FLOAT64))
    fwhm = time_axis.in_units(found.fwhm * time_axis.ticks_per_second)
    return found._replace(positions=time_axis.places(positions), fwhm=fwhm)
