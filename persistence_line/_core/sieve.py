"""The branch-free filter in front of the stack: samples become bars and a residue."""

from numba import int64, uint64

from .._jit.decorators import inlined, internal, pasted
from .._jit.pointers import (
    LINE,
    Pointer,
    at,
    on_a_line,
    prefetch_half_word,
    prefetch_word,
    present,
    skip,
)
from .._jit.simd.bits import WORD, count_bits, first_bits
from .._jit.simd.compare import deaths, has_nan, less, order_rows
from .._jit.simd.keys import flipped
from .._jit.simd.targets import (
    OVERRUN,
    compress,
    compress_counting,
    compress_rows,
    out_of_line,
    partition,
)
from .bundles import Buffer, Output, Samples, copy_sample
from .stack import push

# Extrema per round: the buffers stay in the L1 cache. It fixes the order of the rows, so it
# depends on no dtype or CPU.
ROUND = 1024

# Each loop below computes its next mask before it moves the current word, which hides the
# mask's latency. So the work area holds the extrema (up to a word more than ROUND) and two words
# that are only read; then the found pairs, filled backwards from _FOUND_END, and two more words.
_FOUND_END = (ROUND + 3 * WORD) + (OVERRUN + ROUND + WORD)
WORK = _FOUND_END + 2 * WORD + LINE // 4  # with room to start on a cache line

FOUND_NAN = -1  # in place of a depth or a count
AHEAD = 8 * WORD  # samples between a prefetch and its use

_FEWEST = 16  # extrema that are worth a round
_REST = 3  # buffers that skip the sieve after it found too little
_EVEN_BITS = 0x5555555555555555


@inlined
def select(target: Buffer, size: int, samples: Samples, i: int, mask: int, negate: bool) -> int:
    """Append those of the 64 samples from `i` on that `mask` selects; return the new size."""
    compress(at(target.keys, size), at(samples.values, i), mask, negate)
    if present(samples.indices):
        compress(at(target.indices, size), at(samples.indices, i), mask, False)
    elif present(target.indices):
        compress_counting(at(target.indices, size), samples.position + i, mask, False)
    return size + count_bits(mask)


@pasted
def _top_up(work: Buffer, size: int, samples: Samples, i: int, was_falling: int) -> tuple[int, ...]:
    """Append turning points from sample `i` on, for a full round. The last sample is one too.

    Returns the new size (or FOUND_NAN), `i` and `was_falling`.
    """
    x, last, negate = samples.values, samples.length - 1, samples.negate
    # The keys fall from i to i + 1 where `lower[i] < upper[i]`.
    lower, upper = (x, at(x, 1)) if negate else (at(x, 1), x)
    ahead = less(at(lower, i), at(upper, i)) if i + WORD <= last else uint64(0)
    while size < ROUND and i + WORD <= last:
        prefetch_word(at(x, i + AHEAD))
        if has_nan(at(x, i)):
            return FOUND_NAN, i, was_falling
        falling, following = ahead, min(i + WORD, last - WORD)
        ahead = less(at(lower, following), at(upper, following))
        turns = falling ^ ((falling << uint64(1)) | was_falling)
        was_falling = falling >> uint64(WORD - 1)
        if turns:
            size = select(work, size, samples, i, turns, negate)
        i += WORD
    if size < ROUND:  # less than a word is left, and no load may pass the end of x
        while i <= last:
            if x[i] != x[i]:
                return FOUND_NAN, i, was_falling
            copy_sample(work, size, samples, i)
            work.keys[size] = flipped(x[i], negate)
            falling = uint64(lower[i] < upper[i]) if i < last else was_falling ^ uint64(1)
            size += falling != was_falling
            was_falling = falling
            i += 1
    return size, i, was_falling


@pasted
def _round(work: Buffer, size: int, found_end: int, upcoming: Pointer) -> int:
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
        prefetch_half_word(at(upcoming, j >> 1))  # keeps the memory busy, without a queue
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
def _emit_found(found: Buffer, size: int, output: Output, count: int) -> int:
    """Order, filter and write the adjacent pairs in `found[:size]`; return the new count."""
    first, ahead = 0, uint64(0)
    # The plain diagram has only to order its rows, until it meets a tie.
    while first < size and not (output.threshold or present(output.pairs)):
        if not order_rows(at(output.bars, 2 * count), at(found.keys, first), output.negate):
            break
        first, count = first + WORD, count + min(WORD, size - first) // 2
    if first >= size:
        return count
    for j in range(first - WORD, size, WORD):
        mask = ahead & first_bits(size - j)
        ahead = deaths(at(found.keys, j + WORD), output.threshold)
        if mask:
            if present(output.bars):
                compress_rows(at(output.bars, 2 * count), at(found.keys, j), mask, output.negate)
            if present(output.pairs):
                compress_rows(at(output.pairs, 2 * count), at(found.indices, j), mask, False)
            count += count_bits(mask)
    return count


@internal
def sieve(
    samples: Samples, work: Buffer, stack: Buffer, output: Output, count: int
) -> tuple[int, int]:
    """Reduce samples onto an empty stack; return its depth (or FOUND_NAN) and the count.

    `work` has WORK items. Turning points top up the survivors of the last round, so nearly
    every round is full.
    """
    out_of_line()
    work = Buffer(on_a_line(work.keys), on_a_line(work.indices))
    x, length, negate = samples.values, samples.length, samples.negate
    # As if the signal arrived the other way, which makes the first sample a turning point.
    was_falling = uint64(length < 2 or flipped(x[1], negate) >= flipped(x[0], negate))
    i = size = depth = resting = int64(0)
    found_start = _FOUND_END
    for k in range(WORD):  # pairs without a tie, which fill up the last word of those found
        work.keys[_FOUND_END + k] = k
    while i < length or size:
        size, i, was_falling = _top_up(work, size, samples, i, was_falling)
        if size == FOUND_NAN:
            return size, count
        sieved = size >= _FEWEST and not resting
        removed = _round(work, size, found_start, at(x, i + AHEAD)) if sieved else 0
        stalled = 4 * removed < size
        size, found_start = size - removed, found_start - removed
        if stalled or i < length:  # otherwise the next round's pairs fit as well
            count = _emit_found(skip(work, found_start), _FOUND_END - found_start, output, count)
            found_start = _FOUND_END
        if stalled:  # the stack takes over, which keeps the time linear
            is_residue = sieved and not removed
            resting = _REST if removed else max(resting - 1, 0)
            depth, count = push(stack, depth, work, size, is_residue, output, count)
            size = 0
    return depth, count
