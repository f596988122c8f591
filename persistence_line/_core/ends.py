"""Closing an end of a line, which acts as a sample higher than all others."""

from .._jit.decorators import internal
from .._jit.pointers import move, skip
from .bundles import Buffer, Output
from .stack import emit


@internal
def close_left(stack: Buffer, depth: int, output: Output, count: int) -> tuple[int, int]:
    """Pair off the expanding phase. What stays starts at its minimum and narrows."""
    keys, first = stack.keys, 0
    if depth >= 2 and keys[1] < keys[0]:  # 21
        first = 1
    while first + 2 < depth and keys[first + 2] < keys[first]:  # 231
        count = emit(output, count, stack, first, first + 1)
        first += 2
    # The bottom changes only after a push emptied the stack, so that push pays for the move.
    if first:
        move(stack, skip(stack, first), depth - first)
    return depth - first, count


@internal
def close_right(stack: Buffer, depth: int, output: Output, count: int) -> tuple[int, int]:
    """Pair off the narrowing phase. What stays expands and ends at its minimum."""
    keys = stack.keys
    if depth >= 2 and keys[depth - 1] >= keys[depth - 2]:  # 12
        depth -= 1
    while depth >= 3 and keys[depth - 1] >= keys[depth - 3]:  # 132
        count = emit(output, count, stack, depth - 1, depth - 2)
        depth -= 2
    return depth, count
