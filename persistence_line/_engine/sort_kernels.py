"""Sorting the rows of each signal by falling length and then by birth, around NumPy's `sort`.

One 64-bit code holds the number of a row's signal, the leading bits of its length, and its rank by
birth. Once the codes are sorted, only lengths that differ in their last bits can be out of order.
"""

from numba import float64, int64, uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .._jit.pointers import Pointer, address, at, prefetch_item, present
from .._jit.simd.keys import bits_of
from .ranks import rank

_INFINITE = 0x7FF << 52
_MOVES_PER_ROW = 4  # Beyond this, sorting by insertion would not take linear time.
_AHEAD = 32  # rows between a prefetch and its use


@inlined
def _length_code(bars: Pointer, row: int) -> int:
    """63 bits that rise as the length falls. (inf, inf) is essential, and so infinite."""
    bits = bits_of(float64(bars[2 * row + 1]) - float64(bars[2 * row])) & 0x7FFFFFFFFFFFFFFF
    return _INFINITE - bits if bits < _INFINITE else 0


@inlined
def _copy_row(target: Pointer, to: int, source: Pointer, row: int) -> None:
    if present(target):
        birth, death = source[2 * row], source[2 * row + 1]
        target[2 * to], target[2 * to + 1] = birth, death


@entry
def sort_few(
    bars: NDArray, pairs: NDArray, scratch: NDArray, new_bars: NDArray, new_pairs: NDArray
) -> None:
    """Take quadratic time, but no branch: a row's place is the number of rows that precede it."""
    count, old_bars, old_pairs = len(bars), address(bars), address(pairs)
    codes, births = address(scratch), at(address(scratch), len(bars))
    for row in range(count):
        codes[row], births[row] = _length_code(old_bars, row), old_pairs[2 * row]
    for row in range(count):
        place = int64(0)
        for other in range(count):
            place += codes[other] - (births[other] < births[row]) < codes[row]
        _copy_row(address(new_bars), place, old_bars, row)
        _copy_row(address(new_pairs), place, old_pairs, row)


@entry
def encode_rows(
    bars: NDArray,
    pairs: NDArray,
    bits: NDArray,
    before: NDArray,
    ends: NDArray,
    signal_bits: int,
    rank_bits: int,
    codes: NDArray,
    bars_by_birth: NDArray,
    pairs_by_birth: NDArray,
) -> None:
    """Write the codes, and copy the rows in birth order. Signal k has the rows up to `ends[k]`.

    If `pairs_by_birth` is empty, `bars_by_birth` may share the memory of `pairs`.
    """
    values, indices, code, row = address(bars), address(pairs), address(codes), int64(0)
    for signal in range(len(ends)):
        first_code = signal << (63 - signal_bits)
        while row < address(ends)[signal]:
            leading = _length_code(values, row) >> (signal_bits + rank_bits)
            code[row] = first_code + (leading << rank_bits) + rank(bits, before, indices[2 * row])
            row += 1
    for row in range(len(codes)):
        place = code[row] & ((1 << rank_bits) - 1)
        _copy_row(address(bars_by_birth), place, values, row)
        _copy_row(address(pairs_by_birth), place, indices, row)


@entry
def gather_rows(
    codes: NDArray,
    rank_bits: int,
    bars_by_birth: NDArray,
    pairs_by_birth: NDArray,
    bars: NDArray,
    pairs: NDArray,
) -> bool:
    """Write the rows in the order of the sorted codes, and mend it by insertion.

    Returns False if that would take too long. Rows of equal length are then still in birth order.
    """
    code, old_bars, old_pairs = address(codes), address(bars_by_birth), address(pairs_by_birth)
    new_bars, new_pairs, count = address(bars), address(pairs), len(codes)
    mask, moves = (1 << rank_bits) - 1, _MOVES_PER_ROW * count
    for row in range(count):
        if row + _AHEAD < count:
            prefetch_item(at(old_bars, 2 * (code[row + _AHEAD] & mask)))
        source, place = code[row] & mask, row
        while place and uint64(code[row] ^ code[place - 1]) <= uint64(mask) and moves > 0:
            if _length_code(new_bars, place - 1) <= _length_code(old_bars, source):
                break
            _copy_row(new_bars, place, new_bars, place - 1)
            _copy_row(new_pairs, place, new_pairs, place - 1)
            place, moves = place - 1, moves - 1
        _copy_row(new_bars, place, old_bars, source)
        _copy_row(new_pairs, place, old_pairs, source)
    return moves > 0
