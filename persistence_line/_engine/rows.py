"""Work on finished rows: their values, their persistence and their order."""

import numpy as np
from numpy.typing import NDArray

from .._input.signal import FLOAT64, Signal
from .._kernels.scans import sort_by_index


def persistence(ends: NDArray) -> NDArray:
    """The length of each row of values: in float64 for floats, exactly for wider types."""
    low, high = np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])
    if ends.dtype.kind in "iu":
        return high.astype(np.uint64) - low.astype(np.uint64)
    if ends.dtype.kind == "O":  # a huge fraction cannot be subtracted from a float
        return np.array(
            [
                np.inf if float in (type(a), type(b)) and a < b else b - a
                for a, b in zip(low, high, strict=True)
            ],
            object,
        )
    with np.errstate(over="ignore", invalid="ignore"):
        return np.subtract(high, low, dtype=np.promote_types(ends.dtype, FLOAT64))


def by_persistence(lengths: NDArray, births: NDArray, essential: NDArray | bool = False) -> NDArray:
    """The order of rows for `sort=True`: the most persistent first, then by birth index."""
    infinite = essential | (lengths == np.inf)
    return np.lexsort((-births, np.where(infinite, 0, lengths), infinite))[::-1]


def ranking(bars: NDArray, pairs: NDArray, length: int) -> NDArray:
    """`by_persistence` for `bars` and their `pairs` in a signal of `length` samples."""
    return by_persistence(persistence(bars), pairs[:, 0], pairs[:, 1] == length)


def values_at(signal: Signal, pairs: NDArray, superlevel: bool) -> NDArray:
    """The bars that `pairs` stand for."""
    essential = np.flatnonzero(pairs[:, 1] == len(signal))
    pairs[essential, 1] = pairs[essential, 0]  # restored below; cheaper than a copy
    bars = signal.values[pairs].astype(signal.dtype, copy=False)
    pairs[essential, 1], bars[essential, 1] = len(signal), -np.inf if superlevel else np.inf
    return bars


def in_index_order(indices: NDArray, payload: NDArray, length: int) -> tuple[NDArray, NDArray]:
    """Distinct `indices` below `length` sorted in linear time, and `payload` in that order."""
    words = length // 64 + 1
    result = np.empty(len(indices), np.intp), np.empty(len(indices), np.intp)
    sort_by_index(indices, payload, np.zeros(words, np.uint64), np.empty(words, np.intp), *result)
    return result
