"""The reduced sequence of section 1 of the paper, "Main idea", which we keep as a stack.

A pattern names consecutive samples by their ranks. In 123 and 321 the middle sample does not
matter. In 1324 and 4231 the middle two are a bar, whatever the rest of the signal does. The stack
removes these patterns as the samples arrive:

    the stack is 1 9 2 8 3 7, and 0 arrives
    8 3 7 0 is a 4231, so (3, 7) is a bar and the stack is 1 9 2 8
    9 2 8 0 is a 4231, so (2, 8) is a bar and the stack is 1 9
    the stack becomes 1 9 0

What stays is the paper's 2-phase shape, which first expands and then narrows. We call it the
residue. Both its ends stay open, so that residues can be joined: `ends` or `junction` finishes
them. Of two equal keys the earlier is lower.

This file is the whole of it. `fast_push` calls `push` in ways that save time.
"""

from numba import int64

from .._jit.decorators import inlined
from .._jit.pointers import present, skip
from .._jit.simd.keys import flipped, outlasts
from .bundles import Buffer, Output, copy_item


@inlined
def push(
    stack: Buffer, depth: int, source: Buffer, size: int, output: Output, count: int
) -> tuple[int, int]:
    """Append `source[:size]` to the residue `stack[:depth]`; return the new depth and count.

    The source has at least one sample, and goes up and down in turn. A residue keeps its first and
    its last sample, which need not be extrema. So a 123 or 321 can lie where the two meet.
    """
    keys, incoming = stack.keys, source.keys
    then_falls = size > 1 and incoming[1] < incoming[0]
    # On an empty stack, pretend that the signal turns at its first sample, which keeps that sample.
    falling = (incoming[0] < keys[depth - 1]) if depth else not then_falls
    if size > 1 and then_falls == falling:  # The first new sample is a middle.
        source, size = skip(source, 1), size - 1
    if (
        depth > 1 and (keys[depth - 1] < keys[depth - 2]) == falling
    ):  # The last old one is a middle.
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
    keys, k = stack.keys, int64(0)
    while k < size:
        if not falling:  # A maximum arrives, as the 4 of a 1324 if the stack ends with 1 3 2.
            key = source.keys[k]
            while depth >= 3 and key >= keys[depth - 2]:
                if _is_lower_minimum(keys[depth - 1], keys[depth - 3], output):
                    break
                count = emit(output, count, stack, depth - 1, depth - 2)
                depth -= 2
            copy_item(stack, depth, source, k)
            depth, k = depth + 1, k + 1
        if k < size:  # A minimum arrives, as the 1 of a 4231 if the stack ends with 4 2 3.
            key = source.keys[k]
            while depth >= 3 and _is_lower_minimum(key, keys[depth - 2], output):
                if not keys[depth - 1] < keys[depth - 3]:
                    break
                count = emit(output, count, stack, depth - 2, depth - 1)
                depth -= 2
            copy_item(stack, depth, source, k)
            depth, k, falling = depth + 1, k + 1, False
    return depth, count


@inlined
def _is_lower_minimum(later: float, earlier: float, output: Output) -> bool:
    """Only for rainflow counting is the later of two equal minima the lower."""
    return (later < earlier) | (output.later_is_extreme & (later == earlier))


@inlined
def emit(output: Output, count: int, buffer: Buffer, birth: int, death: int) -> int:
    """Write the bar of two places as row `count` if it is long enough; return the new count."""
    low, high = buffer.keys[birth], buffer.keys[death]
    if not outlasts(low, high, output.threshold):
        return count
    if present(output.bars):
        output.bars[2 * count] = flipped(low, output.negate)
        output.bars[2 * count + 1] = flipped(high, output.negate)
    if present(buffer.indices):
        output.pairs[2 * count] = buffer.indices[birth]
        output.pairs[2 * count + 1] = buffer.indices[death]
    return count + 1
