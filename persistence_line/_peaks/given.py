"""Checks of the peaks that a user gives to `peak_widths` and `measure_peaks`."""

from typing import Any

import numpy as np
from numba import float32, uint64
from numpy.typing import NDArray

from .._input.containers import unwrap
from .._input.signal import FLOAT64, INTP, check_shape
from .._jit.decorators import entry
from .finding import Peaks
from .table import prominence_of

_SORTED, _UNSORTED = -1, -2


def checked_peaks(peaks: Peaks, samples: NDArray, valleys: bool) -> tuple[NDArray, NDArray, bool]:
    """The indices and saddles, if `peaks` belong to `samples`; and whether they are in order."""
    if not isinstance(peaks, Peaks):
        raise TypeError(
            f"peaks must be the whole result of find_peaks(); got {type(peaks).__name__}"
        )
    indices, saddles = np.ascontiguousarray(peaks.indices), np.ascontiguousarray(peaks.saddles)
    heights = np.ascontiguousarray(peaks.heights, FLOAT64)
    prominences = np.ascontiguousarray(peaks.prominences, FLOAT64)
    if not (len(indices),) == indices.shape == heights.shape == prominences.shape == saddles.shape:
        raise ValueError("the fields of peaks must be one-dimensional, and equally long")
    if not indices.dtype is saddles.dtype is INTP:  # The common case skips the conversions.
        if len(indices) and not {indices.dtype.kind, saddles.dtype.kind} <= {"i", "u"}:
            raise TypeError("the indices and saddles of peaks must be integers")
        indices, saddles = indices.astype(INTP), saddles.astype(INTP)
    row = _first_wrong_row(
        samples, -1.0 if valleys else 1.0, indices, heights, prominences, saddles
    )
    if row >= 0:
        raise ValueError(
            f"peaks do not belong to x: it has no {'valley' if valleys else 'peak'} at index "
            f"{indices[row]} with height {heights[row]} and prominence {prominences[row]}. Pass "
            "the same x and valleys= as to find_peaks(). measure_peaks() also takes "
            "peaks.indices, to measure another signal there"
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
    verdict, length, previous = _SORTED, uint64(len(samples)), uint64(0)
    for row in range(len(indices)):
        peak, saddle = uint64(indices[row]), uint64(saddles[row])  # A negative one becomes huge.
        if (peak >= length) | (saddle >= length):
            return row
        height, base = samples[peak], samples[saddle]
        # Prominences are compared as float32, since the peaks may be those of such a copy of x.
        is_as_prominent = float32(prominence_of(height, base)) == float32(prominences[row])
        if not ((sign * height == heights[row]) & (base <= height) & is_as_prominent):
            return row
        verdict, previous = _UNSORTED if peak < previous else verdict, peak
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
