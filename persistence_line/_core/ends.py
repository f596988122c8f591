"""The extremities of a line, from section 1 of the paper. An end acts as a very high sample.

the residue is 6 3 7 1 9 2 8 4 5
it starts with 21, so 6 goes, and then with 231, so (3, 7) is a bar
it ends with 12, so 5 goes, and then twice with 132, so (4, 8) and (2, 9) are bars
the minimum 1 is left
"""

from numba import int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import move, skip
from .._jit.simd.targets import out_of_line
from .bundles import Buffer, Output
from .stack import emit


@inlined
def pair_expanding(
    stack: Buffer, first: int, depth: int, output: Output, count: int
) -> tuple[int, int]:
    """Remove each 231 from the minimum at `first` on; return the new `first` and count."""
    while first + 2 < depth and stack.keys[first + 2] < stack.keys[first]:
        count = emit(output, count, stack, first, first + 1)
        first += 2
    return first, count


@inlined
def pair_narrowing(stack: Buffer, depth: int, output: Output, count: int) -> tuple[int, int]:
    """Remove each 132 from a stack that ends at a minimum; return the new depth and count."""
    while depth >= 3 and stack.keys[depth - 1] >= stack.keys[depth - 3]:
        count = emit(output, count, stack, depth - 1, depth - 2)
        depth -= 2
    return depth, count


@internal
def close_left(stack: Buffer, depth: int, output: Output, count: int) -> tuple[int, int]:
    """Pair off the expanding phase. What stays starts at its minimum and narrows."""
    out_of_line()
    starts_with_21 = depth >= 2 and stack.keys[1] < stack.keys[0]
    first, count = pair_expanding(stack, int64(starts_with_21), depth, output, count)
    # The bottom can change only after a push has removed all that was above it. What is moved here
    # was pushed since then, so the moves take linear time in all.
    if first:
        move(stack, skip(stack, first), depth - first)
    return depth - first, count


@internal
def close_right(stack: Buffer, depth: int, output: Output, count: int) -> tuple[int, int]:
    """Pair off the narrowing phase. What stays expands and ends at its minimum."""
    out_of_line()
    ends_with_12 = depth >= 2 and stack.keys[depth - 1] >= stack.keys[depth - 2]
    return pair_narrowing(stack, depth - ends_with_12, output, count)
