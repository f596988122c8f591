"""Work on finished bars: their values, their persistence and their order."""

import numpy as np
from numpy.typing import NDArray

from .._input.signal import FLOAT64, Signal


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
    """The order of rows for `sort=True`, for any type. `sorted_rows` is much faster on floats."""
    infinite = essential | (lengths == np.inf)
    return np.lexsort((-births, np.where(infinite, 0, lengths), infinite))[::-1]


def values_at(signal: Signal, pairs: NDArray, superlevel: bool) -> NDArray:
    """The bars that `pairs` stand for."""
    essential = pairs[:, 1] == len(signal)
    bars = signal.values.take(pairs, mode="clip").astype(signal.dtype, copy=False)
    bars[essential, 1] = -np.inf if superlevel else np.inf
    return bars
