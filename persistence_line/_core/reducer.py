"""The one reducer. Three operations make every feature:

    reduce(samples)        -> finished bars, residue      both ends stay open
    join(residue, residue) -> finished bars, residue
    close(residue)         -> the last bars

Each appends its bars to an output that holds `count` rows, and returns the new count. A gap closes
the samples on both its sides, as the end of a line does. So a line starts from a residue that is
just a gap, and a circle from an empty one.
"""

from typing import Literal

from numba import boolean, int64
from numba.extending import register_jitable

from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer, move, present, skip
from .._jit.simd.bits import WORD
from .._jit.simd.keys import flipped, top_key
from .._jit.simd.targets import out_of_line
from .bundles import NO_GAP, Buffer, Output, Residue, Samples, copy_item
from .ends import close_left, close_right
from .fast_push import fast_push
from .gaps import split_at_gaps, without_gaps
from .junction import close_junction, highest_place
from .sieve import ROUND, WORK
from .thinning import thin_and_sieve

# Every caller reduces this many samples at a time, so the order of the rows is always the same.
BLOCK = 1 << 19

# n samples need an output of n // 2 + EXTRA_ROWS rows, since the sieve writes whole words.
EXTRA_ROWS = WORD // 2 + 1

# The bars that never die, which `close` adds: none, each piece's minimum, or a circle's loop.
NOTHING, MINIMA, LOOP = range(3)

# Kernels take None in place of False. Numba then leaves out the junction, and compiles sooner.
Periodic = Literal[True] | None


@register_jitable
def scratch_size(length: int) -> int:
    """The items of scratch memory that `reduce` needs for `length` samples.

    They are the stack, the minima, the samples between gaps, the sieve's buffer, and the samples
    that thinning leaves.
    """
    return length + (length // 2 + 1) + length + WORK + length


@inlined
def reduce(
    samples: Samples,
    missing: Pointer | None,
    split: bool,
    scratch: Buffer,
    output: Output,
    count: int,
) -> tuple[Residue, int]:
    """Reduce samples to a residue in `scratch`. Its depth is FOUND_NAN at a NaN that is no gap.

    `missing` flags the gaps, which `split` the signal or else are skipped. If it is None, no code
    for gaps is compiled.
    """
    stack, minima = scratch, skip(scratch, samples.length)
    scratch = skip(minima, (samples.length >> 1) + 1)
    if missing is not None:
        if split:
            return split_at_gaps(samples, missing, scratch, stack, minima, output, count)
        samples, scratch = without_gaps(samples, missing, scratch), skip(scratch, samples.length)
    depth, count = thin_and_sieve(samples, scratch, stack, output, count)
    return Residue(stack, minima, depth, int64(NO_GAP), int64(0)), count


@internal
def _extend(
    residue: Residue, source: Buffer, size: int, output: Output, count: int
) -> tuple[Residue, int]:
    """Continue the last piece with a residue that has no gap."""
    out_of_line()
    stack, minima, depth, gap_at, pieces = residue
    piece, height = skip(stack, gap_at + 1), depth - (gap_at + 1)
    while size > 0:  # in parts, so that `close_left` finds its keys in the cache
        items = ROUND if size > ROUND else size
        height, count = fast_push(piece, height, source, items, boolean(True), output, count)
        if gap_at != NO_GAP:
            height, count = close_left(piece, height, output, count)
        source, size = skip(source, items), size - items
    return Residue(stack, minima, gap_at + 1 + height, gap_at, pieces), count


@internal
def _end_piece(residue: Residue, output: Output, count: int) -> tuple[Residue, int]:
    """Close the last piece on its right, at a gap or at the end of a line."""
    out_of_line()
    stack, minima, depth, gap_at, pieces = residue
    height, count = close_right(skip(stack, gap_at + 1), depth - (gap_at + 1), output, count)
    if gap_at == NO_GAP:  # The piece is still open on its left, so it stays on the stack.
        gap_at = height
    elif height:  # The piece is closed on both sides, so only its minimum is left.
        copy_item(minima, pieces, stack, gap_at + 1)
        pieces += 1
    return Residue(stack, minima, gap_at + 1, gap_at, pieces), count


@inlined
def join(left: Residue, right: Residue, output: Output, count: int) -> tuple[Residue, int]:
    """Append `right` to `left`, in the buffers of `left`."""
    if right.gap_at != NO_GAP:
        left, count = _extend(left, right.stack, right.gap_at, output, count)
        left, count = _end_piece(left, output, count)
        move(skip(left.minima, left.pieces), right.minima, right.pieces)
        left = Residue(left.stack, left.minima, left.depth, left.gap_at, left.pieces + right.pieces)
    start = right.gap_at + 1
    return _extend(left, skip(right.stack, start), right.depth - start, output, count)


@inlined
def emit_essential(births: Buffer, size: int, length: int, output: Output, count: int) -> int:
    """Write the bars that are born at `births[:size]` and die at the index `length`."""
    bars, pairs, negate = output.bars, output.pairs, output.negate
    for k in range(size):
        row = 2 * (count + k)
        if present(bars):
            bars[row] = flipped(births.keys[k], negate)
            bars[row + 1] = flipped(top_key(bars), negate)
        if present(pairs):
            pairs[row], pairs[row + 1] = births.indices[k], length
    return count + size


@internal
def close(
    residue: Residue, periodic: Periodic, essential: int, length: int, output: Output, count: int
) -> tuple[int, int]:
    """Close a line at its right end, or a circle at its junction, and add the essential bars.

    The signal has `length` samples. Returns the count before and after its essential bars.
    """
    out_of_line()
    stack, births, depth, gap_at, size = residue
    # A residue whose left end is closed is that of a line. So is that of a circle whose first
    # sample is missing, since nothing wraps around there.
    if gap_at == 0:
        residue, count = _end_piece(residue, output, count)
        size = residue.pieces if essential == MINIMA else 0
    elif periodic is not None:
        if essential == LOOP:  # It is born at the highest sample, which a circle's residue holds.
            births = skip(stack, highest_place(stack, depth))
            size = int64(gap_at == NO_GAP and depth > 0)
        elif depth:
            lowest, count = close_junction(stack, depth, gap_at, output, count)
            copy_item(births, size, stack, lowest)
            size = size + 1 if essential == MINIMA else 0
    return count, emit_essential(births, size, length, output, count)
