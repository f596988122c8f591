"""The position, bounds, area and width at half height of peaks, as for the lines of a spectrum."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._input.containers import as_signal
from .._input.floats import checked_samples, float_samples
from .._input.limits import as_number, brief_repr
from .._input.options import Bool, NanPolicy, Options, as_flag
from .._input.signal import FLOAT64, require_length
from .._input.time_axis import TimeAxis
from .._input.units import in_one_unit
from .bounds import Bounds, as_bounds, nearest_samples
from .finding import Peaks
from .given import checked_indices, checked_peaks
from .measure_kernels import GIVEN, measure

# Given bounds may overlap. Python hears Ctrl-C only between kernel calls, so one call measures
# peaks whose bounds hold about this many samples together.
_SAMPLES_PER_CALL = 1 << 24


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
    bounds: Literal["lowest", "baseline"] | tuple[ArrayLike, ArrayLike] = "lowest",
    valleys: Bool = False,
    nan_policy: NanPolicy = "raise",
) -> Measures:
    """Measure the position, bounds, area and full width at half maximum of peaks, in linear time.

    Peaks that stand on a known baseline want ``bounds="baseline"``. By default the given peaks
    divide the signal among themselves, and a peak that is not given counts with its neighbour.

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
    bounds : "lowest", "baseline" or (starts, stops)
        Where each peak ends. With ``"lowest"``, a side ends at the lowest sample before the next
        given peak, or before the end of the signal or of its piece; of equal ones, the nearest.
        With ``"baseline"`` it ends sooner, at its first sample that is at or below the baseline,
        and the area ends at the crossing.

        ``(starts, stops)`` gives two places for each peak, in either order: in the units of
        `time`, or else as indices. Each moves to the nearest sample of the peak's piece. They
        must enclose their peak or touch it. They may overlap, but a sample is then read once for
        each peak that holds it.
    valleys : bool
        Measure dips, as the peaks of ``-x``. The area of a dip below the baseline is positive.
    nan_policy
        As in `diagram`. Under ``"omit"`` the signal runs straight across a gap.

    Returns
    -------
    Measures
        The `positions`, `starts`, `stops`, `areas` and `fwhm` of the peaks.

    Raises
    ------
    ValueError, TypeError
        If `peaks` are not peaks or rising indices of `x`, if `baseline` is missing or infinite
        where `x` has a sample, if `bounds` do not enclose their peak, and as in `find_peaks`.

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
    >>> pl.measure_peaks(x, [5]).areas, pl.measure_peaks(x, [5], bounds="baseline").areas
    (array([3.5]), array([6.]))
    """
    Options(nan_policy=nan_policy)
    valleys = as_flag("valleys", valleys)
    samples = checked_samples(as_signal(x), nan_policy, valleys)
    axis = None if time is None else TimeAxis(time, len(samples))
    times = np.arange(len(samples), dtype=FLOAT64) if axis is None else _elapsed(axis)
    (baseline,) = in_one_unit("x", x, baseline=baseline)
    baseline, level = checked_baseline(baseline, samples, valleys)
    if isinstance(peaks, Peaks):
        indices = checked_peaks(peaks, samples, valleys)[0]
    else:
        indices = checked_indices(peaks, samples)
    checked = as_bounds(bounds, len(indices), time, axis)

    if checked.rule == GIVEN or (indices[1:] > indices[:-1]).all():
        found = _measured(samples, times, indices, baseline, level, checked, nan_policy)
    else:  # These are some rows of a `Peaks`, such as the most prominent first.
        indices, rows = np.unique(indices, return_inverse=True)
        found = _measured(samples, times, indices, baseline, level, checked, nan_policy)
        found = Measures._make(column[rows] for column in found)
    return found if axis is None else _in_units(found, axis, times)


def _measured(
    samples: NDArray,
    times: NDArray,
    indices: NDArray,
    baseline: NDArray,
    level: float,
    bounds: Bounds,
    nan_policy: NanPolicy,
) -> Measures:
    if nan_policy == "omit" and np.isnan(samples).any():
        # The samples that are left keep their times, so the signal runs straight across each gap.
        kept = np.flatnonzero(~np.isnan(samples))
        baseline = baseline[kept] if len(baseline) else baseline
        indices = np.searchsorted(kept, indices)
        found = _measured(samples[kept], times[kept], indices, baseline, level, bounds, "raise")
        return found._replace(starts=kept[found.starts], stops=kept[found.stops])

    dtypes = FLOAT64, np.intp, np.intp, FLOAT64, FLOAT64
    found = Measures._make(buffers.allocate(len(indices), dtype) for dtype in dtypes)
    cuts = [0, len(indices)]
    if bounds.rule == GIVEN:
        found.starts[:], found.stops[:] = nearest_samples(bounds, times, indices)
        calls = np.cumsum(found.stops - found.starts) // _SAMPLES_PER_CALL
        cuts[1:1] = np.flatnonzero(np.diff(calls)) + 1
    hull = buffers.allocate(len(samples) if math.isnan(level) else 0, np.intp)
    signal = _read_only(samples), times, _read_only(baseline), level
    for first, stop in pairwise(cuts):
        columns = [column[first:stop] for column in found]
        measure(*signal, bounds.rule, indices[first:stop], hull, *columns)
    return found


def _read_only(values: NDArray) -> NDArray:
    """One type of array for the kernel, which is then compiled only once."""
    values = values.astype(FLOAT64, copy=False).view()
    values.setflags(write=False)
    return values


def _elapsed(axis: TimeAxis) -> NDArray:
    times = axis.elapsed()
    if ((times[1:] == times[:-1]) & (axis.values[1:] != axis.values[:-1])).any():
        raise ValueError("time has steps that are too small for float64, given how far it goes")
    return times


def _in_units(found: Measures, axis: TimeAxis, times: NDArray) -> Measures:
    """Convert positions and widths from `times`, the time elapsed, to the units of `axis`."""
    positions = found.positions
    if len(positions):  # np.interp refuses an empty axis
        positions = np.interp(positions, times, np.arange(len(times), dtype=FLOAT64))
    fwhm = axis.in_units(found.fwhm * axis.ticks_per_second)
    return found._replace(positions=axis.places(positions), fwhm=fwhm)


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
