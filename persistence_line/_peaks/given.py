"""The peaks that a user passes back, to have them measured: their options, and their checks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import float32, uint64
from numpy.typing import DTypeLike, NDArray

from .._engine.many import Group
from .._input.containers import unwrap
from .._input.options import Options, as_flag
from .._input.signal import FLOAT64, INTP, check_shape
from .._jit.decorators import entry
from .many import Columns, Signals
from .remembering import remembered
from .results import BatchPeaks, Peaks
from .table import prominence_of

_SORTED, _UNSORTED = -1, -2  # These stand in place of a row.


def options_for(
    peaks: Any, axis: Any, valleys: Any, periodic: Any, nan_policy: Any
) -> tuple[Any, bool, Options]:
    """The `axis`, `valleys` and other options. One that is None is that of `find_peaks`."""
    found_with = remembered(peaks)
    axis = found_with.get("axis") if axis is None else axis
    if isinstance(peaks, BatchPeaks):
        if axis is None:
            raise TypeError("pass the axis= along which these peaks were found")
    elif axis is not None:
        raise TypeError(f"with axis=, peaks must be a BatchPeaks; got {type(peaks).__name__}")
    options = Options(
        periodic=found_with["periodic"] if periodic is None else periodic,
        nan_policy=found_with["nan_policy"] if nan_policy is None else nan_policy,
    )
    return axis, found_with["valleys"] if valleys is None else as_flag("valleys", valleys), options


def by_groups(
    signals: Signals,
    peaks: BatchPeaks,
    measure: Callable[[Group, Peaks, Any], Columns],
    options: Options,
    dtypes: Sequence[DTypeLike],
) -> list[NDArray]:
    """Columns with an item for each row of `peaks`.

    `measure` gets a group, its peaks with indices from the group's start, and which rows they are.
    """
    indices, heights, prominences, saddles = _as_columns(peaks)
    numbers = _as_signal_numbers(peaks.signals, len(indices), len(signals.batch))
    order = None if (numbers[1:] >= numbers[:-1]).all() else np.argsort(numbers, kind="stable")
    sorted_numbers = numbers if order is None else numbers[order]

    def task(group: Group, _: Options) -> Columns:
        first, stop = sorted_numbers.searchsorted((group.numbers.start, group.numbers.stop))
        rows = slice(first, stop) if order is None else order[first:stop]
        own = Peaks(indices[rows], heights[rows], prominences[rows], saddles[rows])
        if len(group.numbers) > 1:
            own = _counted_from_the_start(own, group, numbers[rows] - group.numbers.start)
        return measure(group, own, rows)

    columns = signals.joined(task, options, dtypes)
    if order is None:
        return columns
    places = np.argsort(order)
    return [column[places] for column in columns]


def _as_signal_numbers(signals: Any, rows: int, count: int) -> NDArray:
    numbers = np.asarray(signals)
    if numbers.shape != (rows,) or (rows and numbers.dtype.kind not in "iu"):
        raise ValueError("the signals of peaks must be integers, one for each peak")
    if rows and not 0 <= numbers.min() <= numbers.max() < count:
        number = numbers[(numbers < 0) | (numbers >= count)][0]
        raise ValueError(
            f"peaks do not belong to x: it has {count} signals, and no signal {number}"
        )
    return numbers.astype(INTP, copy=False)


def _counted_from_the_start(peaks: Peaks, group: Group, numbers: NDArray) -> Peaks:
    """`numbers` says in which signal of the group each peak is."""
    indices, saddles = peaks.indices.copy(), peaks.saddles.copy()
    if not _add_starts(numbers, group.offsets, indices, saddles):
        raise ValueError("peaks do not belong to x")  # Each signal alone then says more.
    return Peaks(indices, peaks.heights, peaks.prominences, saddles)


@entry
def _add_starts(numbers: NDArray, offsets: NDArray, indices: NDArray, saddles: NDArray) -> bool:
    """Return whether each index and saddle lay within its own signal."""
    are_within = True
    for row in range(len(numbers)):
        start = offsets[uint64(numbers[row])]
        length = uint64(offsets[uint64(numbers[row] + 1)] - start)
        # A negative one becomes huge.
        are_within &= (uint64(indices[row]) < length) & (uint64(saddles[row]) < length)
        indices[row] += start
        saddles[row] += start
    return are_within


def _as_columns(peaks: Peaks | BatchPeaks) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """The indices, heights, prominences and saddles, as the kernels take them."""
    indices, saddles = np.ascontiguousarray(peaks.indices), np.ascontiguousarray(peaks.saddles)
    heights = np.ascontiguousarray(peaks.heights, FLOAT64)
    prominences = np.ascontiguousarray(peaks.prominences, FLOAT64)
    if not (len(indices),) == indices.shape == heights.shape == prominences.shape == saddles.shape:
        raise ValueError("the fields of peaks must be one-dimensional, and equally long")
    if not indices.dtype is saddles.dtype is INTP:  # The common case skips the conversions.
        if len(indices) and not {indices.dtype.kind, saddles.dtype.kind} <= {"i", "u"}:
            raise TypeError("the indices and saddles of peaks must be integers")
        indices, saddles = indices.astype(INTP), saddles.astype(INTP)
    return indices, heights, prominences, saddles


def checked_peaks(peaks: Peaks, samples: NDArray, valleys: bool) -> tuple[NDArray, NDArray, bool]:
    """The indices and saddles, if `peaks` belong to `samples`; and whether they are in order."""
    if not isinstance(peaks, Peaks):
        raise TypeError(
            f"peaks must be the whole result of find_peaks(); got {type(peaks).__name__}"
        )
    indices, heights, prominences, saddles = _as_columns(peaks)
    sign = -1.0 if valleys else 1.0
    row = _first_wrong_row(samples, sign, indices, heights, prominences, saddles)
    if row >= 0:
        raise ValueError(
            f"peaks do not belong to x: it has no {'valley' if valleys else 'peak'} at index "
            f"{indices[row]} with height {heights[row]} and prominence {prominences[row]}. Pass "
            "the same x and valleys= as to find_peaks(). For one signal, measure_peaks() also "
            "takes peaks.indices, to measure another signal there"
        )
    return indices, saddles, row == _SORTED


@entry
def _first_wrong_row(
    samples: NDArray,
    sign: float,
    indices: NDArray,
    heights: NDArray,
    prominences: NDArray,
    saddles: NDArray,
) -> int:
    """The first row that is no peak of these samples; or else `_SORTED` or `_UNSORTED`.

    `heights` are those of `sign * samples`.
    """
    verdict = _SORTED
    length = uint64(len(samples))
    previous = uint64(0)
    for row in range(len(indices)):
        peak, saddle = uint64(indices[row]), uint64(saddles[row])  # A negative one becomes huge.
        if (peak >= length) | (saddle >= length):
            return row
        height, base = samples[peak], samples[saddle]
        # Prominences are compared as float32, since the peaks may be those of such a copy of x.
        is_as_prominent = float32(prominence_of(height, base)) == float32(prominences[row])
        if not ((sign * height == heights[row]) & (base <= height) & is_as_prominent):
            return row
        verdict = _UNSORTED if peak < previous else verdict
        previous = peak
    return verdict


def checked_indices(peaks: Any, samples: NDArray) -> NDArray:
    """Rising indices of samples that are not missing."""
    if isinstance(peaks, tuple) and len(peaks) == 2 and isinstance(peaks[1], dict):
        raise TypeError("peaks must be indices; pass the first item of SciPy's result")
    indices, mask = unwrap(peaks, "peaks")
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
    if (is_missing := np.isnan(samples[indices])).any():
        raise ValueError(f"peaks has the index {indices[is_missing][0]}, where x is missing")
    if (indices[1:] <= indices[:-1]).any():
        raise ValueError("the indices in peaks must rise; np.unique() sorts them and drops repeats")
    return indices
