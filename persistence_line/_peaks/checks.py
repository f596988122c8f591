"""Checks of arguments that would cost a short call more in NumPy than its work does."""

from numba import float32
from numpy.typing import NDArray

from .._jit.decorators import entry
from .table import Table, drop


@entry
def inspect_peaks(samples: NDArray, table: Table, sign: float) -> tuple[int, bool]:
    """The first row that is no peak of these samples, or -1; and whether the rows are in order.

    The heights in `table` are those of `sign * samples`.
    """
    indices, heights, prominences, saddles = table
    is_sorted = True
    for row in range(len(indices)):
        if not (0 <= indices[row] < len(samples) and 0 <= saddles[row] < len(samples)):
            return row, False
        height, base = samples[indices[row]], samples[saddles[row]]
        is_same_drop = float32(drop(height, base)) == float32(prominences[row])  # for any dtype
        if not (sign * height == heights[row] and base <= height and is_same_drop):
            return row, False
        is_sorted &= row == 0 or indices[row - 1] <= indices[row]
    return -1, is_sorted
