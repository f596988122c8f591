"""Reducing samples of which some are missing. `missing` has a flag for each sample."""

from numba import boolean, int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer, at, null_like, present, skip
from .._jit.simd.bits import WORD
from .._jit.simd.compare import flags
from .._jit.simd.keys import flipped, top_key
from .._jit.simd.targets import out_of_line, out_of_line_for_speed
from .bundles import NO_GAP, Buffer, Output, Residue, Samples, copy_sample, part
from .ends import close_left, close_right
from .sieve import FOUND_NAN, select
from .thinning import thin_and_sieve


@internal
def without_gaps(samples: Samples, missing: Pointer, target: Buffer) -> Samples:
    """For "omit": the other samples, copied to `target`."""
    length, size = samples.length, int64(0)
    for i in range(0, length - WORD + 1, WORD):
        size = select(target, size, samples, i, ~flags(at(missing, i)), boolean(False))
    for i in range(length - length % WORD, length):
        copy_sample(target, size, samples, i)
        size += not missing[i]
    return Samples(target.keys, target.indices, size, samples.position, samples.negate)


@inlined
def _next_gap(missing: Pointer, start: int, stop: int) -> int:
    while start + WORD <= stop and not flags(at(missing, start)):
        start += WORD
    while start < stop and not missing[start]:
        start += 1
    return start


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
    pieces, lowest, lowest_at, was_gap = int64(0), top, int64(0), True
    for i in range(samples.length):
        is_gap = missing[i] != 0
        minima.keys[pieces] = lowest
        if present(minima.indices):
            minima.indices[pieces] = samples.position + lowest_at
        pieces += is_gap & (not was_gap)
        key, floor = keys[i], flipped(top, not is_gap)
        lowest_at = i if (key < lowest) | was_gap else lowest_at
        lowest = key if key < lowest else lowest
        lowest = lowest if lowest > floor else floor  # A gap starts the next piece.
        was_gap = is_gap
    return pieces, tops > 0


@internal
def _drop_deaths_at_gaps(output: Output, first: int, count: int, missing_at: Pointer) -> int:
    """Filter the rows from `first` on; return the new count. `missing_at` takes an index."""
    out_of_line_for_speed()
    bars, pairs, kept = output.bars, output.pairs, first
    top = flipped(top_key(bars), output.negate)
    for row in range(first, count):
        stays = not missing_at[pairs[2 * row + 1]] if present(pairs) else bars[2 * row + 1] != top
        if present(bars):
            bars[2 * kept], bars[2 * kept + 1] = bars[2 * row], bars[2 * row + 1]
        if present(pairs):
            pairs[2 * kept], pairs[2 * kept + 1] = pairs[2 * row], pairs[2 * row + 1]
        kept += stays
    return kept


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
    length, first, start = samples.length, count, int64(0)
    pieces, has_top_samples = _fill_gaps(
        samples, missing, top_key(stack.keys), scratch.keys, minima
    )
    filled = Samples(scratch.keys, null_like(scratch.indices), length, samples.position, False)
    # If a sample has the top key too, it cannot be told from a gap. Then the pieces go one by one.
    while start < length:
        stop = _next_gap(missing, start, length) if has_top_samples else length
        line = part(filled, start, stop)
        depth, count = thin_and_sieve(line, skip(scratch, length), stack, output, count)
        depth, count = close_left(stack, depth, output, count)
        depth, count = close_right(stack, depth, output, count)
        start = stop + 1
    if not has_top_samples:
        count = _drop_deaths_at_gaps(output, first, count, at(missing, -samples.position))
    return pieces, count


@internal
def split_at_gaps(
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
    length, zero = samples.length, int64(0)
    first_gap, last_gap = _next_gap(missing, zero, length), length - 1
    depth, count = thin_and_sieve(part(samples, zero, first_gap), scratch, stack, output, count)
    if first_gap == length or depth == FOUND_NAN:
        return Residue(stack, minima, depth, int64(NO_GAP), zero), count
    gap_at, count = close_right(stack, depth, output, count)
    while not missing[last_gap]:
        last_gap -= 1
    inner, rest = part(samples, first_gap + 1, last_gap + 1), skip(stack, gap_at + 1)
    pieces, count = _finish_inner_pieces(
        inner, at(missing, first_gap + 1), scratch, rest, minima, output, count
    )
    depth, count = thin_and_sieve(part(samples, last_gap + 1, length), scratch, rest, output, count)
    if depth == FOUND_NAN:
        return Residue(stack, minima, depth, gap_at, pieces), count
    depth, count = close_left(rest, depth, output, count)
    return Residue(stack, minima, gap_at + 1 + depth, gap_at, pieces), count
