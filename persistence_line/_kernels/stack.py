"""The paper's stack: it removes the patterns 123, 321, 1324 and 4231 as samples arrive.

Of two equal keys the earlier is lower. So "later < earlier" is the only comparison needed.
"""

from .compare import outlasts
from .jit import inlined, internal, out_of_line
from .memory import Sink, Track, move, present, skip


@inlined
def emit(sink: Sink, count: int, track: Track, birth: int, death: int) -> int:
    """Write a bar as row `count` if it is long enough; return the new count."""
    low, high = track.keys[birth], track.keys[death]
    if not outlasts(low, high, sink.threshold):
        return count
    if present(sink.bars):
        sink.bars[2 * count], sink.bars[2 * count + 1] = low, high
    if present(sink.pairs):
        sink.pairs[2 * count] = track.indices[birth]
        sink.pairs[2 * count + 1] = track.indices[death]
    return count + 1


@internal
def push(
    stack: Track, depth: int, source: Track, size: int, is_residue: bool, sink: Sink, count: int
) -> tuple[int, int]:
    """Append `size` alternating samples to the residue `stack[:depth]`; return depth and count.

    A residue has none of the four patterns: it alternates, first expanding, then narrowing.
    It keeps its first and last sample, which may yet turn out not to be extrema.
    """
    out_of_line()
    keys = stack.keys
    settled = 3 if is_residue else size  # from here on, every pattern would lie within `source`
    k = 0
    while k < min(size, settled):
        key, before = source.keys[k], depth
        if k < 2 and depth >= 2 and (key < keys[depth - 1]) == (keys[depth - 1] < keys[depth - 2]):
            depth -= 1  # 123 or 321, which only the seam can have
        if depth >= 3 and key < keys[depth - 1]:
            while depth >= 3 and key < keys[depth - 2] and keys[depth - 1] < keys[depth - 3]:
                count = emit(sink, count, stack, depth - 2, depth - 1)  # 4231
                depth -= 2
        else:
            while depth >= 3 and key >= keys[depth - 2] and keys[depth - 1] >= keys[depth - 3]:
                count = emit(sink, count, stack, depth - 1, depth - 2)  # 1324
                depth -= 2
        if is_residue and depth != before:
            settled = k + 3
        keys[depth] = key
        if present(stack.indices):
            stack.indices[depth] = source.indices[k]
        depth += 1
        k += 1
    if k < size:
        move(skip(stack, depth), skip(source, k), size - k)
    return depth + size - k, count
