"""The paper's stack: it removes the patterns 123, 321, 1324 and 4231 as samples arrive.

Of two equal keys the earlier is lower. So "later < earlier" is the only comparison needed.
"""

from numba import boolean, int64

from .bundles import Sink, Track, copy_slot
from .jit import inlined, internal
from .simd.keys import flipped, outlasts
from .simd.memory import move, present, skip
from .simd.targets import out_of_line

_PROBE = 8  # samples of a residue that are pushed before trying to copy the rest; even, and over 2


@inlined
def emit(sink: Sink, count: int, track: Track, birth: int, death: int) -> int:
    """Write a bar as row `count` if it is long enough; return the new count."""
    low, high = track.keys[birth], track.keys[death]
    if not outlasts(low, high, sink.threshold):
        return count
    # Testing the sink's pointers would do the same, but in `push` the compiler can decide these.
    if not present(track.indices) or present(sink.bars):
        sink.bars[2 * count] = flipped(low, sink.negate)
        sink.bars[2 * count + 1] = flipped(high, sink.negate)
    if present(track.indices):
        sink.pairs[2 * count] = track.indices[birth]
        sink.pairs[2 * count + 1] = track.indices[death]
    return count + 1


@inlined
def highest_slot(stack: Track, depth: int) -> int:
    highest = 0
    for slot in range(depth):
        highest = slot if stack.keys[slot] >= stack.keys[highest] else highest
    return highest


@inlined
def _push_each(
    stack: Track, depth: int, source: Track, k: int, end: int, falling: bool, sink: Sink, count: int
) -> tuple[int, int]:
    """Push `source[k:end]`, which alternates with the top. `falling`: it starts at a minimum."""
    keys, incoming = stack.keys, source.keys
    while k < end:
        if not falling:
            key = incoming[k]
            while depth >= 3 and key >= keys[depth - 2] and keys[depth - 1] >= keys[depth - 3]:
                count = emit(sink, count, stack, depth - 1, depth - 2)  # 1324
                depth -= 2
            copy_slot(stack, depth, source, k)
            depth, k = depth + 1, k + 1
        if k < end:
            key = incoming[k]
            while depth >= 3 and key < keys[depth - 2] and keys[depth - 1] < keys[depth - 3]:
                count = emit(sink, count, stack, depth - 2, depth - 1)  # 4231
                depth -= 2
            copy_slot(stack, depth, source, k)
            depth, k, falling = depth + 1, k + 1, False
    return depth, count


@internal
def push(
    stack: Track, depth: int, source: Track, size: int, is_residue: bool, sink: Sink, count: int
) -> tuple[int, int]:
    """Append `size` >= 1 alternating samples to the residue `stack[:depth]`.

    Returns the new depth and count. A residue has none of the four patterns: it alternates, first
    expanding, then narrowing. It keeps its first and last sample, which may not be extrema.
    """
    out_of_line()
    keys, incoming, k = stack.keys, source.keys, int64(0)
    # Flipping each bar would slow the loop by a tenth, so that is left to the end.
    negate, first = sink.negate, count
    sink = Sink(sink.bars, sink.pairs, sink.threshold, boolean(False))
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
            depth, count = _push_each(stack, depth, source, k, stop, falling, sink, count)
        else:
            depth, count = _push_each(stack, depth, source, k, stop, falling, sink, count)
        k = stop
        if depth == undisturbed:  # any later pattern would lie within `source`, which has none
            break
    if negate and present(sink.bars):
        for item in range(2 * first, 2 * count):
            sink.bars[item] = flipped(sink.bars[item], negate)
    move(skip(stack, depth), skip(source, k), size - k)
    return depth + size - k, count
