"""The paper's stack: it removes the patterns 123, 321, 1324 and 4231 as samples arrive.

Of two equal keys the earlier is lower. So "later < earlier" is the only comparison needed.
"""

from numba import boolean, int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import move, present, skip
from .._jit.simd.keys import flipped, outlasts
from .._jit.simd.targets import out_of_line
from .bundles import Buffer, Output, copy_item

_PROBE = 8  # samples of a residue that are pushed before trying to copy the rest; even, and over 2


@inlined
def emit(output: Output, count: int, buffer: Buffer, birth: int, death: int) -> int:
    """Write a bar as row `count` if it is long enough; return the new count."""
    low, high = buffer.keys[birth], buffer.keys[death]
    if not outlasts(low, high, output.threshold):
        return count
    # Testing the output's pointers would do the same, but in `push` the compiler can decide these.
    if not present(buffer.indices) or present(output.bars):
        output.bars[2 * count] = flipped(low, output.negate)
        output.bars[2 * count + 1] = flipped(high, output.negate)
    if present(buffer.indices):
        output.pairs[2 * count] = buffer.indices[birth]
        output.pairs[2 * count + 1] = buffer.indices[death]
    return count + 1


@inlined
def highest_place(stack: Buffer, depth: int) -> int:
    highest = 0
    for place in range(depth):
        highest = place if stack.keys[place] >= stack.keys[highest] else highest
    return highest


@inlined
def push_alternating(
    stack: Buffer,
    depth: int,
    source: Buffer,
    k: int,
    end: int,
    falling: bool,
    output: Output,
    count: int,
) -> tuple[int, int]:
    """Push `source[k:end]`, which alternates with the top. `falling`: it starts at a minimum."""
    keys, incoming = stack.keys, source.keys
    while k < end:
        if not falling:
            key = incoming[k]
            while depth >= 3 and key >= keys[depth - 2] and keys[depth - 1] >= keys[depth - 3]:
                count = emit(output, count, stack, depth - 1, depth - 2)  # 1324
                depth -= 2
            copy_item(stack, depth, source, k)
            depth, k = depth + 1, k + 1
        if k < end:
            key = incoming[k]
            while depth >= 3 and key < keys[depth - 2] and keys[depth - 1] < keys[depth - 3]:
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

    Returns the new depth and count. A residue has none of the four patterns: it alternates, first
    expanding, then narrowing. It keeps its first and last sample, which may not be extrema.
    """
    out_of_line()
    keys, incoming, k = stack.keys, source.keys, int64(0)
    # Flipping each bar would slow the loop by a tenth, so that is left to the end.
    negate, first = output.negate, count
    output = Output(output.bars, output.pairs, output.threshold, boolean(False))
    # Only the seam can hold a 123 or 321: around the first new sample, or around the top.
    falling = incoming[0] < keys[depth - 1] if depth else size > 1 and incoming[1] >= incoming[0]
    if size > 1 and (incoming[1] < incoming[0]) == falling:
        k += 1
    if depth > 1 and (keys[depth - 1] < keys[depth - 2]) == falling:
        depth -= 1
    while k < size:
        stop = min(size, k + _PROBE) if is_residue else size
        undisturbed = depth + stop - k
        # In each copy of the loop the compiler knows which columns exist, and drops their tests.
        if present(stack.indices):
            depth, count = push_alternating(stack, depth, source, k, stop, falling, output, count)
        else:
            depth, count = push_alternating(stack, depth, source, k, stop, falling, output, count)
        k = stop
        if depth == undisturbed:  # any later pattern would lie within `source`, which has none
            break
    if negate and present(output.bars):
        for item in range(2 * first, 2 * count):
            output.bars[item] = flipped(output.bars[item], negate)
    move(skip(stack, depth), skip(source, k), size - k)
    return depth + size - k, count
