"""The position, bounds, area and width at half height of peaks, as for the lines of a spectrum."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._input.containers import as_signal, unwrap
from .._input.floats import checked_samples, float_samples
from .._input.limits import as_number, short_repr
from .._input.options import NanPolicy, Options, as_flag
from .._input.signal import FLOAT64, check_shape
from .finding import Peaks
from .measure_kernels import measure
from .time_axis import TimeAxis


class Measures(NamedTuple):
    """The measures of peaks, with one item of each array for each peak."""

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
    valleys: bool = False,
    nan_policy: NanPolicy = "raise",
) -> Measures:
    """Measure the position, bounds, area and full width at half maximum of peaks, in linear time.

    The given peaks divide the signal among themselves, at the lowest sample between each two. So
    no part of it counts twice, and a peak that is not given counts as part of its neighbour.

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
        straight line from each peak's start to its stop.
    valleys : bool
        Measure dips, as the peaks of ``-x``. The area of a dip below the baseline is positive.
    nan_policy
        As in `diagram`. Under ``"omit"`` the signal runs straight across a gap.

    Returns
    -------
    positions : ndarray
        The vertex of the parabola through the top sample and its neighbours; the middle of a flat
        top; at an end or on a slope, the sample itself.
    starts, stops : ndarray of intp
        The index of the lowest sample between the peak and the given peak before (after) it, or
        the end of the signal or of its piece. Of equal ones, the nearest. The stop is included.
    areas : ndarray of float64
        The trapezoid integral of ``x - baseline`` from start to stop.
    fwhm : ndarray
        The width at half the top sample's height above the baseline, between the nearest
        crossings. It is NaN or NaT if a side does not get down that far by its start or stop,
        or if the top is not above the baseline.

    Raises
    ------
    ValueError, TypeError
        If `peaks` are not peaks or rising indices of `x`, if `baseline` is missing or infinite
        where `x` has a sample, and as in `find_peaks`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> x = [0, 2, 8, 6, 1, 3, 0]
    >>> measures = pl.measure_peaks(x, pl.find_peaks(x))
    >>> measures.positions, measures.starts, measures.stops
    (array([2.25, 4.9 ]), array([0, 4]), array([4, 6]))
    >>> measures.areas, measures.fwhm.round(2)
    (array([16.5,  3.5]), array([2.07, 1.25]))
    """
    Options(nan_policy=nan_policy)
    valleys = as_flag("valleys", valleys)
    samples = checked_samples(as_signal(x), nan_policy, valleys)
    axis = None if time is None else TimeAxis(time, len(samples))
    times = np.arange(len(samples), dtype=FLOAT64) if axis is None else _elapsed(axis)
    baseline, level = _checked_baseline(baseline, samples, valleys)
    indices = _checked_indices(peaks, samples, valleys)

    if _rises(indices):
        found = _measured(samples, times, indices, baseline, level, nan_policy)
    else:  # a selection of the rows of a `Peaks`, such as the most prominent first
        indices, rows = np.unique(indices, return_inverse=True)
        found = _measured(samples, times, indices, baseline, level, nan_policy)
        found = Measures._make(column[rows] for column in found)
    return found if axis is None else _in_units(found, axis, times)


def _measured(
    samples: NDArray,
    times: NDArray,
    indices: NDArray,
    baseline: NDArray,
    level: float,
    nan_policy: NanPolicy,
) -> Measures:
    if nan_policy == "omit" and np.isnan(samples).any():
        # The samples that are left keep their times, so the signal runs straight across each gap.
        kept = np.flatnonzero(~np.isnan(samples))
        baseline = baseline[kept] if len(baseline) else baseline
        indices = np.searchsorted(kept, indices)
        found = _measured(samples[kept], times[kept], indices, baseline, level, "raise")
        return found._replace(starts=kept[found.starts], stops=kept[found.stops])

    dtypes = FLOAT64, np.intp, np.intp, FLOAT64, FLOAT64
    result = tuple(buffers.allocate(len(indices), dtype) for dtype in dtypes)
    measure(_read_only(samples), times, indices, _read_only(baseline), level, result)
    return Measures._make(result)


def _read_only(values: NDArray) -> NDArray:
    """One type of array for the kernel, which is then compiled only once."""
    values = values.astype(FLOAT64, copy=False).view()
    values.setflags(write=False)
    return values


def _rises(values: NDArray) -> bool:
    return bool((values[1:] > values[:-1]).all())


def _elapsed(axis: TimeAxis) -> NDArray:
    times = axis.elapsed()
    if not _rises(times):
        raise ValueError("time has steps that are too small for float64, given how far it reaches")
    return times


def _in_units(found: Measures, axis: TimeAxis, times: NDArray) -> Measures:
    """Convert positions and widths from `times`, the time elapsed, to the units of `axis`."""
    positions = found.positions
    if len(positions):  # np.interp refuses an empty axis
        positions = np.interp(positions, times, np.arange(len(times), dtype=FLOAT64))
    second = axis.as_length("a second", np.timedelta64(1, "s")) if axis.has_ticks else 1
    return found._replace(positions=axis.places(positions), fwhm=axis.in_units(found.fwhm * second))


def _checked_baseline(baseline: Any, samples: NDArray, valleys: bool) -> tuple[NDArray, float]:
    """The baseline of `samples` as the kernel takes it: an array, or else a level."""
    expected = "a number, an array like x or 'valleys'"
    if isinstance(baseline, str):
        if baseline != "valleys":
            raise ValueError(f"baseline must be {expected}; got {short_repr(baseline)}")
        return np.empty(0), math.nan
    if not hasattr(baseline, "__len__") or getattr(baseline, "ndim", 1) == 0:
        level = float(as_number("baseline", baseline, expected))
        if math.isinf(level):
            raise ValueError(f"baseline must be finite; got {level}")
        return np.empty(0), -level if valleys else level
    values = float_samples(as_signal(baseline, "baseline"), valleys)
    if len(values) != len(samples):
        raise ValueError(
            f"baseline must have a value for each of {len(samples)} samples; got {len(values)}"
        )
    is_usable = np.isfinite(values) | np.isnan(samples)
    if not is_usable.all():
        raise ValueError(f"baseline has a missing or infinite value at index {is_usable.argmin()}")
    return values, 0.0


def _checked_indices(peaks: Any, samples: NDArray, valleys: bool) -> NDArray:
    """The indices of `peaks`, as a new array. Only those of a `Peaks` may be out of order."""
    if isinstance(peaks, tuple) and len(peaks) == 2 and isinstance(peaks[1], dict):
        raise TypeError("peaks must be indices; pass the first item of SciPy's result")
    indices, mask = unwrap(peaks.indices if isinstance(peaks, Peaks) else peaks, "peaks")
    check_shape(indices.shape, "peaks")
    if mask is not None and mask.any():
        raise ValueError(f"peaks has a missing index in row {mask.argmax()}")
    if len(indices) and indices.dtype.kind not in "iu":
        raise TypeError(f"peaks must be a Peaks or integer indices; got {indices.dtype}")
    if (is_outside := (indices < 0) | (indices >= len(samples))).any():
        raise ValueError(
            f"peaks has the index {indices[is_outside][0]}, but x has {len(samples)} samples"
        )
    indices = indices.astype(np.intp)
    tops = samples[indices]
    if np.isnan(tops).any():
        raise ValueError(f"peaks has the index {indices[np.isnan(tops)][0]}, where x is missing")

    if isinstance(peaks, Peaks):
        bases = samples.take(peaks.saddles, mode="clip")
        is_wrong = ((-tops if valleys else tops) != peaks.heights) | (bases > tops)
        if is_wrong.any():
            raise ValueError(
                f"peaks do not belong to x: it has no such {'valley' if valleys else 'peak'} at "
                f"index {indices[is_wrong][0]}. Pass the same x and valleys= as to find_peaks(), "
                "or peaks.indices to measure another signal there"
            )
    elif not _rises(indices):
        raise ValueError("the indices in peaks must rise; np.unique() sorts them and drops repeats")
    return indices
