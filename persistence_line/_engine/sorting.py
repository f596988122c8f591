"""The order of `sort=True`: the longest bar first, then by birth index.

NumPy's `sort` does the main work. One 64-bit code holds the number of a row's signal, the leading
bits of its length, and its rank by birth. Once the codes are sorted, only lengths that differ in
their last bits can be out of order.
"""

import numpy as np
from numba import float64, int64, uint64
from numpy.typing import NDArray

from .._input.signal import FLOAT64, INT64
from .._jit.decorators import entry, inlined
from .._jit.pointers import Pointer, address, at, not_null, prefetch_item
from .._jit.simd.bits import WORD, count_bits
from .._jit.simd.keys import bits_of
from . import buffers
from .buffers import NO_PAIRS

_FEW_ROWS = 128  # Up to this many rows, `_sort_few` is the fastest.
# With fewer rows than one in this many samples, `lexsort` is faster than ranking the births.
_SAMPLES_PER_SPARSE_ROW = 4096

_BITS_OF_INFINITY = 0x7FF << 52
_ALL_BUT_THE_SIGN = (1 << 63) - 1
_WORD_SHIFT = 6  # A shift by this divides by WORD.
_MOVES_PER_ROW = 4  # Beyond this, sorting by insertion would not take linear time.
_PREFETCH_ROWS = 32  # rows between a prefetch and its use


def sorted_rows(
    bars: NDArray, pairs: NDArray, length: int, *, indices: bool, ends: NDArray | None = None
) -> tuple[NDArray, NDArray]:
    """Sort bars whose birth indices are distinct and below `length`, with their pairs if `indices`.

    The arguments are overwritten. With `ends`, the rows of each signal up to its end stay together.
    """
    count = len(bars)
    if ends is None:
        if bars.dtype.kind == "i" or _FEW_ROWS < count < length // _SAMPLES_PER_SPARSE_ROW:
            order = by_persistence(persistence(bars), pairs[:, 0], pairs[:, 1] == length)
            return bars[order], pairs[order]
        if count <= _FEW_ROWS:
            new_bars = bars.copy()
            new_pairs = pairs.copy() if indices else NO_PAIRS
            _sort_few(bars, pairs, buffers.allocate(2 * count, INT64), new_bars, new_pairs)
            return new_bars, new_pairs
        ends = np.array([count])
    codes = buffers.allocate(count, INT64)
    by_birth: tuple[NDArray, NDArray]
    if indices:
        kept = pairs
        by_birth = buffers.allocate(bars.shape, bars.dtype), buffers.allocate(pairs.shape, INT64)
    else:  # Reuse the memory of the pairs for the bars: a new array adds a tenth to the time.
        kept = NO_PAIRS
        by_birth = (pairs.view(bars.dtype), NO_PAIRS)
    signal_bits = (len(ends) - 1).bit_length()
    rank_bits = count.bit_length()
    ranks = birth_ranks(pairs, length)
    _encode_rows(bars, pairs, *ranks, ends, signal_bits, rank_bits, codes, *by_birth)
    codes.sort()
    if _gather_rows(codes, rank_bits, by_birth, bars, kept):
        return bars, kept
    owners = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
    lengths = np.fmin(persistence(bars), np.inf)  # The length NaN, of (inf, inf), becomes inf.
    order = np.lexsort((-lengths, owners))
    return bars.take(order, axis=0), pairs.take(order, axis=0) if indices else kept


@entry
def _sort_few(
    bars: NDArray, pairs: NDArray, scratch: NDArray, new_bars: NDArray, new_pairs: NDArray
) -> None:
    """Take quadratic time, but no branch: a row's place is the number of rows that precede it."""
    count = len(bars)
    old_bars = address(bars)
    old_pairs = address(pairs)
    codes = address(scratch)
    births = at(address(scratch), len(bars))
    for row in range(count):
        codes[row] = _length_code(old_bars, row)
        births[row] = old_pairs[2 * row]
    for row in range(count):
        place = int64(0)
        for other in range(count):
            is_born_earlier = births[other] < births[row]
            # Taking 1 off an equal code lets the earlier birth win the tie.
            place += codes[other] - is_born_earlier < codes[row]
        _copy_row(address(new_bars), place, old_bars, row)
        _copy_row(address(new_pairs), place, old_pairs, row)


@inlined
def _length_code(bars: Pointer, row: int) -> int:
    """63 bits that rise as the length falls. (inf, inf) is essential, and so infinite."""
    length = float64(bars[2 * row + 1]) - float64(bars[2 * row])
    bits = bits_of(length) & _ALL_BUT_THE_SIGN
    return _BITS_OF_INFINITY - bits if bits < _BITS_OF_INFINITY else 0


@inlined
def _copy_row(target: Pointer, to: int, source: Pointer, row: int) -> None:
    if not_null(target):
        birth, death = source[2 * row], source[2 * row + 1]
        target[2 * to], target[2 * to + 1] = birth, death


@entry
def _encode_rows(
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
    values = address(bars)
    indices = address(pairs)
    code = address(codes)
    row = int64(0)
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
def _gather_rows(
    codes: NDArray, rank_bits: int, by_birth: tuple[NDArray, NDArray], bars: NDArray, pairs: NDArray
) -> bool:
    """Write the rows in the order of the sorted codes, and mend it by insertion.

    Returns False if that would take too long. Rows of equal length are then still in birth order.
    """
    code = address(codes)
    old_bars = address(by_birth[0])
    old_pairs = address(by_birth[1])
    new_bars = address(bars)
    new_pairs = address(pairs)
    count = len(codes)
    mask = (1 << rank_bits) - 1  # It selects the rank from a code.
    moves = _MOVES_PER_ROW * count
    for row in range(count):
        if row + _PREFETCH_ROWS < count:
            prefetch_item(at(old_bars, 2 * (code[row + _PREFETCH_ROWS] & mask)))
        source = code[row] & mask
        place = row
        # The row moves up past those whose codes differ only in the rank, if they are shorter.
        while place and uint64(code[row] ^ code[place - 1]) <= uint64(mask) and moves > 0:
            if _length_code(new_bars, place - 1) <= _length_code(old_bars, source):
                break
            _copy_row(new_bars, place, new_bars, place - 1)
            _copy_row(new_pairs, place, new_pairs, place - 1)
            place -= 1
            moves -= 1
        _copy_row(new_bars, place, old_bars, source)
        _copy_row(new_pairs, place, old_pairs, source)
    return moves > 0


def persistence(ends: NDArray) -> NDArray:
    """The length of each row of values: in float64 for floats, exactly for wider types."""
    if ends.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            dtype = np.promote_types(ends.dtype, FLOAT64)
            lengths = np.subtract(ends[:, 1], ends[:, 0], dtype=dtype)
        return np.abs(lengths, out=lengths)
    low, high = np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])
    if ends.dtype.kind in "iu":
        return high.astype(np.uint64) - low.astype(np.uint64)
    # Python's numbers are fractions or infinite. A huge fraction cannot be subtracted from a float.
    rows = zip(low, high, strict=True)
    exact = [np.inf if float in (type(a), type(b)) and a < b else b - a for a, b in rows]
    return np.array(exact, object)


def by_persistence(lengths: NDArray, births: NDArray, essential: NDArray | bool = False) -> NDArray:
    """The order of rows for `sort=True`, for any type. `sorted_rows` is much faster on floats."""
    infinite = essential | (lengths == np.inf)
    return np.lexsort((-births, np.where(infinite, 0, lengths), infinite))[::-1]


def birth_ranks(pairs: NDArray, length: int) -> tuple[NDArray, NDArray]:
    """What `rank` needs to rank the births of `pairs`, which are below `length`, in linear time.

    `bits` has a bit for each index, which `mark` sets. `before` counts the marks before each word.
    """
    words = length // WORD + 1
    bits = np.zeros(words, np.uint64)
    before = buffers.allocate(words, INT64)
    _mark_births(pairs, bits, before)
    return bits, before


@entry
def _mark_births(pairs: NDArray, bits: NDArray, before: NDArray) -> None:
    for row in range(len(pairs)):
        mark(bits, address(pairs)[2 * row])
    count_marks(bits, before)


@inlined
def mark(bits: NDArray, index: int) -> None:
    bits[uint64(index >> _WORD_SHIFT)] |= uint64(1) << uint64(index & (WORD - 1))


@inlined
def count_marks(bits: NDArray, before: NDArray) -> None:
    """Fill `before`, once every index is marked."""
    total = 0
    for word in range(len(bits)):
        before[word] = total
        total += count_bits(bits[word])


@inlined
def rank(bits: NDArray, before: NDArray, index: int) -> int:
    """How many marked indices are smaller."""
    word = uint64(index >> _WORD_SHIFT)
    lower = (uint64(1) << uint64(index & (WORD - 1))) - uint64(1)
    return before[word] + count_bits(bits[word] & lower)
