"""Reduce, join and close for Python. Each appends the bars that it finishes to `rows`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import segments
from .._core.bundles import NO_GAP, BufferArrays
from .._core.entries import close_residue, for_a_block, join_residues
from .._core.reducer import BLOCK, LOOP, MINIMA, NOTHING, scratch_size
from .._core.sieve import FOUND_NAN
from .._input.options import Options
from .._input.signal import INT64, Signal, Source
from . import buffers, threads
from .output import Rows

# The blocks that each thread gets from one call of a kernel. Ctrl-C is heard between two calls.
_BLOCKS_IN_PLACE = 16
_BLOCKS_COPIED = 2  # if the samples must be loaded or converted first, which takes memory


class Residue(NamedTuple):
    """The `Residue` of `_core.bundles`, with arrays in place of its pointers."""

    stack: BufferArrays
    minima: BufferArrays
    depth: int
    gap: int
    pieces: int

    @property
    def keys(self) -> NDArray:
        return self.stack[0][: self.depth]

    @property
    def indices(self) -> NDArray:
        return self.stack[1][: self.depth]

    def copy(self, dtype: np.dtype) -> "Residue":
        """The same residue with keys of `dtype`, in small arrays of its own."""
        if self.gap != NO_GAP and dtype != self.keys.dtype:
            self.keys[self.gap] = 0  # No kernel writes this item, and a cast would read it.

        def copied(buffer: BufferArrays, size: int) -> BufferArrays:
            keys, indices = buffers.for_keys(size + 1, dtype, len(buffer[1]) > 0)
            keys[:size], indices[:size] = buffer[0][:size], buffer[1][:size]
            keys[size:] = indices[size:] = 0
            return keys, indices

        return Residue(copied(self.stack, self.depth), copied(self.minima, self.pieces), *self[2:])


def no_samples(dtype: np.dtype, indices: bool, *, is_open: bool) -> Residue:
    """The residue that a circle or a part of a signal starts from; unless `is_open`, a line's."""
    stack, minima = buffers.for_keys(2, dtype, indices), buffers.for_keys(2, dtype, indices)
    return Residue(stack, minima, 0, NO_GAP, 0) if is_open else Residue(stack, minima, 1, 0, 0)


def reduce(source: Source, rows: Rows, onto: Residue, origin: int = 0) -> Residue:
    """Reduce samples whose indices start at `origin`, and join them to the residue `onto`."""
    for start, signal in stretches(source, rows):
        onto = add_stretch(signal, origin + start, rows, onto)
    return onto


def stretches(source: Source, rows: Rows) -> Iterator[tuple[int, Signal]]:
    """The samples, as many blocks at a time as the workers share, with the index of the first."""
    length, size = len(source), BLOCK
    if (count := threads.thread_count(rows.options.workers, -(-length // BLOCK))) > 1:
        in_place = isinstance(source, Signal) and source.is_in_place(rows.dtype)
        size *= count * (_BLOCKS_IN_PLACE if in_place else _BLOCKS_COPIED)
    for start in range(0, length, size):
        yield start, source.read(start, min(start + size, length))


def add_stretch(signal: Signal, origin: int, rows: Rows, residue: Residue) -> Residue:
    """Reduce samples that are in memory, and join them to `residue`.

    Unless some are masked, they are taken to have no gaps until a kernel meets a NaN.
    """
    length, policy, done = len(signal), rows.options.nan_policy, 0
    keys = signal.keys(0, length, rows.dtype)
    missing = None if signal.mask is None else signal.gaps(policy)
    while done < length:
        if length - done > BLOCK:
            gaps = None if missing is None else missing[done:]
            residue, blocks = _add_segments(keys[done:], gaps, origin + done, rows, residue)
            done += blocks * BLOCK
        if done < length:  # This is the only block, or the one at which the threads stopped.
            block = slice(done, done + BLOCK)
            gaps = None if missing is None else missing[block]
            if joined := add_block(keys[block], gaps, origin + done, rows, residue):
                residue, done = joined, done + BLOCK
            elif missing is not None or (missing := signal.gaps(policy)) is None:
                raise RuntimeError(f"{signal.name} was modified while it was being read")
        residue = residue._replace(pieces=rows.after_block(residue.pieces))
    return residue


def add_block(
    keys: NDArray, missing: NDArray | None, origin: int, rows: Rows, left: Residue
) -> Residue | None:
    """Reduce one block and join it to `left`, in this thread. None means that it has a NaN."""
    split = missing is not None and rows.options.nan_policy == "split"
    left = make_room(left, len(keys), len(keys) // 2 if split else 0, rows)
    memory = buffers.scratch(scratch_size(len(keys)), rows.has_indices)
    depth, gap, pieces, count = for_a_block(
        keys, missing, split, origin, rows.block_threshold, memory, tuple(left), rows.output,
        rows.count,
    )  # fmt: skip
    if depth == FOUND_NAN:
        return None
    rows.count = count
    return Residue(left.stack, left.minima, depth, gap, pieces)


def _add_segments(
    keys: NDArray, missing: NDArray | None, origin: int, rows: Rows, left: Residue
) -> tuple[Residue, int]:
    """Let threads add blocks until one has a NaN or lacks room; return how many they added."""
    blocks, split = -(-len(keys) // BLOCK), rows.options.nan_policy == "split"
    count = threads.thread_count(rows.options.workers, blocks)
    stack, minima, *sizes = make_room(left, BLOCK, BLOCK // 2 if split else 0, rows)
    shared = np.array([BLOCK, 0, 0, blocks, *sizes, rows.count], INT64)
    memory = buffers.scratch(count * segments.thread_scratch_size(BLOCK), rows.has_indices)
    memory = memory.reshape(count, -1)
    before = keys, missing, split, origin, rows.block_threshold
    after = stack, minima, rows.output, shared
    if threads.may_launch_prange():
        threads.launch_prange(lambda: segments.reduce_segments(*before, memory, *after), count)
    else:  # Plain threads do the work of that loop.
        threads.run(lambda k: segments.take_segments(*before, memory[k], *after), count, count)
    *_, added, depth, gap, pieces, rows.count = shared.tolist()
    return Residue(stack, minima, depth, gap, pieces), added


def make_room(left: Residue, items: int, pieces: int, rows: Rows) -> Residue:
    """`left`, with room in it and in `rows` to join that many more items and finished pieces."""
    stack, minima, depth, gap, finished = left
    rows.reserve((depth + items) // 2)
    if depth + items > len(stack[0]):
        stack = _grown(stack, depth, items, rows.length)
    if finished + pieces + 2 > len(minima[0]):
        minima = _grown(minima, finished, pieces + 2, rows.length // 2)
    return Residue(stack, minima, depth, gap, finished)


def _grown(buffer: BufferArrays, used: int, more: int, at_worst: int) -> BufferArrays:
    # A buffer that proves to be deep gets its worst case at once, so that it is not copied again.
    wished = max(2 * (used + more), at_worst + more if used >= BLOCK else 0)
    keys, indices = (buffers.grown(column, used, used + more, wished) for column in buffer)
    return keys, indices


def join(left: Residue, right: Residue, rows: Rows) -> Residue:
    """The residue of both, which overwrites the arrays of `left`."""
    left = make_room(left, right.depth, right.pieces, rows)
    depth, gap, pieces, rows.count = join_residues(
        tuple(left), tuple(right), rows.output, rows.count
    )
    return Residue(left.stack, left.minima, depth, gap, pieces)


def essential_bars(options: Options) -> int:
    """What the kernels add at the end of a signal."""
    return NOTHING if not options.essential else LOOP if options.dimension else MINIMA


def close(residue: Residue, rows: Rows, length: int) -> int:
    """End a signal of `length` samples; return the first essential row. `residue` stays valid."""
    residue = make_room(residue, 0, 0, rows)
    rows.reserve(residue.depth // 2 + residue.pieces + 1)
    first_essential, rows.count = close_residue(
        tuple(residue), essential_bars(rows.options), length, rows.output, rows.count
    )
    return first_essential


def reduce_and_close(source: Source, rows: Rows) -> int:
    """All bars of a signal; returns the first essential row."""
    start = no_samples(rows.dtype, rows.has_indices, is_open=rows.options.periodic)
    return close(reduce(source, rows, start), rows, len(source))
