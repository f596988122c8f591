"""The ways into the reducer from Python, but for that of long signals, which is in `segments`.

`x` holds contiguous keys, and `missing` flags its gaps or is None. `memory` is an array of 64-bit
integers: `scratch_items` says how many it takes for the keys that a kernel asks for.
"""

from typing import Any

from numba import int64
from numba.extending import register_jitable
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .._jit.pointers import address, skip
from .bundles import (
    NO_GAP,
    OutputArrays,
    Residue,
    buffer_of,
    output_of,
    output_to,
    part,
    samples_of,
    scratch_items,
    scratch_of,
)
from .ends import close_left, close_right
from .reducer import BLOCK, MINIMA, Periodic, close, emit_essential, join, reduce, scratch_size
from .sieve import FOUND_NAN, sieve

# The keys and indices of the stack, those of the minima, and then depth, `gap_at` and pieces. This
# is flat because Numba 0.59 and 0.60 tell the types of tuples apart by a description of at most 40
# bytes. With a longer one they may run the machine code for other types.
ResidueTuple = tuple[NDArray, NDArray, NDArray, NDArray, int, int, int]
Sizes = tuple[int, int, int, int]  # a residue's depth, `gap_at` and pieces; then the count of rows


@inlined
def _residue_of(arrays: ResidueTuple) -> Residue:
    return Residue(buffer_of(arrays[:2]), buffer_of(arrays[2:4]), arrays[4], arrays[5], arrays[6])


@entry
def for_a_short_signal(
    x: NDArray,
    periodic: Periodic,
    negate: bool,
    threshold: Any,
    essential: int,
    memory: NDArray,
    bars: NDArray,
    pairs: NDArray,
) -> int:
    """Write all rows of a signal without gaps; return their count, or FOUND_NAN.

    Most programs wait for this kernel first, so it leaves out all that it can: blocks, thinning,
    and if `periodic` is None, the junction. `memory` holds `1 + len(x) + WORK` keys.
    """
    output = output_to(address(bars), address(pairs), threshold, negate)
    signal = samples_of(x, int64(0), output)
    minimum = scratch_of(address(memory), len(memory), signal, output)
    stack = skip(minimum, 1)
    depth, count = sieve(signal, skip(stack, len(x)), stack, output, int64(0))
    if depth == FOUND_NAN:
        return depth
    if periodic is not None:
        residue = Residue(stack, minimum, depth, int64(NO_GAP), int64(0))
        return close(residue, periodic, essential, len(x), output, count)[1]
    depth, count = close_left(stack, depth, output, count)
    depth, count = close_right(stack, depth, output, count)
    return emit_essential(stack, depth if essential == MINIMA else 0, len(x), output, count)


@register_jitable
def batch_scratch_size(length: int, has_indices: bool) -> int:
    """The items that `for_a_batch` needs: a stack, its minima, and the scratch of `reduce`."""
    return scratch_items((length + 1) + (length // 2 + 2) + scratch_size(length), has_indices)


@entry
def for_a_batch(
    x: NDArray,
    missing: NDArray | None,
    split: bool,
    periodic: Periodic,
    essential: int,
    stretches: NDArray,
    memory: NDArray,
    arrays: OutputArrays,
    row_numbers: NDArray,
) -> bool:
    """Write the rows of `x[start:stop]` for each row of `stretches`; return False at a NaN.

    Users' compiled functions call it too, with one stretch. The output has room for the rows of
    all stretches only if they do not overlap.

    `row_numbers` gets each signal's first row, its first essential row, and the end of its rows.
    `memory` has the `batch_scratch_size` of the longest signal.
    """
    output, count, gap_at = output_of(arrays), int64(0), NO_GAP if periodic else 0
    samples, ends, rows = samples_of(x, count, output), address(stretches), address(row_numbers)
    stack = scratch_of(address(memory), len(memory), samples, output)
    for k in range(len(stretches)):
        start, end, rows[3 * k] = ends[2 * k], ends[2 * k + 1], count
        minima = skip(stack, end - start + 1)
        scratch = skip(minima, (end - start) // 2 + 2)
        residue = Residue(stack, minima, gap_at + 1, gap_at, int64(0))
        while start < end:
            block = part(samples, start, start + BLOCK if start + BLOCK < end else end)
            gaps = skip(address(missing), start)
            rest, count = reduce(block, gaps, split, scratch, output, count)
            if rest.depth == FOUND_NAN:
                return False
            residue, count = join(residue, rest, output, count)
            start += BLOCK
        rows[3 * k + 1], count = close(residue, periodic, essential, end, output, count)
        rows[3 * k + 2] = count
    return True


@entry
def join_residues(
    left: ResidueTuple, right: ResidueTuple, arrays: OutputArrays, count: int
) -> Sizes:
    joined, count = join(_residue_of(left), _residue_of(right), output_of(arrays), count)
    return joined.depth, joined.gap_at, joined.pieces, count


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
