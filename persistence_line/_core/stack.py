"""The reduced sequence of section 1 of the paper, "Main idea", which we keep as a stack.

A pattern names consecutive samples by their ranks. In 123 and 321 the middle sample does not
matter. In 1324 and 4231 the middle two are a bar, whatever the rest of the signal does. The stack
removes these patterns as the samples arrive:

    the stack is 1 9 2 8 3 7, and 0 arrives
    8 3 7 0 is a 4231, so (3, 7) is a bar and the stack is 1 9 2 8
    9 2 8 0 is a 4231, so (2, 8) is a bar and the stack is 1 9
    the stack becomes 1 9 0

What stays is the paper's 2-phase shape, which first expands and then narrows. We call it the
residue. Unlike the paper we leave the left end open, so that residues can be joined: `ends` or
`junction` finishes them. Of two equal keys the earlier is lower.
"""

from numba import boolean, int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import move, present, skip
from .._jit.simd.keys import flipped, outlasts
from .._jit.simd.targets import out_of_line
from .bundles import Buffer, Output, copy_item

_FIRST_PUSHES = 8  # samples of a residue that are pushed before trying to copy the rest; even


@inlined
def emit(output: Output, count: int, buffer: Buffer, birth: int, death: int) -> int:
    """Write a bar as row `count` if it is long enough; return the new count."""
    low, high = buffer.keys[birth], buffer.keys[death]
    if not outlasts(low, high, output.threshold):
        return count
    # `push` has tested the buffer's pointers already, so there the compiler drops these branches.
    if not present(buffer.indices) or present(output.bars):
        output.bars[2 * count] = flipped(low, output.negate)
        output.bars[2 * count + 1] = flipped(high, output.negate)
    if present(buffer.indices):
        output.pairs[2 * count] = buffer.indices[birth]
        output.pairs[2 * count + 1] = buffer.indices[death]
    return count + 1


@inlined
def _is_lower(later: float, earlier: float, later_is_extreme: bool) -> bool:
    """The order of two minima."""
    return (later < earlier) | (later_is_extreme & (later == earlier))


@inlined
def push_alternating(
    stack: Buffer, depth: int, source: Buffer, size: int, falling: bool, output: Output, count: int
) -> tuple[int, int]:
    """Push `source[:size]`, whose minima and maxima alternate with those of the stack.

    With `falling` the signal falls to `source[0]`. Minima are compared only with minima, and
    maxima only with maxima. Returns the new depth and count.
    """
    keys, incoming, k = stack.keys, source.keys, int64(0)
    tie_rule = present(stack.indices) & output.later_is_extreme
    while k < size:
        if not falling:
            key = incoming[k]
            while depth >= 3 and key >= keys[depth - 2]:
                if _is_lower(keys[depth - 1], keys[depth - 3], tie_rule):
                    break
                count = emit(output, count, stack, depth - 1, depth - 2)  # 1324
                depth -= 2
            copy_item(stack, depth, source, k)
            depth, k = depth + 1, k + 1
        if k < size:
            key = incoming[k]
            while depth >= 3 and _is_lower(key, keys[depth - 2], tie_rule):
                if not keys[depth - 1] < keys[depth - 3]:
                    break
                count = emit(output, count, stack, depth - 2, depth - 1)  # 4231
                depth -= 2
            copy_item(stack, depth, source, k)
            depth, k, falling = depth + 1, k + 1, False
    return depth, count


@internal
def push(
    stack: Buffer,
    depth: int,
    source: Buffer,
    size: int,
    is_residue: bool,
    output: Output,
    count: int,
) -> tuple[int, int]:
    """Append `size` >= 1 alternating samples to the residue `stack[:depth]`.

    `is_residue` says that they hold no pattern of their own. A residue keeps its first and last
    sample, which need not be extrema. Returns the new depth and count.
    """
    out_of_line()
    keys, incoming, k = stack.keys, source.keys, int64(0)
    # Turning each bar back into values would slow the loop by a tenth, so that is left to the end.
    bars, pairs, threshold, negate, later_is_extreme = output
    output, first = Output(bars, pairs, threshold, boolean(False), later_is_extreme), count
    # A 123 or 321 can lie only around the first new sample, or around the top of the stack.
    falling = incoming[0] < keys[depth - 1] if depth else size > 1 and incoming[1] >= incoming[0]
    if size > 1 and (incoming[1] < incoming[0]) == falling:
        k += 1
    if depth > 1 and (keys[depth - 1] < keys[depth - 2]) == falling:
        depth -= 1
    step = _FIRST_PUSHES if is_residue else size
    while k < size:
        rest, step = skip(source, k), min(step, size - k)
        depth_without_bars = depth + step
        # In each copy of the loop the compiler knows which columns exist, and drops their tests.
        if present(stack.indices):
            depth, count = push_alternating(stack, depth, rest, step, falling, output, count)
        else:
            depth, count = push_alternating(stack, depth, rest, step, falling, output, count)
        k, step = k + step, 4 * step
        if depth == depth_without_bars:  # any later pattern would lie within `source`
            break
    if negate and present(bars):
        for item in range(2 * first, 2 * count):
            bars[item] = flipped(bars[item], negate)
    move(skip(stack, depth), skip(source, k), size - k)
    return depth + size - k, count
