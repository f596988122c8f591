"""Several signals in one array, so that one call of a kernel serves them all.

The signals lie end to end in `samples`. As for `np.split`, `cuts` has the index at which each but
the first begins. So a single signal has NO_CUTS. Indices count from the start of `samples`.

    samples   1 5 2 | 0 7 0 3 1      cuts   3      indices   1 | 4 6
"""

import numpy as np
from numpy.typing import NDArray

from .._input.signal import INT64
from .._jit.decorators import inlined

NO_CUTS = np.empty(0, INT64)


def starts_and_stops(cuts: NDArray, length: int) -> tuple[NDArray, NDArray]:
    """Those of all the signals in `length` samples."""
    offsets = np.concatenate(([0], cuts, [length]))
    return offsets[:-1], offsets[1:]


def signals_of(indices: NDArray, cuts: NDArray) -> NDArray:
    """The number of the signal that each index lies in."""
    return cuts.searchsorted(indices, "right")


@inlined
def start_and_stop(cuts: NDArray, signal: int, length: int) -> tuple[int, int]:
    """Those of one signal."""
    start = cuts[signal - 1] if signal else 0
    stop = cuts[signal] if signal < len(cuts) else length
    return start, stop


@inlined
def end_of_rows(cuts: NDArray, signal: int, indices: NDArray, row: int) -> int:
    """Where the `indices` of a signal end, which begin at `row`. Those of later signals follow."""
    if signal == len(cuts):
        return len(indices)
    while row < len(indices) and indices[row] < cuts[signal]:
        row += 1
    return row
