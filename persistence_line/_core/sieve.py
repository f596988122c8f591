"""The sieve: it removes most patterns without branching, and pushes the rest on the stack.

On noise the stack mispredicts about one branch for each sample. The sieve compares 64 keys at once
into the bits of one integer, a word, and moves the keys that those bits select. It stands for this:

    e = []
    while samples or e:
        append the next turning points to e, until it has ROUND of them          # _top_up
        for i in range(1, len(e) - 2):                                           # remove_patterns
            if e[i - 1 : i + 3] is a 1324 or a 4231:
                mark e[i] and e[i + 1]
        move the marked pairs from e to the output                               # _emit_found
        if they were less than a quarter of e:
            push e on the stack, and empty it

One pass over e is a round. The extrema e and the pairs that a round finds share one buffer:

    0            size                              start        FOUND_END
    | extrema ... | -> grows by _top_up ...... <- | found pairs | filler | only read |

Each loop computes its next word while it moves the keys of the current one. So it reads up to two
words beyond the extrema, and beyond the found pairs.
"""

from numba import int64, uint64

from .._jit.decorators import inlined, internal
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
from .fast_push import fast_push
from .swells import remove_swell

# The extrema of a round, few enough for the L1 cache. This number fixes the order of the rows, so
# it depends on no dtype or CPU.
ROUND = 1024

_EXTREMA_ROOM = ROUND + WORD + 2 * WORD  # The last word may pass ROUND, and two more are read.
_FOUND_ROOM = ROUND + WORD + OVERRUN
FOUND_END = _EXTREMA_ROOM + _FOUND_ROOM
WORK = FOUND_END + 2 * WORD + LINE // 4  # the whole buffer, with room to start on a cache line

FOUND_NAN = -1  # in place of a depth or a count
AHEAD = 8 * WORD  # samples between a prefetch and its use

_FEWEST = 16  # extrema that are worth a round
# After a round that finds little, this many buffers go straight to the stack. That is not so after
# one that finds nothing: it shows that the buffer is a residue, which the stack can copy.
_SKIPPED_ROUNDS = 3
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


@inlined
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
        falling, following = ahead, i + WORD if i + 2 * WORD <= last else i
        ahead = less(at(lower, following), at(upper, following))
        turning_points = falling ^ ((falling << uint64(1)) | was_falling)
        was_falling = falling >> uint64(WORD - 1)
        if turning_points:
            size = select(work, size, samples, i, turning_points, negate)
        i += WORD
    if size < ROUND:  # Less than a word is left, and no load may pass the end of x.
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


@inlined
def remove_patterns(
    work: Buffer,
    size: int,
    starts_at_maximum: bool,
    end: int,
    output: Output,
    upcoming: Pointer,
) -> int:
    """One round: move the middle of every 1324 and 4231 in `work[:size]` to just before `end`.

    On alternating extrema e, with c[i] = e[i + 2] < e[i], the items i and i + 1 are such a middle
    exactly when c[i - 1] == c[i] == (e[i] is a minimum). Middles never overlap. Returns how many
    items it moved. `output` only sets the order of equal keys, and `upcoming` is the next input.
    """
    keys, indices = work
    one, top = uint64(1), uint64(WORD - 1)
    is_minimum = uint64(_EVEN_BITS) << uint64(starts_at_maximum)
    agree_carry, pair_carry = one, uint64(0)  # The first item has no left neighbour.
    removed = j = int64(0)
    ahead = less(at(keys, 2), keys)
    while j < size:
        prefetch_half_word(at(upcoming, j >> 1))  # Prefetch a little of the next input each time.
        if output.later_is_extreme:
            ahead |= is_minimum & ~less(at(keys, j), at(keys, j + 2))
        agree = ~(ahead ^ is_minimum)
        ahead = less(at(keys, j + WORD + 2), at(keys, j + WORD))
        pair = agree & ~((agree << one) | agree_carry) & first_bits(size - j - 2)
        mask = pair | (pair << one) | pair_carry
        agree_carry, pair_carry = agree >> top, pair >> top
        if mask or removed:
            kept, found = j - removed, end - removed
            partition(at(keys, kept), at(keys, found), at(keys, j), mask)
            if present(indices):
                partition(at(indices, kept), at(indices, found), at(indices, j), mask)
            removed += count_bits(mask)
        j += WORD
    return removed


@inlined
def _emit_found(found: Buffer, size: int, output: Output, count: int) -> int:
    """Order, filter and write the adjacent pairs in `found[:size]`; return the new count."""
    bars, pairs, threshold, negate = output.bars, output.pairs, output.threshold, output.negate
    j, ahead, end = int64(0), uint64(0), count + (size >> 1)
    # Without a threshold or indices, each pair only has to be put in order, unless it is a tie.
    while j < size and not (threshold or present(pairs)):
        if not order_rows(at(bars, 2 * count), at(found.keys, j), negate):
            break
        j, count = j + WORD, count + WORD // 2
    if j >= size:
        return end
    j -= WORD
    while j < size:
        mask = ahead & first_bits(size - j)
        ahead = deaths(at(found.keys, j + WORD), threshold)
        if mask:
            if present(bars):
                compress_rows(at(bars, 2 * count), at(found.keys, j), mask, negate)
            if present(pairs):
                compress_rows(at(pairs, 2 * count), at(found.indices, j), mask, False)
            count += count_bits(mask)
        j += WORD
    return count


@internal
def sieve(
    samples: Samples, work: Buffer, stack: Buffer, output: Output, count: int
) -> tuple[int, int]:
    """Reduce samples onto an empty stack; return its depth (or FOUND_NAN) and the count.

    `work` has WORK items.
    """
    out_of_line()
    work = Buffer(on_a_line(work.keys), on_a_line(work.indices))
    x, length, negate = samples.values, samples.length, samples.negate
    # Pretend that the signal arrives the other way, which makes the first sample a turning point.
    was_falling = uint64(length < 2 or flipped(x[1], negate) >= flipped(x[0], negate))
    i = size = depth = rounds_to_skip = int64(0)
    start = int64(FOUND_END)
    for k in range(WORD):  # The filler completes the last word of found pairs, and has no tie.
        work.keys[FOUND_END + k] = k
    while i < length or size:
        size, i, was_falling = _top_up(work, size, samples, i, was_falling)
        if size == FOUND_NAN:
            return size, count
        has_round, removed = size >= _FEWEST and not rounds_to_skip, int64(0)
        if has_round:
            starts_at_maximum, upcoming = work.keys[1] < work.keys[0], at(x, i + AHEAD)
            removed = remove_patterns(work, size, starts_at_maximum, start, output, upcoming)
            removed = removed or remove_swell(work, size, stack, depth, start)
        found_little = 4 * removed < size
        size, start = size - removed, start - removed
        # At the end of the input the rounds shrink, so that the pairs of several fit together.
        if found_little or i < length:
            count = _emit_found(skip(work, start), FOUND_END - start, output, count)
            start = FOUND_END
        if found_little:  # The stack takes over, which keeps the time linear.
            rounds_to_skip = _SKIPPED_ROUNDS if removed else rounds_to_skip - (rounds_to_skip > 0)
            is_residue = has_round and not removed
            depth, count = fast_push(stack, depth, work, size, is_residue, output, count)
            size = 0
    return depth, count
