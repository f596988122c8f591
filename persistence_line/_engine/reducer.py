"""Reduce, join and close for Python, with arrays that grow as needed.

Each operation takes and returns `ResidueArrays`, and appends the bars that it finishes to `Rows`.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from .._core.bundles import (
    INDICES,
    KEYS,
    NO_GAP,
    BufferArrays,
    OutputArrays,
    output_arrays,
    scratch_items,
)
from .._core.reducer import (
    BLOCK,
    EXTRA_ROWS,
    LOOP,
    MINIMA,
    NOTHING,
    ResidueTuple,
    close_residue,
    join_residues,
    scratch_size,
)
from .._core.segments import reduce_segments, take_segments
from .._core.turns import State
from .._input.options import Options, round_down
from .._input.signal import INT64, Signal, Source
from . import buffers, threads
from .buffers import NO_PAIRS, NO_ROWS

# The blocks that each of several threads gets from one call of a kernel, if the samples need no
# copy. Ctrl-C is heard between two calls.
_BLOCKS_PER_CALL = 16

# A join and the close can each finish one more piece, so the minima need this much spare room. New
# and copied buffers get it from the start.
_SPARE = 2

_LARGEST_UINT64 = 2**64 - 1
_FIRST_SAMPLES = 2 * BLOCK  # `Rows` starts with room for the bars of at most this many.


class ExceedsFloat64(Exception):
    """Keys that are floats would round a sample, or the difference of two."""


def reduce_and_close(source: Source, rows: Rows, raise_if_rounded: bool = False) -> int:
    """Add all bars of a signal to `rows`, and return the first essential row."""
    start = empty_residue(rows.dtype, rows.has_indices, is_open=rows.options.periodic)
    residue = reduce(source, rows, start, raise_if_rounded=raise_if_rounded)
    return close(residue, rows, len(source))


def reduce(
    source: Source, rows: Rows, onto: ResidueArrays, origin: int = 0, raise_if_rounded: bool = False
) -> ResidueArrays:
    """Reduce samples whose indices start at `origin`, and join them to the residue `onto`.

    With `raise_if_rounded`, samples that exceed float64 raise ExceedsFloat64.
    """
    # A single block in memory needs no loop. That makes a stream's small chunks 10% faster.
    if type(source) is Signal and len(source.values) <= BLOCK and not raise_if_rounded:
        return _add_samples(source, origin, rows, onto)
    length = len(source)
    size = _samples_at_a_time(source, rows)
    for start in range(0, length, size):
        signal = source.read(start, min(start + size, length))
        if raise_if_rounded and signal.exceeds_float64():
            raise ExceedsFloat64
        onto = _add_samples(signal, origin + start, rows, onto)
        del signal  # It may be a copy, whose memory the next read can then reuse.
    return onto


def _samples_at_a_time(source: Source, rows: Rows) -> int:
    """How many samples to read at once: a block for each thread, or more if that takes no copy."""
    count = threads.thread_count(rows.options.workers, len(source) // BLOCK + 1)
    in_place = isinstance(source, Signal) and source.is_in_place(rows.dtype)
    blocks_per_thread = _BLOCKS_PER_CALL if in_place and count > 1 else 1
    return count * blocks_per_thread * BLOCK


def _add_samples(signal: Signal, origin: int, rows: Rows, residue: ResidueArrays) -> ResidueArrays:
    """Reduce samples that are in memory, and join them to `residue`.

    Unless some are masked, they are taken to have no gaps until a kernel meets a NaN.
    """
    policy = rows.options.nan_policy
    keys = signal.keys(0, len(signal.values), rows.dtype)
    missing = None if signal.mask is None else signal.gaps(policy)
    while len(keys):
        residue, blocks = _add_blocks(keys, missing, origin, min(len(keys), BLOCK), rows, residue)
        if blocks:
            done = blocks * BLOCK
            keys = keys[done:]
            origin += done
            missing = None if missing is None else missing[done:]
            pieces = rows.after_blocks(residue.pieces)
            if pieces != residue.pieces:
                residue = residue._replace(pieces=pieces)
        else:  # The kernel met a NaN that was not flagged.
            gaps = signal.gaps(policy) if missing is None else None
            if gaps is None:
                raise RuntimeError(f"{signal.name} was modified while it was being read")
            missing = gaps[-len(keys) :]
    return residue


def _add_blocks(
    keys: NDArray, missing: NDArray | None, origin: int, size: int, rows: Rows, left: ResidueArrays
) -> tuple[ResidueArrays, int]:
    """Reduce blocks of `size` keys and join them to `left`, until one has a NaN or lacks room.

    Returns the residue, and the number of blocks that were added. There is always room for the
    first, so that number is 0 only if it has a NaN.
    """
    blocks = math.ceil(len(keys) / size)
    options = rows.options
    split = missing is not None and options.nan_policy == "split"
    left = make_room(left, items=size, pieces=size // 2 if split else 0, rows=rows)
    stack, minima, depth, gap_at, pieces = left
    # A single block writes its rows straight to the output. It cannot if the keys are float32 and
    # the bars float64: the copy from a thread's own memory is what converts them.
    is_direct = blocks == 1 and rows.bars.itemsize == keys.itemsize
    row_buffer = 0 if is_direct else size + 2 * EXTRA_ROWS
    state = State(
        block_size=size,
        row_buffer_size=row_buffer,
        next_block=0,
        turn=0,
        end=blocks,
        depth=depth,
        gap_at=gap_at,
        pieces=pieces,
        row_count=rows.count,
    )
    shared = np.fromiter(state, INT64, len(state))
    job = keys, missing, split, origin, rows.block_threshold, stack, minima, rows.output, shared
    count = threads.thread_count(options.workers, blocks) if blocks > 1 else 1
    memory = rows.scratch(count * (row_buffer + scratch_size(size)))
    if count == 1:
        take_segments(memory, *job)
    else:
        memory = memory.reshape(count, -1)
        if not threads.in_prange(reduce_segments, count, memory, *job):
            threads.run(lambda thread: take_segments(memory[thread], *job), count, count)
    state = State._make(shared.tolist())
    rows.count = state.row_count
    return ResidueArrays(stack, minima, state.depth, state.gap_at, state.pieces), state.end


def compile_segments(dtype: np.dtype, bar_type: np.dtype, has_gaps: bool) -> None:
    """Compile both kernels of `_add_blocks`, whichever of them this process would call."""
    # Only the types of these arguments matter.
    keys = np.zeros(1, dtype)
    keys.setflags(write=False)
    shared = np.zeros(1, INT64)
    split = False
    origin = 0
    threshold = 0.0
    stack, minima, *_ = empty_residue(dtype, indices=False, is_open=True)
    missing = np.zeros(1, bool) if has_gaps else None
    output = Rows(bar_type, Options(), length=0).output
    job: tuple[Any, ...] = keys, missing, split, origin, threshold, stack, minima, output, shared
    kernels: list[tuple[Any, NDArray]] = [(take_segments, shared)]
    if threads.start_threading_layer():  # Numba cannot compile a `prange` loop without one.
        kernels.append((reduce_segments, shared[None]))
    for kernel, memory in kernels:
        kernel.compile(tuple(map(numba.typeof, (memory, *job))))


def join(left: ResidueArrays, right: ResidueArrays, rows: Rows) -> ResidueArrays:
    """The residue of both, which overwrites the arrays of `left`."""
    left = make_room(left, right.depth, right.pieces, rows)
    depth, gap_at, pieces, rows.count = join_residues(
        left.flat(), right.flat(), rows.output, rows.count
    )
    return ResidueArrays(left.stack, left.minima, depth, gap_at, pieces)


def close(residue: ResidueArrays, rows: Rows, length: int) -> int:
    """End a signal of `length` samples; return the first essential row. `residue` stays valid."""
    residue = make_room(residue, items=0, pieces=0, rows=rows)
    rows.reserve(residue.depth // 2 + residue.pieces + 1)
    periodic = rows.options.periodic or None  # With None, Numba does not compile the junction.
    essential = essential_mode(rows.options)
    first_essential, rows.count = close_residue(
        residue.flat(), periodic, essential, length, rows.output, rows.count
    )
    return first_essential


def essential_mode(options: Options) -> int:
    """Which essential bars the kernels add at the end of a signal."""
    if not options.essential:
        return NOTHING
    return LOOP if options.dimension else MINIMA


class ResidueArrays(NamedTuple):
    """The `Residue` of `_core.bundles`, with arrays in place of its pointers."""

    stack: BufferArrays
    minima: BufferArrays
    depth: int
    gap_at: int
    pieces: int

    @property
    def keys(self) -> NDArray:
        return self.stack[KEYS][: self.depth]

    @property
    def indices(self) -> NDArray:
        return self.stack[INDICES][: self.depth]

    def flat(self) -> ResidueTuple:
        return *self.stack, *self.minima, self.depth, self.gap_at, self.pieces

    def copy(self, dtype: np.dtype) -> ResidueArrays:
        """The same residue with keys of `dtype`, in small arrays of its own."""
        if self.gap_at != NO_GAP and dtype != self.keys.dtype:
            self.keys[self.gap_at] = 0  # No kernel writes this item, and a cast would read it.

        def copied(buffer: BufferArrays, size: int) -> BufferArrays:
            old_keys, old_indices = buffer
            keys, indices = buffers.for_keys(size + _SPARE, dtype, indices=len(old_indices) > 0)
            keys[:size] = old_keys[:size]
            indices[:size] = old_indices[:size]
            keys[size:] = indices[size:] = 0
            return keys, indices

        stack = copied(self.stack, self.depth)
        minima = copied(self.minima, self.pieces)
        return ResidueArrays(stack, minima, self.depth, self.gap_at, self.pieces)


def empty_residue(dtype: np.dtype, indices: bool, *, is_open: bool, room: int = 0) -> ResidueArrays:
    """An empty residue, which need not grow for the first `room` samples.

    Unless `is_open` it starts with a gap, which closes a line's left end.
    """
    stack = buffers.for_keys(room + _SPARE, dtype, indices)
    minima = buffers.for_keys(_SPARE, dtype, indices)
    if is_open:
        return ResidueArrays(stack, minima, depth=0, gap_at=NO_GAP, pieces=0)
    return ResidueArrays(stack, minima, depth=1, gap_at=0, pieces=0)  # The gap is the only item.


def make_room(left: ResidueArrays, items: int, pieces: int, rows: Rows) -> ResidueArrays:
    """`left`, with room in it and in `rows` to join that many more items and finished pieces."""
    stack, minima, depth, _, finished = left
    rows.reserve((depth + items) // 2)
    if depth + items > len(stack[KEYS]):
        left = left._replace(stack=_grown_buffer(stack, depth, items, rows.length))
    pieces += _SPARE
    if finished + pieces > len(minima[KEYS]):
        left = left._replace(minima=_grown_buffer(minima, finished, pieces, rows.length // 2))
    return left


def _grown_buffer(buffer: BufferArrays, used: int, more: int, at_worst: int) -> BufferArrays:
    # Most residues stay shallow, so a buffer gets its worst case only once it proves to be deep.
    at_worst = max(at_worst + more, 2 * (used + more)) if used >= BLOCK else 0
    return buffers.grown(buffer, used, used + more, at_worst)


class Rows:
    """The finished bars of keys of `dtype`, which are the first `count` rows of two arrays.

    With `values`, `bars` has their births and deaths, in the type of the keys or a wider
    `bar_type`. With `indices`, `pairs` has the indices of those samples. `length` is the number of
    samples that the bars are expected to come from.
    """

    def __init__(
        self,
        dtype: np.dtype,
        options: Options,
        length: int,
        *,
        values: bool = True,
        indices: bool = False,
        bar_type: np.dtype | None = None,
    ) -> None:
        self.dtype = dtype
        self.options = options
        self.length = length
        self.has_indices = indices
        self.count = 0
        self._scratch = buffers.NO_INDICES
        # `block_threshold` applies to the bars that lie within one block. `LongestRows` raises it.
        self.threshold = self.block_threshold = finite_threshold(options, dtype)
        first_rows = _most_rows(min(length, _FIRST_SAMPLES))
        shape = first_rows, 2
        self.bars = buffers.allocate(shape, bar_type or dtype) if values else NO_ROWS[dtype]
        self.pairs = buffers.allocate(shape, INT64) if indices else NO_PAIRS
        if length > _FIRST_SAMPLES and not self.threshold:  # The bars are likely to be many.
            self._grow(first_rows)

    @property
    def output(self) -> OutputArrays:
        return output_arrays(self.bars, self.pairs, self.threshold, self.options.superlevel)

    def scratch(self, size: int) -> NDArray:
        """A kernel's `memory` for `size` keys. It is reused, since new pages are slow at first."""
        items = scratch_items(size, self.has_indices)
        if len(self._scratch) < items:
            self._scratch = buffers.allocate(items, INT64)
        return self._scratch[:items]

    def reserve(self, more: int) -> None:
        """Make room for that many more rows."""
        needed = self.count + more + EXTRA_ROWS
        if needed > len(self.pairs if self.has_indices else self.bars):
            self._grow(needed)

    def _grow(self, needed: int) -> None:
        columns = (self.bars, self.pairs)
        at_worst = _most_rows(self.length)
        self.bars, self.pairs = buffers.grown(columns, self.count, needed, at_worst)

    def take(self) -> tuple[NDArray, NDArray]:
        """Return `(bars, pairs)`, after which no row may be added. One not asked for is empty."""
        pairs = buffers.trimmed(self.pairs, self.count) if self.has_indices else self.pairs
        return buffers.trimmed(self.bars, self.count), pairs

    def after_blocks(self, pieces: int) -> int:
        """A subclass may move or drop rows here. Returns how many finished pieces to keep."""
        return pieces


def _most_rows(length: int) -> int:
    """The most rows that a signal of this length can need."""
    return length // 2 + 2 * EXTRA_ROWS


def finite_threshold(options: Options, dtype: np.dtype) -> Any:
    """The threshold for the kernels. Dimension 1 has no finite bar."""
    threshold = math.inf if options.dimension else options.min_persistence
    return kernel_threshold(threshold, dtype) if threshold or dtype is INT64 else 0.0


def kernel_threshold(min_persistence: Any, dtype: np.dtype) -> Any:
    """The threshold rounded down to the type of the differences, which keeps `>` exact."""
    if dtype is INT64:
        return np.uint64(int(min(min_persistence, _LARGEST_UINT64)))
    return round_down(min_persistence)
