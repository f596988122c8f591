"""The one reducer. Three operations make every feature:

    reduce(samples)        -> finished bars, residue      both ends open
    join(residue, residue) -> finished bars, residue
    close(residue)         -> the last bars

Each appends its bars to an output that holds `count` rows, and returns the new count. A line is a
circle with a gap before its first sample.
"""

from typing import Any

from numba import boolean, int64
from numpy.typing import NDArray

from .._jit.decorators import allocating_entry, inlined, internal, pasted
from .._jit.pointers import address, keep_alive, move, null_like, present, skip
from .._jit.simd.bits import WORD
from .._jit.simd.keys import flipped, top_key
from .._jit.simd.targets import out_of_line
from .bundles import NO_GAP, Buffer, Output, Residue, Samples, copy_item, new_buffer, part
from .ends import close_left, close_right
from .gaps import reduce_pieces, without_gaps
from .junction import close_junction
from .runs import reduce_run
from .sieve import FOUND_NAN, ROUND, WORK
from .stack import highest_place, push

# Samples that are reduced on their own, by every route. So the order of the rows depends on no
# route or thread count.
BLOCK = 1 << 19

EXTRA_ROWS = WORD // 2 + 1  # n samples need an output of n // 2 + EXTRA_ROWS rows

# The bars that never die, which `close` adds: none, each piece's minimum, or a circle's loop.
NOTHING, MINIMA, LOOP = range(3)


@pasted
def reduce(
    samples: Samples,
    missing: NDArray | None,
    origin: int,
    split: bool,
    spare: Buffer,
    stack: Buffer,
    minima: Buffer,
    output: Output,
    count: int,
) -> tuple[Residue, int]:
    """Reduce n samples, with both ends open. After a NaN that is no gap, the depth is FOUND_NAN.

    `missing` flags the gaps from the index `origin` on, which `split` the domain or are skipped.
    If it is None, no code for gaps is compiled. `spare` has WORK + n items, and with gaps n more;
    `stack` has n, and `minima` n // 2 + 1.
    """
    if missing is not None:
        gaps = skip(address(missing), samples.position - origin)
        if split:
            return reduce_pieces(samples, gaps, spare, stack, minima, output, count)
        samples, spare = without_gaps(samples, gaps, spare), skip(spare, samples.length)
    depth, count = reduce_run(samples, spare, stack, output, count)
    return Residue(stack, minima, depth, int64(NO_GAP), int64(0)), count


@internal
def _extend(
    residue: Residue, run: Buffer, size: int, output: Output, count: int
) -> tuple[Residue, int]:
    """Continue the last piece with the residue of a run."""
    out_of_line()
    stack, minima, depth, gap, pieces = residue
    piece, height = skip(stack, gap + 1), depth - (gap + 1)
    for start in range(0, size, ROUND):  # what `close_left` takes is then still in the cache
        next_part, items = skip(run, start), min(ROUND, size - start)
        height, count = push(piece, height, next_part, items, boolean(True), output, count)
        if gap != NO_GAP:
            height, count = close_left(piece, height, output, count)
    return Residue(stack, minima, gap + 1 + height, gap, pieces), count


@internal
def _cut(residue: Residue, output: Output, count: int) -> tuple[Residue, int]:
    """End the last piece with a gap."""
    out_of_line()
    stack, minima, depth, gap, pieces = residue
    height, count = close_right(skip(stack, gap + 1), depth - (gap + 1), output, count)
    if gap == NO_GAP:  # the piece is still open on its left, and waits
        gap = height
    elif height:  # closed on both sides, it is down to its minimum
        copy_item(minima, pieces, stack, gap + 1)
        pieces += 1
    return Residue(stack, minima, gap + 1, gap, pieces), count


@pasted
def join(left: Residue, right: Residue, output: Output, count: int) -> tuple[Residue, int]:
    """Append `right` to `left`, in the buffers of `left`."""
    if right.gap != NO_GAP:
        left, count = _extend(left, right.stack, right.gap, output, count)
        left, count = _cut(left, output, count)
        move(skip(left.minima, left.pieces), right.minima, right.pieces)
        left = Residue(left.stack, left.minima, left.depth, left.gap, left.pieces + right.pieces)
    start = right.gap + 1
    return _extend(left, skip(right.stack, start), right.depth - start, output, count)


@inlined
def emit_essential(births: Buffer, size: int, length: int, output: Output, count: int) -> int:
    """Write the bars that are born at `births[:size]`, and die at the index `length`."""
    for k in range(size):
        if present(output.bars):
            output.bars[2 * count] = flipped(births.keys[k], output.negate)
            output.bars[2 * count + 1] = flipped(top_key(output.bars), output.negate)
        if present(output.pairs):
            output.pairs[2 * count], output.pairs[2 * count + 1] = births.indices[k], length
        count += 1
    return count


@internal
def close(
    residue: Residue, essential: int, length: int, output: Output, count: int
) -> tuple[int, int]:
    """End a signal of `length` samples; return the count before and after its essential bars."""
    out_of_line()
    stack, births, depth, gap, size = residue
    if essential == LOOP:  # it closes at the highest sample, which the residue of a circle holds
        births, size = skip(stack, highest_place(stack, depth)), int64(gap == NO_GAP and depth > 0)
    elif gap == 0:  # nothing waits for the last piece
        residue, count = _cut(residue, output, count)
        size = residue.pieces
    elif depth:
        lowest, count = close_junction(stack, depth, gap, output, count)
        copy_item(births, size, stack, lowest)
        size += 1
    return count, emit_essential(births, 0 if essential == NOTHING else size, length, output, count)


def scratch_size(length: int) -> int:
    """The items that `reduce_and_close` needs: two stacks, two sets of minima and the spare."""
    return 2 * (length + 1) + 2 * (length // 2 + 2) + WORK + 2 * length


_scratch_size = inlined(scratch_size)


@pasted
def reduce_and_close(
    signal: Samples,
    missing: NDArray | None,
    split: bool,
    periodic: bool,
    essential: int,
    scratch: Buffer,
    output: Output,
    count: int,
) -> tuple[int, int]:
    """All bars of a signal. Returns as `close` does, or FOUND_NAN twice."""
    length, places, pieces = signal.length, signal.length + 1, signal.length // 2 + 2
    block_stack, minima = skip(scratch, places), skip(scratch, 2 * places)
    block_minima, spare = skip(minima, pieces), skip(minima, 2 * pieces)
    gap = NO_GAP if periodic else 0
    residue = Residue(scratch, minima, gap + 1, gap, int64(0))
    for start in range(0, length, BLOCK):
        block = part(signal, start, min(start + BLOCK, length))
        rest, count = reduce(
            block, missing, 0, split, spare, block_stack, block_minima, output, count
        )
        if rest.depth == FOUND_NAN:
            return FOUND_NAN, FOUND_NAN
        residue, count = join(residue, rest, output, count)
    return close(residue, essential, signal.position + length, output, count)


@allocating_entry
def reduce_whole(
    x: NDArray,
    periodic: bool,
    negate: bool,
    threshold: Any,
    essential: int,
    bars: NDArray,
    pairs: NDArray,
) -> int:
    """Write all rows of a contiguous signal; return their count, or FOUND_NAN.

    Of `bars` and `pairs`, one that is not wanted is empty.
    """
    scratch, memory = new_buffer(_scratch_size(len(x)), address(x), len(pairs) > 0)
    output = Output(address(bars), address(pairs), threshold, negate)
    signal = Samples(address(x), null_like(scratch.indices), len(x), int64(0), negate)
    _, count = reduce_and_close(signal, None, False, periodic, essential, scratch, output, int64(0))
    keep_alive(memory)
    return count
