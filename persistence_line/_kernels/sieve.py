"""The branch-free filter in front of the stack: one segment becomes bars and a residue."""

from numba import int64, uint64

from .jit import internal, out_of_line, pasted
from .simd.bits import WORD, count_bits, first_bits
from .simd.compare import deaths, has_nan, less
from .simd.memory import Pointer, Sink, Track, at, prefetch, present, skip
from .simd.vectors import OVERRUN, USES_AVX2
from .stack import push

if USES_AVX2:
    from .simd.pack_avx2 import compress, compress_indices, compress_rows, partition
else:
    from .simd.pack_portable import compress, compress_indices, compress_rows, partition

# These two fix the order of the rows, so they depend on no dtype, CPU or thread count.
SEGMENT = 1 << 16  # samples that are reduced on their own
BLOCK = 1024  # extrema per round: the buffers stay in the L1 cache

# Each loop below computes its next mask before it moves the current word, which hides the
# mask's latency. So the work area holds the extrema (up to a word more than BLOCK) and two words
# that are only read; then the found pairs, filled backwards from _FOUND_END, and two more words.
_FOUND_END = (BLOCK + 3 * WORD) + (OVERRUN + BLOCK + WORD)
WORK = _FOUND_END + 2 * WORD

FOUND_NAN = -1  # in place of a depth

_FEWEST = 16  # extrema that are worth a round
_REST = 3  # buffers that skip the sieve after it found too little
_AHEAD = 16 * WORD  # samples between a prefetch and its use
_EVEN_BITS = 0x5555555555555555


@pasted
def _round(work: Track, size: int, found_end: int, upcoming: Pointer) -> int:
    """Move the middle of every 1324 and 4231 in `work[:size]` out; return how many items left.

    On alternating extrema e, with c[i] = e[i + 2] < e[i], the items i and i + 1 are such a
    middle exactly when c[i - 1] == c[i] == (e[i] is a minimum). Middles never overlap.
    """
    keys, indices = work
    one, top = uint64(1), uint64(WORD - 1)
    is_minimum = uint64(_EVEN_BITS) << uint64(keys[1] < keys[0])
    agree_carry, pair_carry = one, uint64(0)  # the first item has no left neighbour
    removed = 0
    ahead = less(at(keys, 2), keys)
    for j in range(0, size, WORD):
        prefetch(at(upcoming, j))
        agree = ~(ahead ^ is_minimum)
        ahead = less(at(keys, j + WORD + 2), at(keys, j + WORD))
        pair = agree & ~((agree << one) | agree_carry) & first_bits(size - j - 2)
        mask = pair | (pair << one) | pair_carry
        agree_carry, pair_carry = agree >> top, pair >> top
        if mask or removed:
            kept, end = j - removed, found_end - removed
            partition(at(keys, kept), at(keys, end), at(keys, j), mask)
            if present(indices):
                partition(at(indices, kept), at(indices, end), at(indices, j), mask)
            removed += count_bits(mask)
    return removed


@pasted
def _emit_found(found: Track, size: int, sink: Sink, count: int) -> int:
    """Order, filter and write the adjacent pairs in `found[:size]`; return the new count."""
    ahead = uint64(0)
    for j in range(-WORD, size, WORD):
        mask = ahead & first_bits(size - j)
        ahead = deaths(at(found.keys, j + WORD), sink.threshold)
        if mask:
            if present(sink.bars):
                compress_rows(at(sink.bars, 2 * count), at(found.keys, j), mask)
            if present(sink.pairs):
                compress_rows(at(sink.pairs, 2 * count), at(found.indices, j), mask)
            count += count_bits(mask)
    return count


@internal
def reduce_segment(
    x: Pointer, length: int, position: int, work: Track, residue: Track, sink: Sink, count: int
) -> tuple[int, int]:
    """Reduce `x[:length]`, which starts at index `position`; return the depth and count.

    Turning points top up the survivors of the last round, so nearly every round is full.
    """
    out_of_line()
    keys, indices = work
    last = length - 1
    was_falling = uint64(last == 0 or x[1] >= x[0])  # makes the first sample a turning point
    i = size = depth = resting = int64(0)
    found_start = _FOUND_END
    ahead = less(at(x, 1), x) if last >= WORD else uint64(0)
    while i <= last or size:
        while size < BLOCK and i + WORD <= last:
            prefetch(at(x, i + _AHEAD))
            if has_nan(at(x, i)):
                return FOUND_NAN, count
            falling, following = ahead, at(x, min(i + WORD, last - WORD))
            ahead = less(at(following, 1), following)
            turns = falling ^ ((falling << uint64(1)) | was_falling)
            was_falling = falling >> uint64(WORD - 1)
            if turns:
                compress(at(keys, size), at(x, i), turns)
                if present(indices):
                    compress_indices(at(indices, size), position + i, turns)
                size += count_bits(turns)
            i += WORD
        if size < BLOCK:  # less than a word is left, and no load may pass the end of x
            while i <= last:
                key = x[i]
                if key != key:
                    return FOUND_NAN, count
                keys[size] = key
                if present(indices):
                    indices[size] = position + i
                falling = uint64(x[i + 1] < key) if i < last else was_falling ^ uint64(1)
                size += falling != was_falling
                was_falling = falling
                i += 1
        sieved = size >= _FEWEST and not resting
        removed = _round(work, size, found_start, at(x, i + _AHEAD)) if sieved else 0
        stalled = 4 * removed < size
        size, found_start = size - removed, found_start - removed
        if stalled or i <= last:  # otherwise the next round's pairs fit as well
            count = _emit_found(skip(work, found_start), _FOUND_END - found_start, sink, count)
            found_start = _FOUND_END
        if stalled:  # the stack takes over, which keeps the time linear
            is_residue = sieved and not removed
            resting = _REST if removed else max(resting - 1, 0)
            depth, count = push(residue, depth, work, size, is_residue, sink, count)
            size = 0
    return depth, count
