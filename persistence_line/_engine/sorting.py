"""The order of `sort=True`: the longest first, then by birth index."""

import numpy as np
from numpy.typing import NDArray

from .._input.signal import INT64
from . import buffers
from .bars import by_persistence, persistence
from .output import NO_PAIRS
from .ranks import birth_ranks
from .sort_kernels import encode_rows, gather_rows, sort_few

_FEW = 128  # Up to this many rows, `sort_few` is the fastest.
_SPARSE = 4096  # With less than a row in this many samples, `lexsort` beats a bit for each sample.


def sorted_rows(
    bars: NDArray, pairs: NDArray, length: int, *, indices: bool, ends: NDArray | None = None
) -> tuple[NDArray, NDArray]:
    """Sort bars whose birth indices are distinct and below `length`, with their pairs if `indices`.

    The arguments are overwritten. With `ends`, the rows of each signal up to its end stay together.
    """
    count = len(bars)
    if ends is None:
        if bars.dtype.kind == "i" or _FEW < count < length // _SPARSE:
            order = by_persistence(persistence(bars), pairs[:, 0], pairs[:, 1] == length)
            return bars[order], pairs[order]
        if count <= _FEW:
            new_bars, new_pairs = bars.copy(), pairs.copy() if indices else NO_PAIRS
            sort_few(bars, pairs, buffers.allocate(2 * count, INT64), new_bars, new_pairs)
            return new_bars, new_pairs
        ends = np.array([count])
    codes = buffers.allocate(count, INT64)
    by_birth: tuple[NDArray, NDArray]
    if indices:
        kept, by_birth = (
            pairs,
            (buffers.allocate(bars.shape, bars.dtype), buffers.allocate(pairs.shape, INT64)),
        )
    else:  # Reuse the memory of the pairs for the bars: a new array adds a tenth to the time.
        kept, by_birth = NO_PAIRS, (pairs.view(bars.dtype), NO_PAIRS)
    signal_bits, rank_bits = (len(ends) - 1).bit_length(), count.bit_length()
    ranks = birth_ranks(pairs, length)
    encode_rows(bars, pairs, *ranks, ends, signal_bits, rank_bits, codes, *by_birth)
    codes.sort()
    if gather_rows(codes, rank_bits, *by_birth, bars, kept):
        return bars, kept
    owners = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
    order = np.lexsort((-np.fmin(persistence(bars), np.inf), owners))
    return bars.take(order, axis=0), pairs.take(order, axis=0) if indices else kept
