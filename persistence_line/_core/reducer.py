"""The one reducer, as three operations:

    reduce(samples)        -> finished bars, residue      both ends stay open
    join(residue, residue) -> finished bars, residue
    close(residue)         -> the last bars

Each appends its bars to an output that holds `count` rows, and returns the new count. A gap closes
the samples on both its sides, as the end of a line does. So a line starts from a residue that is
just a gap, and a circle from an empty one. `missing` has a flag for each sample, or is None.

The kernels that Python calls come last; for long signals, see `segments`. Their `x` holds
contiguous keys, and their `memory` as many 64-bit integers as `scratch_items` asks for.
"""

from typing import Any, Literal

from numba import boolean, int64
from numba.extending import register_jitable
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined, internal
from .._jit.pointers import Pointer, address, at, move, not_null, null_like, skip
from .._jit.simd.bits import WORD
from .._jit.simd.compare import flags
from .._jit.simd.keys import flipped, top_key
from .._jit.simd.targets import out_of_line, out_of_line_for_speed
from .bundles import (
    NO_GAP,
    Buffer,
    Output,
    OutputArrays,
    Residue,
    Samples,
    buffer_of,
    copy_item,
    copy_sample,
    output_of,
    output_to,
    samples_of,
    scratch_items,
    scratch_of,
    slice_of,
)
from .junction import close_junction
from .sieve import FOUND_NAN, ROUND, SIEVE_BUFFER, append_selected, fast_push, sieve, thin_and_sieve
from .stack import close_left, close_right

# Every caller reduces this many samples at a time, so the order of the rows is always the same.
BLOCK = 1 << 19

# n samples need an output of n // 2 + EXTRA_ROWS rows, since the sieve writes whole words.
EXTRA_ROWS = WORD // 2 + 1

# The bars that never die, which `close` adds: none, each piece's minimum, or a circle's loop.
NOTHING, MINIMA, LOOP = range(3)

# The columns of `row_numbers`, which tells where in the output the rows of each signal are.
FIRST_ROW, FIRST_ESSENTIAL_ROW, END_ROW, ROW_NUMBERS = range(4)

# Kernels take None in place of False. Numba then leaves out the junction, and compiles sooner.
Periodic = Literal[True] | None

# The keys and indices of the stack, those of the minima, and then depth, `gap_at` and pieces. This
# is flat because Numba 0.59 and 0.60 tell the types of tuples apart by a description of at most 40
# bytes. With a longer one they may run the machine code for other types.
ResidueTuple = tuple[NDArray, NDArray, NDArray, NDArray, int, int, int]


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
    stack = scratch
    minima = skip(scratch, samples.length)
    scratch = skip(minima, _most_pieces(samples.length))
    if missing is not None:
        if split:
            return _split_at_gaps(samples, missing, scratch, stack, minima, output, count)
        target = scratch
        scratch = skip(target, samples.length)
        samples = _without_gaps(samples, missing, target)
    depth, count = thin_and_sieve(samples, scratch, stack, output, count)
    return Residue(stack, minima, depth, gap_at=int64(NO_GAP), pieces=int64(0)), count


@register_jitable
def scratch_size(length: int) -> int:
    """The items of scratch memory that `reduce` needs for `length` samples."""
    stack = without_gaps = thinned = length
    return stack + _most_pieces(length) + without_gaps + SIEVE_BUFFER + thinned


@register_jitable
def _most_pieces(length: int) -> int:
    """Gaps can cut `length` samples into at most this many pieces, each of which has a minimum."""
    return (length >> 1) + 1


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


@internal
def _extend(
    residue: Residue, source: Buffer, size: int, output: Output, count: int
) -> tuple[Residue, int]:
    """Continue the last piece with a residue that has no gap."""
    out_of_line()
    stack, minima, depth, gap_at, pieces = residue
    piece = skip(stack, gap_at + 1)
    height = depth - (gap_at + 1)
    while size > 0:  # in parts, so that `close_left` finds its keys in the cache
        items = ROUND if size > ROUND else size
        height, count = fast_push(
            piece, height, source, items, is_residue=boolean(True), output=output, count=count
        )
        if gap_at != NO_GAP:
            height, count = close_left(piece, height, output, count)
        source = skip(source, items)
        size -= items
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


@internal
def close(
    residue: Residue, periodic: Periodic, essential: int, length: int, output: Output, count: int
) -> tuple[int, int]:
    """Close a line at its right end, or a circle at its junction, and add the essential bars.

    The signal has `length` samples. Returns the count before and after its essential bars.
    """
    out_of_line()
    stack, births, depth, gap_at, size = residue  # The essential bars are born at `births[:size]`.
    # A residue whose left end is closed is that of a line. So is that of a circle whose first
    # sample is missing, since nothing wraps around there.
    if gap_at == 0:
        residue, count = _end_piece(residue, output, count)
        size = residue.pieces if essential == MINIMA else 0
    elif periodic is not None:
        if essential == LOOP:  # It is born at the highest sample, which a circle's residue holds.
            births = skip(stack, _highest_item(stack, depth))
            size = int64(gap_at == NO_GAP and depth > 0)
        elif depth:
            lowest, count = close_junction(stack, depth, gap_at, output, count)
            copy_item(births, size, stack, lowest)
            size = size + 1 if essential == MINIMA else 0
    return count, _emit_essential(births, size, length, output, count)


@inlined
def _highest_item(stack: Buffer, depth: int) -> int:
    highest = 0
    for place in range(depth):
        highest = place if stack.keys[place] >= stack.keys[highest] else highest
    return highest


@inlined
def _emit_essential(births: Buffer, size: int, length: int, output: Output, count: int) -> int:
    """Write the bars that are born at `births[:size]` and die at the index `length`."""
    bars = output.bars
    pairs = output.pairs
    negate = output.negate
    for k in range(size):
        row = 2 * (count + k)
        if not_null(bars):
            bars[row] = flipped(births.keys[k], negate)
            bars[row + 1] = flipped(top_key(bars), negate)
        if not_null(pairs):
            pairs[row], pairs[row + 1] = births.indices[k], length
    return count + size


@internal
def _without_gaps(samples: Samples, missing: Pointer, target: Buffer) -> Samples:
    """For "omit": copy the samples that are not missing to `target`."""
    length = samples.length
    size = int64(0)
    for i in range(0, length - WORD + 1, WORD):
        present = ~flags(at(missing, i))
        size = append_selected(target, size, samples, i, present, negate=boolean(False))
    for i in range(length - length % WORD, length):
        copy_sample(target, size, samples, i)
        size += not missing[i]
    return Samples(target.keys, target.indices, size, samples.position, samples.negate)


@internal
def _split_at_gaps(
    samples: Samples,
    missing: Pointer,
    scratch: Buffer,
    stack: Buffer,
    minima: Buffer,
    output: Output,
    count: int,
) -> tuple[Residue, int]:
    """For "split": reduce the piece before the first gap, those between gaps, and the last."""
    out_of_line()
    length = samples.length
    first_gap = _next_gap(missing, int64(0), length)
    first_piece = slice_of(samples, int64(0), first_gap)
    depth, count = thin_and_sieve(first_piece, scratch, stack, output, count)
    if first_gap == length or depth == FOUND_NAN:
        return Residue(stack, minima, depth, gap_at=int64(NO_GAP), pieces=int64(0)), count
    gap_at, count = close_right(stack, depth, output, count)

    last_gap = length - 1
    while not missing[last_gap]:
        last_gap -= 1
    inner = slice_of(samples, first_gap + 1, last_gap + 1)
    rest = skip(stack, gap_at + 1)
    pieces, count = _finish_inner_pieces(
        inner, at(missing, first_gap + 1), scratch, rest, minima, output, count
    )

    last_piece = slice_of(samples, last_gap + 1, length)
    depth, count = thin_and_sieve(last_piece, scratch, rest, output, count)
    if depth == FOUND_NAN:
        return Residue(stack, minima, depth, gap_at, pieces), count
    depth, count = close_left(rest, depth, output, count)
    return Residue(stack, minima, gap_at + 1 + depth, gap_at, pieces), count


@inlined
def _next_gap(missing: Pointer, start: int, stop: int) -> int:
    while start + WORD <= stop and not flags(at(missing, start)):
        start += WORD
    while start < stop and not missing[start]:
        start += 1
    return start


@internal
def _finish_inner_pieces(
    samples: Samples,
    missing: Pointer,
    scratch: Buffer,
    stack: Buffer,
    minima: Buffer,
    output: Output,
    count: int,
) -> tuple[int, int]:
    """Finish samples that follow a gap and end with one; return their pieces and the count.

    With the top key at each gap, all pieces pass the sieve as one line. A bar that dies at a gap
    is then born at the minimum of a piece, and is dropped.
    """
    out_of_line()
    length = samples.length
    first = count
    start = int64(0)
    pieces, has_top_samples = _fill_gaps(
        samples, missing, top_key(stack.keys), scratch.keys, minima
    )
    filled = Samples(
        scratch.keys, null_like(scratch.indices), length, samples.position, negate=False
    )
    # If a sample has the top key too, it cannot be told from a gap. Then the pieces go one by one.
    while start < length:
        stop = _next_gap(missing, start, length) if has_top_samples else length
        line = slice_of(filled, start, stop)
        depth, count = thin_and_sieve(line, skip(scratch, length), stack, output, count)
        depth, count = close_left(stack, depth, output, count)
        depth, count = close_right(stack, depth, output, count)
        start = stop + 1
    if not has_top_samples:
        count = _drop_deaths_at_gaps(output, first, count, at(missing, -samples.position))
    return pieces, count


@internal
def _fill_gaps(
    samples: Samples, missing: Pointer, top: float, keys: Pointer, minima: Buffer
) -> tuple[int, bool]:
    """Write the keys, with the highest key `top` at each gap, and the minimum of each piece.

    Returns the number of pieces, and whether a sample has the top key too. Gaps may fall
    anywhere, so the loops have no branch: `floor` is the top key at a gap, and else the bottom one.
    """
    # If LLVM inlined this, it would know the value of `top`, and choose `floor` by a branch.
    out_of_line_for_speed()
    tops = int64(0)
    for i in range(samples.length):
        key = flipped(samples.values[i], samples.negate)
        tops += (key == top) & (missing[i] == 0)
        keys[i] = top if missing[i] else key
    pieces = int64(0)
    lowest = top
    lowest_at = int64(0)
    was_gap = True
    for i in range(samples.length):
        is_gap = missing[i] != 0
        minima.keys[pieces] = lowest
        if not_null(minima.indices):
            minima.indices[pieces] = samples.position + lowest_at
        pieces += is_gap & (not was_gap)
        key = keys[i]
        floor = flipped(top, not is_gap)
        lowest_at = i if (key < lowest) | was_gap else lowest_at
        lowest = key if key < lowest else lowest
        lowest = lowest if lowest > floor else floor  # A gap starts the next piece.
        was_gap = is_gap
    return pieces, tops > 0


@internal
def _drop_deaths_at_gaps(output: Output, first: int, count: int, missing_at: Pointer) -> int:
    """Filter the rows from `first` on; return the new count. `missing_at` takes an index."""
    out_of_line_for_speed()
    bars = output.bars
    pairs = output.pairs
    kept = first
    top = flipped(top_key(bars), output.negate)
    for row in range(first, count):
        stays = not missing_at[pairs[2 * row + 1]] if not_null(pairs) else bars[2 * row + 1] != top
        if not_null(bars):
            bars[2 * kept], bars[2 * kept + 1] = bars[2 * row], bars[2 * row + 1]
        if not_null(pairs):
            pairs[2 * kept], pairs[2 * kept + 1] = pairs[2 * row], pairs[2 * row + 1]
        kept += stays
    return kept


@entry
def reduce_short_signal(
    x: NDArray,
    periodic: Periodic,
    negate: bool,
    threshold: Any,
    essential: int,
    memory: NDArray,
    bars: NDArray,
    pairs: NDArray,
) -> int:
    """Write all rows of a signal, and return their count, or FOUND_NAN at a gap.

    Most programs wait for this kernel first, so it leaves out all that it can: blocks, thinning,
    and if `periodic` is None, the junction. `memory` has the `short_scratch_size` of `x`.
    """
    output = output_to(address(bars), address(pairs), threshold, negate)
    signal = samples_of(x, position=int64(0), output=output)
    minimum = scratch_of(address(memory), len(memory), signal, output)
    stack = skip(minimum, 1)
    depth, count = sieve(signal, skip(stack, len(x)), stack, output, count=int64(0))
    if depth == FOUND_NAN:
        return depth
    if periodic is not None:
        residue = Residue(stack, minimum, depth, gap_at=int64(NO_GAP), pieces=int64(0))
        _, count = close(residue, periodic, essential, len(x), output, count)
        return count
    depth, count = close_left(stack, depth, output, count)
    depth, count = close_right(stack, depth, output, count)
    return _emit_essential(stack, depth if essential == MINIMA else 0, len(x), output, count)


def short_scratch_size(length: int, has_indices: bool) -> int:
    """The items that `reduce_short_signal` needs: one minimum, a stack, and the sieve's buffer."""
    return scratch_items(1 + length + SIEVE_BUFFER, has_indices)


@entry
def reduce_batch(
    x: NDArray,
    missing: NDArray | None,
    split: bool,
    periodic: Periodic,
    essential: int,
    stretches: NDArray,
    thresholds: NDArray,
    memory: NDArray,
    arrays: OutputArrays,
    row_numbers: NDArray,
) -> bool:
    """Write the rows of `x[start:stop]` for each row of `stretches`; return False at a NaN.

    Users' compiled functions call it too, with one stretch. The output has room for the rows of
    all stretches only if they do not overlap.

    Unless `thresholds` is empty, it has one for each stretch, in place of that of the output.
    `row_numbers` gets each signal's first row, its first essential row, and the end of its rows.
    `memory` has the `batch_scratch_size` of the longest signal.
    """
    output = output_of(arrays)
    samples = samples_of(x, position=int64(0), output=output)
    stack = scratch_of(address(memory), len(memory), samples, output)
    gap_at = NO_GAP if periodic else 0
    count = int64(0)
    for k in range(len(stretches)):
        start, end = stretches[k, 0], stretches[k, 1]
        if len(thresholds):
            output = output_to(output.bars, output.pairs, thresholds[k], output.negate)
        row_numbers[k, FIRST_ROW] = count
        stack_size, minima_size = _residue_sizes(end - start)
        minima = skip(stack, stack_size)
        scratch = skip(minima, minima_size)
        residue = Residue(stack, minima, depth=gap_at + 1, gap_at=gap_at, pieces=int64(0))
        while start < end:
            block = slice_of(samples, start, start + BLOCK if start + BLOCK < end else end)
            gaps = skip(address(missing), start)
            rest, count = reduce(block, gaps, split, scratch, output, count)
            if rest.depth == FOUND_NAN:
                return False
            residue, count = join(residue, rest, output, count)
            start += BLOCK
        first_essential, count = close(residue, periodic, essential, end, output, count)
        row_numbers[k, FIRST_ESSENTIAL_ROW] = first_essential
        row_numbers[k, END_ROW] = count
    return True


@register_jitable
def batch_scratch_size(length: int, has_indices: bool) -> int:
    """The items that `reduce_batch` needs: a stack, its minima, and the scratch of `reduce`."""
    stack_size, minima_size = _residue_sizes(length)
    return scratch_items(stack_size + minima_size + scratch_size(length), has_indices)


@register_jitable
def _residue_sizes(length: int) -> tuple[int, int]:
    """The room for a signal's stack and minima. The gap at the start of a line takes one item."""
    return length + 1, _most_pieces(length) + 1


@entry
def join_residues(
    left: ResidueTuple, right: ResidueTuple, arrays: OutputArrays, count: int
) -> tuple[int, int, int, int]:
    """Return the depth, `gap_at` and pieces of the joined residue, and the count of rows."""
    joined, count = join(_residue_of(left), _residue_of(right), output_of(arrays), count)
    return joined.depth, joined.gap_at, joined.pieces, count


@inlined
def _residue_of(arrays: ResidueTuple) -> Residue:
    keys, indices, minima_keys, minima_indices, depth, gap_at, pieces = arrays
    stack = buffer_of((keys, indices))
    minima = buffer_of((minima_keys, minima_indices))
    return Residue(stack, minima, depth, gap_at, pieces)


@entry
def close_residue(
    residue: ResidueTuple,
    periodic: Periodic,
    essential: int,
    length: int,
    arrays: OutputArrays,
    count: int,
) -> tuple[int, int]:
    return close(_residue_of(residue), periodic, essential, length, output_of(arrays), count)
