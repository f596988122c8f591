"""The reduced sequence of section 1 of the paper, "Main idea", which we keep as a stack.

A pattern names consecutive samples by their ranks. In 123 and 321 the middle sample does not
matter. In 1324 and 4231 the middle two are a bar, whatever the rest of the signal does. `push`
removes these patterns as the samples arrive. Of two equal keys the earlier is lower.

    the stack is 1 9 2 8 3 7, and 0 arrives
    8 3 7 0 is a 4231, so (3, 7) is a bar and the stack is 1 9 2 8
    9 2 8 0 is a 4231, so (2, 8) is a bar and the stack is 1 9
    the stack becomes 1 9 0

What stays is the paper's 2-phase shape, which first expands and then narrows. We call it the
residue. The paper also removes 21 and 231 from its start as it goes. We leave these two rules to
the close, because they hold only at the end of a line: our first sample may have another segment
on its left, or the rest of a circle. So `close_left` and `close_right` finish a line:

    the residue is 6 3 7 1 9 2 8 4 5
    it starts with 21, so 6 goes, and then with 231, so (3, 7) is a bar
    it ends with 12, so 5 goes, and then twice with 132, so (4, 8) and (2, 9) are bars
    the minimum 1 is left
"""

from numba import int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import move, not_null, skip
from .._jit.simd.keys import flipped, is_long_enough
from .._jit.simd.targets import out_of_line
from .bundles import Buffer, Output, copy_item


@inlined
def push(
    stack: Buffer, depth: int, source: Buffer, size: int, output: Output, count: int
) -> tuple[int, int]:
    """Append `source[:size]` to the residue `stack[:depth]`; return the new depth and count.

    The source has at least one sample, and goes up and down in turn. A residue keeps its first and
    its last sample, which need not be extrema. So a 123 or 321 can lie where the two meet.
    """
    keys = stack.keys
    incoming = source.keys
    then_falls = size > 1 and incoming[1] < incoming[0]
    # On an empty stack, pretend that the signal turns at its first sample, which keeps that sample.
    falling = (incoming[0] < keys[depth - 1]) if depth else not then_falls
    if size > 1 and then_falls == falling:  # The first new sample is a middle.
        source = skip(source, 1)
        size -= 1
    if depth > 1 and (keys[depth - 1] < keys[depth - 2]) == falling:  # The top is a middle.
        depth -= 1
    return push_alternating(stack, depth, source, size, falling, output, count)


@inlined
def push_alternating(
    stack: Buffer, depth: int, source: Buffer, size: int, falling: bool, output: Output, count: int
) -> tuple[int, int]:
    """Push `source[:size]`, whose minima and maxima alternate with those of the stack.

    With `falling` the first of them is a minimum. Minima are compared only with minima, and maxima
    only with maxima. Returns the new depth and count.
    """
    keys = stack.keys
    k = int64(0)
    while k < size:
        if not falling:  # A maximum arrives, as the 4 of a 1324 if the stack ends with 1 3 2.
            key = source.keys[k]
            while depth >= 3 and key >= keys[depth - 2]:
                if _is_lower_minimum(keys[depth - 1], keys[depth - 3], output):
                    break
                count = emit(output, count, stack, depth - 1, depth - 2)
                depth -= 2
            copy_item(stack, depth, source, k)
            depth += 1
            k += 1
        if k < size:  # A minimum arrives, as the 1 of a 4231 if the stack ends with 4 2 3.
            key = source.keys[k]
            while depth >= 3 and _is_lower_minimum(key, keys[depth - 2], output):
                if not keys[depth - 1] < keys[depth - 3]:
                    break
                count = emit(output, count, stack, depth - 2, depth - 1)
                depth -= 2
            copy_item(stack, depth, source, k)
            depth += 1
            k += 1
            falling = False
    return depth, count


@inlined
def _is_lower_minimum(later: float, earlier: float, output: Output) -> bool:
    """Only for rainflow counting is the later of two equal minima the lower."""
    return (later < earlier) | (output.later_is_extreme & (later == earlier))


@inlined
def emit(output: Output, count: int, buffer: Buffer, birth: int, death: int) -> int:
    """Write the bar of two places as row `count` if it is long enough; return the new count."""
    low, high = buffer.keys[birth], buffer.keys[death]
    if not is_long_enough(low, high, output.threshold):
        return count
    if not_null(output.bars):
        output.bars[2 * count] = flipped(low, output.negate)
        output.bars[2 * count + 1] = flipped(high, output.negate)
    if not_null(buffer.indices):
        output.pairs[2 * count] = buffer.indices[birth]
        output.pairs[2 * count + 1] = buffer.indices[death]
    return count + 1


@internal
def close_left(stack: Buffer, depth: int, output: Output, count: int) -> tuple[int, int]:
    """Pair off the expanding phase. What stays starts at its minimum and narrows."""
    out_of_line()
    starts_with_21 = depth >= 2 and stack.keys[1] < stack.keys[0]
    first, count = pair_expanding(stack, int64(starts_with_21), depth, output, count)
    # The bottom changes again only after a push has removed all that was above it. So no item is
    # moved twice, and the moves take linear time in all.
    if first:
        move(stack, skip(stack, first), depth - first)
    return depth - first, count


@internal
def close_right(stack: Buffer, depth: int, output: Output, count: int) -> tuple[int, int]:
    """Pair off the narrowing phase. What stays expands and ends at its minimum."""
    out_of_line()
    ends_with_12 = depth >= 2 and stack.keys[depth - 1] >= stack.keys[depth - 2]
    return pair_narrowing(stack, depth - ends_with_12, output, count)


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
