"""The sieve: it removes most patterns without branching, and pushes the rest on the stack.

On noise the stack mispredicts about one branch for each sample. The sieve compares 64 keys at once
into the bits of one integer, a word, and moves the keys that those bits select. It stands for this:

    e = []
    while samples or e:
        append turning points to e, until it has ROUND of them      # _append_turning_points
        for i in range(1, len(e) - 2):                              # remove_patterns
            if e[i - 1 : i + 3] is a 1324 or a 4231:
                mark e[i] and e[i + 1]
        move the marked pairs from e to the output                  # _emit_found
        if they were less than a quarter of e:
            push e on the stack, and empty it                       # fast_push

One pass over e is a round. The extrema e and the pairs that a round finds share one buffer:

    0            size                     start        FOUND_END
    | extrema ... | -> .............. <- | found pairs | filler | only read |

Each loop computes its next word while it moves the keys of the current one. So it reads up to two
words beyond the extrema, and beyond the found pairs.
"""

from typing import Any

from numba import boolean, int64, uint64

from .._jit.decorators import inlined, internal
from .._jit.pointers import (
    CACHE_LINE,
    Pointer,
    at,
    cache_aligned,
    move,
    not_null,
    null_like,
    prefetch_half_word,
    prefetch_word,
    skip,
)
from .._jit.simd.bits import WORD, count_bits, first_bits, highest_bit, lowest_bit
from .._jit.simd.compare import equal, extremes, has_nan, kept_deaths, less, order_rows
from .._jit.simd.keys import flipped, is_closer_than
from .._jit.simd.targets import compress, compress_counting, compress_rows, out_of_line, partition
from .._jit.simd.vectors import OVERRUN
from .bundles import Buffer, Output, Samples, copy_sample, output_to, slice_of
from .stack import push

# The extrema of a round, few enough for the L1 cache. This number fixes the order of the rows, so
# it depends on no dtype or CPU.
ROUND = 1024

_EXTREMA_ROOM = ROUND + WORD + 2 * WORD  # The last word may pass ROUND, and two more are read.
_FOUND_ROOM = ROUND + WORD + OVERRUN
FOUND_END = _EXTREMA_ROOM + _FOUND_ROOM
_KEYS_PER_CACHE_LINE = CACHE_LINE // 4  # The smallest keys have 4 bytes.
# The whole buffer has room to start on a cache line.
SIEVE_BUFFER = FOUND_END + 2 * WORD + _KEYS_PER_CACHE_LINE

FOUND_NAN = -1  # in place of a depth or a count
_PREFETCH_DISTANCE = 8 * WORD  # samples between a prefetch and its use

_FEWEST_FOR_A_ROUND = 16  # Fewer extrema than this go straight to the stack.
LITTLE = 4  # A round finds little if it removes fewer than one extremum in this many.
# After a round that finds few patterns, this many buffers go straight to the stack. A round that
# finds none is worth repeating, since it shows that the buffer is a residue, which can be copied.
_SKIPPED_ROUNDS = 3
_EVEN_BITS = 0x5555555555555555

_FIRST_PUSHES = 8  # samples of a residue that are pushed before trying to copy the rest

_PROBES = 16  # words that are looked at, to decide whether thinning pays
THINNED_FROM = 4 * _PROBES * WORD  # samples that repay those looks


@inlined
def thin_and_sieve(
    samples: Samples, scratch: Buffer, stack: Buffer, output: Output, count: int
) -> tuple[int, int]:
    """Do as `sieve`, with SIEVE_BUFFER + `length` items of `scratch`."""
    if output.threshold and samples.length >= THINNED_FROM:
        samples = _thinned(samples, output.threshold, skip(scratch, SIEVE_BUFFER))
    return sieve(samples, scratch, stack, output, count)


@internal
def sieve(
    samples: Samples, work: Buffer, stack: Buffer, output: Output, count: int
) -> tuple[int, int]:
    """Reduce samples onto an empty stack; return its depth (or FOUND_NAN) and the count.

    `work` has SIEVE_BUFFER items.
    """
    out_of_line()
    work = Buffer(cache_aligned(work.keys), cache_aligned(work.indices))
    x = samples.values
    length = samples.length
    negate = samples.negate
    # Pretend that the signal arrives the other way, which makes the first sample a turning point.
    was_falling = uint64(length < 2 or flipped(x[1], negate) >= flipped(x[0], negate))
    i = size = depth = rounds_to_skip = int64(0)
    start = int64(FOUND_END)
    for k in range(WORD):  # Distinct keys fill up the last word of found pairs.
        work.keys[FOUND_END + k] = k
    while i < length or size:
        size, i, was_falling = _append_turning_points(work, size, samples, i, was_falling)
        if size == FOUND_NAN:
            return size, count
        has_round = size >= _FEWEST_FOR_A_ROUND and not rounds_to_skip
        removed = int64(0)
        if has_round:
            starts_at_maximum = work.keys[1] < work.keys[0]
            upcoming = at(x, i + _PREFETCH_DISTANCE)
            removed = remove_patterns(work, size, starts_at_maximum, start, output, upcoming)
            if not removed:
                removed = _remove_swell(work, size, stack, depth, start)
        found_little = LITTLE * removed < size
        size -= removed
        start -= removed
        # After the last sample the rounds get ever smaller, so their pairs can be written at once.
        if found_little or i < length:
            count = _emit_found(skip(work, start), FOUND_END - start, output, count)
            start = FOUND_END
        if found_little:  # The stack takes over, which keeps the time linear.
            if removed:
                rounds_to_skip = _SKIPPED_ROUNDS
            elif rounds_to_skip:
                rounds_to_skip -= 1
            is_residue = has_round and not removed
            depth, count = fast_push(stack, depth, work, size, is_residue, output, count)
            size = 0
    return depth, count


@inlined
def _append_turning_points(
    work: Buffer, size: int, samples: Samples, i: int, was_falling: int
) -> tuple[int, ...]:
    """Append turning points from sample `i` on, for a full round. The last sample is one too.

    Returns the new size (or FOUND_NAN), `i` and `was_falling`.
    """
    x = samples.values
    last = samples.length - 1
    negate = samples.negate
    # The keys fall from i to i + 1 where `lower[i] < upper[i]`.
    lower, upper = (x, at(x, 1)) if negate else (at(x, 1), x)
    ahead = less(at(lower, i), at(upper, i)) if i + WORD <= last else uint64(0)
    while size < ROUND and i + WORD <= last:
        prefetch_word(at(x, i + _PREFETCH_DISTANCE))
        if has_nan(at(x, i)):
            return FOUND_NAN, i, was_falling
        falling = ahead
        following = i + WORD if i + 2 * WORD <= last else i
        ahead = less(at(lower, following), at(upper, following))
        turning_points = falling ^ ((falling << uint64(1)) | was_falling)
        was_falling = falling >> uint64(WORD - 1)
        if turning_points:
            size = append_selected(work, size, samples, i, turning_points, negate)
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
def append_selected(
    target: Buffer, size: int, samples: Samples, i: int, mask: int, negate: bool
) -> int:
    """Append those of the 64 samples from `i` on that `mask` selects; return the new size."""
    compress(at(target.keys, size), at(samples.values, i), mask, negate)
    if not_null(samples.indices):
        compress(at(target.indices, size), at(samples.indices, i), mask, negate=False)
    elif not_null(target.indices):
        compress_counting(at(target.indices, size), samples.position + i, mask, negate=False)
    return size + count_bits(mask)


@inlined
def remove_patterns(
    work: Buffer, size: int, starts_at_maximum: bool, end: int, output: Output, upcoming: Pointer
) -> int:
    """One round: move the middle of every 1324 and 4231 in `work[:size]` to just before `end`.

    On alternating extrema e, with c[i] = e[i + 2] < e[i], the items i and i + 1 are such a middle
    exactly when c[i - 1] == c[i] == (e[i] is a minimum). Middles never overlap. Returns how many
    items it moved. `output` only sets the order of equal keys, and `upcoming` is the next input.
    """
    keys, indices = work
    one = uint64(1)
    top = uint64(WORD - 1)
    is_minimum = uint64(_EVEN_BITS) << uint64(starts_at_maximum)
    # A carry is the last bit of the word before. The first item has no left neighbour.
    agree_carry = one
    pair_carry = uint64(0)
    removed = j = int64(0)
    ahead = less(at(keys, 2), keys)  # These are the bits c of the coming word.
    while j < size:
        prefetch_half_word(at(upcoming, j >> 1))  # Prefetch a little of the next input each time.
        if output.later_is_extreme:
            ahead |= is_minimum & ~less(at(keys, j), at(keys, j + 2))
        agree = ~(ahead ^ is_minimum)  # Here c[i] == (e[i] is a minimum).
        ahead = less(at(keys, j + WORD + 2), at(keys, j + WORD))
        pair = agree & ~((agree << one) | agree_carry) & first_bits(size - j - 2)
        mask = pair | (pair << one) | pair_carry  # It has both items of each middle.
        agree_carry, pair_carry = agree >> top, pair >> top
        if mask or removed:
            kept, found = j - removed, end - removed
            partition(at(keys, kept), at(keys, found), at(keys, j), mask)
            if not_null(indices):
                partition(at(indices, kept), at(indices, found), at(indices, j), mask)
            removed += count_bits(mask)
        j += WORD
    return removed


@inlined
def _remove_swell(work: Buffer, size: int, stack: Buffer, depth: int, end: int) -> int:
    """Move the bars of a swell from `work[:size]` to just before `end`, and count the items moved.

    A swell is a zigzag that expands within an earlier, larger swing. A round finds at most one of
    its bars, but every other step is one. The buffer must hold no pattern, and continue the stack.

        the stack ends with 99 50, and the buffer is 52 48 54 46 56 44
        50 52 lie between 99 and 48, then 48 54 between 99 and 46, then 46 56 between 99 and 44
    """
    e = work.keys
    keys = stack.keys
    # Without a pattern, a buffer whose last step expands does so throughout.
    if depth < 3 or not _is_between(e[size - 2], e[size - 3], e[size - 1]):
        return 0
    for first in range(1, 3):  # One or two items of the zigzag may be on the stack already.
        removed = (size - 1 - first) // 2 * 2  # Only whole pairs go, and the last item stays.
        inner, outer = keys[depth - first], keys[depth - first - 1]  # 50 and 99 in the example
        starts_beyond = _is_between(e[first], inner, e[first + 1])
        if starts_beyond and _is_between(e[first], e[first + removed - 1], outer):
            move(skip(work, end - removed), skip(work, first), removed)
            move(skip(work, first), skip(work, first + removed), size - first - removed)
            return removed
    return 0


@inlined
def _is_between(a: float, key: float, b: float) -> bool:
    return (a < key) & (key < b) | (a > key) & (key > b)


@inlined
def _emit_found(found: Buffer, size: int, output: Output, count: int) -> int:
    """Order, filter and write the adjacent pairs in `found[:size]`; return the new count."""
    bars = output.bars
    pairs = output.pairs
    threshold = output.threshold
    negate = output.negate
    j = int64(0)
    ahead = uint64(0)
    end = count + (size >> 1)
    # Without a threshold or indices, each pair only has to be put in order, unless it is a tie.
    while j < size and not (threshold or not_null(pairs)):
        if not order_rows(at(bars, 2 * count), at(found.keys, j), negate):
            break
        j += WORD
        count += WORD // 2
    if j >= size:
        return end
    j -= WORD  # The first pass of the loop only computes the word at j.
    while j < size:
        mask = ahead & first_bits(size - j)
        ahead = kept_deaths(at(found.keys, j + WORD), threshold)
        if mask:
            if not_null(bars):
                compress_rows(at(bars, 2 * count), at(found.keys, j), mask, negate)
            if not_null(pairs):
                compress_rows(at(pairs, 2 * count), at(found.indices, j), mask, negate=False)
            count += count_bits(mask)
        j += WORD
    return count


@internal
def fast_push(
    stack: Buffer,
    depth: int,
    source: Buffer,
    size: int,
    is_residue: bool,
    output: Output,
    count: int,
) -> tuple[int, int]:
    """Do as `push`, but faster. `is_residue` says that the source holds no pattern.

    A new pattern must then begin among the old samples. Once three new ones in a row have gone on
    the stack without removing anything, none can, and the rest is copied. We try 8, 32, and so on.

        the stack is 0 99 40, and the residue is 50 10 90 20 80 30 70 35 60
        50 10 arrive, and finish the bar (40, 50)
        90 20 80 arrive, and remove nothing, so 30 70 35 60 can be copied
    """
    out_of_line()
    first_row = count
    done = int64(0)
    step = _FIRST_PUSHES if is_residue else size
    while done < size:
        step = min(step, size - done)
        depth_before = depth
        depth, count = _push_as_keys(stack, depth, skip(source, done), step, output, count)
        done += step
        if depth == depth_before + step:  # Nothing has left the stack.
            break
        step *= 4
    move(skip(stack, depth), skip(source, done), size - done)
    if output.negate and not_null(output.bars):
        for item in range(2 * first_row, 2 * count):
            output.bars[item] = flipped(output.bars[item], output.negate)
    return depth + size - done, count


@inlined
def _push_as_keys(
    stack: Buffer, depth: int, source: Buffer, size: int, output: Output, count: int
) -> tuple[int, int]:
    """Write the bars as keys. Negating them after the loop is 10% faster.

    `push` is compiled twice here, so that the copy for values alone has no test for indices.
    """
    bars = output.bars
    pairs = output.pairs
    threshold = output.threshold
    if not_null(bars) and not not_null(stack.indices):
        keys_alone = Buffer(stack.keys, null_like(pairs))
        values_alone = output_to(bars, null_like(pairs), threshold, negate=boolean(False))
        return push(keys_alone, depth, source, size, values_alone, count)
    as_keys = Output(
        bars, pairs, threshold, negate=boolean(False), later_is_extreme=output.later_is_extreme
    )
    return push(stack, depth, source, size, as_keys, count)


@internal
def _thinned(samples: Samples, threshold: Any, target: Buffer) -> Samples:
    """If most words of 64 samples are quiet, replace each of those by its minimum and maximum.

    A word is quiet if its range is under the threshold. Its other samples then belong to bars that
    are too short, whatever surrounds it. The result is in `target`, unless it is `samples` itself.
    """
    out_of_line()
    x = samples.values
    length = samples.length
    quiet = 0
    for probe in range(_PROBES):
        low, high = extremes(at(x, probe * (length // _PROBES)))
        quiet += is_closer_than(low, high, threshold)
    if 2 * quiet <= _PROBES:
        return samples
    i = size = int64(0)
    while i + WORD <= length:
        word = slice_of(samples, i, i + WORD)
        prefetch_word(at(word.values, _PREFETCH_DISTANCE))
        low, high = extremes(word.values)
        if is_closer_than(low, high, threshold) and not has_nan(word.values):
            if samples.negate:
                low, high = high, low
            # Of equal keys the first is the lowest, and the last the highest.
            lowest = lowest_bit(equal(word.values, low))
            highest = highest_bit(equal(word.values, high))
            copy_sample(target, size, word, min(lowest, highest))
            copy_sample(target, size + 1, word, max(lowest, highest))
            size += 2
        else:
            size = append_selected(target, size, samples, i, mask=~uint64(0), negate=boolean(False))
        i += WORD
    for k in range(i, length):
        copy_sample(target, size, samples, k)
        size += 1
    return Samples(target.keys, target.indices, size, samples.position, samples.negate)
