"""Sorting the rows of each signal by falling length and then by birth, around NumPy's `sort`.

The rows are put in birth order first. Then one 64-bit key holds the number of the signal, the
leading bits of the length and the row, so only lengths that differ in their last bits are left.
"""

import numpy as np
from numba import float64, uint64
from numpy.typing import NDArray

from .._jit.decorators import allocating_entry, entry, inlined
from .._jit.pointers import address, at, prefetch_item
from .._jit.simd.bits import highest_bit
from .ranks import count_marks, mark, rank

_INFINITE = uint64(0x7FF << 52)
_MOVES_PER_ROW = 4  # beyond this, settling by insertion would not be linear
_AHEAD = 32  # rows between a prefetch and its use


@inlined
def _bits_for(count: int) -> int:
    """Enough for the numbers below `count`."""
    return uint64(highest_bit(uint64(count | 1)) + 1)


@inlined
def _shortness(bars: NDArray, row: int) -> int:
    """63 bits that rise as the length falls. (inf, inf) is essential, and so infinite."""
    row = uint64(row)
    length = abs(float64(bars[row, 1]) - float64(bars[row, 0]))
    return _INFINITE - min(np.float64(length).view(np.uint64), _INFINITE)


@inlined
def _copy_row(target: NDArray, to: int, source: NDArray, row: int) -> None:
    if len(target):
        to, row = uint64(to), uint64(row)
        target[to, 0], target[to, 1] = source[row, 0], source[row, 1]


@inlined
def _swap_with_previous(rows: NDArray, row: int) -> None:
    for column in range(2 if len(rows) else 0):
        rows[row, column], rows[row - 1, column] = rows[row - 1, column], rows[row, column]


@allocating_entry
def sort_few(bars: NDArray, pairs: NDArray) -> None:
    """Sort in place, in quadratic time but with no branch: a row's rank is how many precede it."""
    table = np.empty((2, len(bars)), np.int64)
    shortness, births, old_bars, old_pairs = table[0], table[1], bars.copy(), pairs.copy()
    for row in range(len(bars)):
        shortness[row], births[row] = _shortness(bars, row), pairs[row, 0]
    for row in range(len(bars)):
        place = 0
        for other in range(len(bars)):
            place += shortness[other] - (births[other] < births[row]) < shortness[row]
        _copy_row(bars, place, old_bars, row)
        _copy_row(pairs, place, old_pairs, row)


@allocating_entry
def pack_keys(
    bars: NDArray,
    pairs: NDArray,
    length: int,
    ends: NDArray,
    bars_by_birth: NDArray,
    pairs_by_birth: NDArray,
    keys: NDArray,
) -> None:
    """Copy the rows in birth order, and write their keys. Signal k has the rows up to `ends[k]`."""
    bits, before = np.zeros(length // 64 + 1, np.uint64), np.empty(length // 64 + 1, np.int64)
    for row in range(len(pairs)):
        mark(bits, pairs[row, 0])
    count_marks(bits, before)
    signal_bits, row_bits = _bits_for(len(ends)), _bits_for(len(keys))
    start = 0
    for signal in range(len(ends)):
        owner = uint64(signal) << (uint64(63) - signal_bits)
        for row in range(start, ends[signal]):
            place = uint64(rank(bits, before, pairs[row, 0]))
            _copy_row(bars_by_birth, place, bars, row)
            _copy_row(pairs_by_birth, place, pairs, row)
            leading = _shortness(bars, row) >> (signal_bits + row_bits)
            keys[place] = owner | leading << row_bits | place
        start = ends[signal]


@entry
def gather_rows(
    keys: NDArray,
    ends: NDArray,
    bars_by_birth: NDArray,
    pairs_by_birth: NDArray,
    bars: NDArray,
    pairs: NDArray,
) -> bool:
    """Write the rows in the order of the sorted keys; return whether that order could be settled.

    If not, rows of equal length are still in birth order.
    """
    row_mask, last = (uint64(1) << _bits_for(len(keys))) - uint64(1), len(keys) - 1
    for row in range(len(keys)):
        prefetch_item(at(address(bars_by_birth), 2 * (keys[min(row + _AHEAD, last)] & row_mask)))
        _copy_row(bars, row, bars_by_birth, keys[row] & row_mask)
        _copy_row(pairs, row, pairs_by_birth, keys[row] & row_mask)
    start, moves = 0, _MOVES_PER_ROW * len(keys)
    for end in ends:
        for row in range(start + 1, end):
            while row > start and _shortness(bars, row) < _shortness(bars, row - 1):
                _swap_with_previous(bars, row)
                _swap_with_previous(pairs, row)
                row, moves = row - 1, moves - 1
            if moves < 0:
                return False
        start = end
    return True
