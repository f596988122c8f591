"""The one reducer: a piece of signal and a residue become finished bars and a new residue.

The residue is `stack[:depth]`. When a gap first cuts a circle, the piece before it must wait
for the last piece. It stays at the bottom of the stack, the gap takes the next slot, and later
pieces live from `floor` on. Otherwise `floor` is 0.
"""

from math import inf
from typing import Any

from numba import boolean
from numpy.typing import NDArray

from .ends import close_left, close_right
from .jit import entry, internal, out_of_line, pasted
from .junction import close_junction
from .sieve import FOUND_NAN, SEGMENT, WORK, reduce_segment
from .simd.memory import Pointer, Sink, Track, address, at, present, skip
from .stack import push

# Bits of `mode`.
CIRCLE = 1  # both ends stay open until the junction is closed
SPLIT = 2  # a missing sample cuts the domain; otherwise it is skipped
CLOSE = 4  # the signal ends with this piece
ESSENTIAL = 8  # closing appends a row for each of the minima

State = tuple[int, int, int, int]  # depth, floor, finished bars, minima of finished pieces


@internal
def join(
    stack: Track,
    depth: int,
    floor: int,
    residue: Track,
    size: int,
    mode: int,
    sink: Sink,
    count: int,
) -> tuple[int, int]:
    """Append the residue of a segment; return the new depth and count."""
    out_of_line()
    piece = skip(stack, floor)
    height, count = push(piece, depth - floor, residue, size, boolean(True), sink, count)
    if floor or not mode & CIRCLE:
        height, count = close_left(piece, height, sink, count)
    return floor + height, count


@pasted
def advance(
    x: Pointer,
    missing: Pointer,
    length: int,
    position: int,
    mode: int,
    work: Track,
    stack: Track,
    sink: Sink,
    minima: Track,
    state: State,
) -> State:
    """Reduce `x[:length]` onto the stack. The depth comes back as FOUND_NAN if x has a NaN.

    `missing` flags the samples to leave out, or is null. `work` holds WORK items and a segment.
    """
    depth, floor, count, pieces = state
    residue = skip(work, WORK)
    start = 0
    while start < length + (mode & CLOSE != 0):
        if start < length and not (present(missing) and missing[start]):
            stop = limit = min(length, (start | (SEGMENT - 1)) + 1)
            if present(missing):
                stop = start + 1
                while stop < limit and not missing[stop]:
                    stop += 1
            size, count = reduce_segment(
                at(x, start), stop - start, position + start, work, residue, sink, count
            )
            if size == FOUND_NAN:
                return size, floor, count, pieces
            depth, count = join(stack, depth, floor, residue, size, mode, sink, count)
            start = stop
            continue
        lowest = -1
        if start == length and mode & CIRCLE:
            if depth > (floor > 0):
                lowest, count = close_junction(stack, depth, floor - 1, sink, count)
            depth = floor = 0
        elif start == length or mode & SPLIT:
            height, count = close_right(skip(stack, floor), depth - floor, sink, count)
            if mode & CIRCLE and floor == 0:
                floor = height + 1
                stack.keys[height] = 0
            elif height:
                lowest = floor
            depth = floor
        if lowest >= 0:
            minima.keys[pieces] = stack.keys[lowest]
            if present(minima.indices):
                minima.indices[pieces] = stack.indices[lowest]
            pieces += 1
        start += 1
    if mode & CLOSE and mode & ESSENTIAL:
        for piece in range(pieces):
            if present(sink.bars):
                sink.bars[2 * count], sink.bars[2 * count + 1] = minima.keys[piece], inf
            if present(sink.pairs):
                sink.pairs[2 * count] = minima.indices[piece]
                sink.pairs[2 * count + 1] = position + length
            count += 1
    return depth, floor, count, pieces


@entry
def reduce_block(
    x: NDArray,
    missing: NDArray,
    position: int,
    mode: int,
    threshold: Any,
    work_keys: NDArray,
    work_indices: NDArray,
    stack_keys: NDArray,
    stack_indices: NDArray,
    bars: NDArray,
    pairs: NDArray,
    minimum_keys: NDArray,
    minimum_indices: NDArray,
    depth: int,
    floor: int,
    count: int,
    pieces: int,
) -> State:
    """`advance` on arrays. An empty array is a column that is not wanted."""
    return advance(
        address(x),
        address(missing),
        x.size,
        position,
        mode,
        Track(address(work_keys), address(work_indices)),
        Track(address(stack_keys), address(stack_indices)),
        Sink(address(bars), address(pairs), threshold),
        Track(address(minimum_keys), address(minimum_indices)),
        (depth, floor, count, pieces),
    )
