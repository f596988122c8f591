"""Reduce, join and close for Python. Each appends the bars that it finishes to `rows`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import NO_GAP
from .._core.entries import (
    BufferArrays,
    OutputArrays,
    close_residue,
    emit_minima,
    join_residues,
    reduce_after,
    reduce_block,
)
from .._core.reducer import BLOCK, LOOP, MINIMA, NOTHING
from .._core.sieve import FOUND_NAN
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, Signal, Source
from . import buffers, threads
from .output import Rows
from .scratch import Scratch

_FIRST_SLOTS = 256


class Residue(NamedTuple):
    """What is left of some samples: `_kernels.bundles.Residue`, on arrays."""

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
        """The same residue with keys of `dtype`, in arrays of its own with little room to spare."""

        if self.gap != NO_GAP and dtype != self.keys.dtype:
            self.keys[self.gap] = 0  # no kernel writes this place, and a cast would read it

        def copied(buffer: BufferArrays, size: int) -> BufferArrays:
            keys, indices = buffers.for_keys(size + 1, dtype, len(buffer[1]) > 0)
            keys[:size], indices[:size] = buffer[0][:size], buffer[1][:size]
            keys[size:] = indices[size:] = 0
            return keys, indices

        return Residue(copied(self.stack, self.depth), copied(self.minima, self.pieces), *self[2:])


def no_samples(dtype: np.dtype, indices: bool, *, is_open: bool) -> Residue:
    """The residue that a circle or a part starts from; unless `is_open`, that of a line."""
    stack, minima = (
        buffers.for_keys(_FIRST_SLOTS, dtype, indices),
        buffers.for_keys(2, dtype, indices),
    )
    return Residue(stack, minima, 0, NO_GAP, 0) if is_open else Residue(stack, minima, 1, 0, 0)


def reduce(source: Source, rows: Rows, onto: Residue, origin: int = 0) -> Residue:
    """Reduce samples whose indices start at `origin`, and join them to the residue `onto`.

    Each block is read, converted and reduced on its own, by any thread, and joined in its turn.
    """
    length, blocks = len(source), -(-len(source) // BLOCK)
    is_alone = threads.thread_count(rows.options.workers, blocks) == 1
    residue = onto

    def add(rest: Residue, upcoming: int) -> None:
        nonlocal residue
        joined = join(residue, rest, rows, upcoming)
        residue = joined._replace(pieces=rows.digest(joined.pieces))

    def add_block(number: int) -> Iterator[None]:
        start, stop = number * BLOCK, min((number + 1) * BLOCK, length)
        block = source.read(start, stop)
        dtype = _fastest_keys(block, rows.dtype)
        with Scratch.borrow(dtype, rows.has_indices) as scratch:
            if is_alone and dtype is rows.dtype and rows.has_room(len(block) // 2):
                rest, rows.count = _reduce(
                    block, origin + start, rows, scratch, rows.output, rows.count
                )
                add(rest, length - stop)
                return
            output = scratch.sink_like(rows)
            rest, count = _reduce(block, origin + start, rows, scratch, output, 0)
            found = output[0][:count], output[1][:count]
            yield  # its turn
            first, can_wait = rows.claim(count), rows.stay_in_place()
            if not can_wait:
                rows.fill(first, *found)
            add(rest if dtype is rows.dtype else rest.copy(rows.dtype), length - stop)
            yield
            if can_wait:
                rows.fill(first, *found)

    threads.run(add_block, blocks, rows.options.workers)
    return residue


def reduce_onto_copy(signal: Signal, rows: Rows, onto: Residue, origin: int) -> Residue:
    """`reduce` into new `rows`, which leaves `onto` as it was: in one call, if that can be."""
    length, dtype = len(signal), rows.dtype
    if length <= BLOCK and signal.mask is None and onto.stack[0].dtype is dtype:
        rows.reserve((onto.depth + length) // 2)
        stack = buffers.for_keys(onto.depth + length + 1, dtype, rows.has_indices)
        keys, left = signal.keys(0, length, dtype), tuple(onto)
        depth, count = reduce_after(keys, origin, left, stack, rows.output)
        if depth != FOUND_NAN:
            rows.count = count
            return Residue(stack, onto.minima, depth, onto.gap, onto.pieces)
    return reduce(signal, rows, onto.copy(dtype), origin)


def _fastest_keys(block: Signal, dtype: np.dtype) -> np.dtype:
    """float32 holds small integers, and passes the sieve in two thirds of the time."""
    return FLOAT32 if dtype is FLOAT64 and block.values.itemsize <= 2 else dtype


def _reduce(
    block: Signal, position: int, rows: Rows, scratch: Scratch, output: OutputArrays, count: int
) -> tuple[Residue, int]:
    """One block, whose residue stays in `scratch`. It is taken for clean until a NaN shows."""
    policy, length = rows.options.nan_policy, len(block)
    keys = block.keys(0, length, scratch.dtype)
    output = output[0], output[1], rows.block_threshold(), output[3]
    arguments: tuple[Any, ...] = policy == "split", position, scratch.buffers, output, count
    is_masked = block.mask is not None and block.mask.any()
    sizes: Any = (FOUND_NAN,) if is_masked else reduce_block(keys, None, *arguments)
    if sizes[0] == FOUND_NAN:
        if policy == "raise":
            block.require_complete()
        missing = block.missing(0, length)
        if missing.size:
            sizes = reduce_block(keys, missing, *arguments)
    if sizes[0] == FOUND_NAN:
        raise RuntimeError(f"{block.name} was modified while it was being read")
    depth, gap, pieces, count = sizes
    return Residue(scratch.buffers[1], scratch.buffers[2], depth, gap, pieces), count


def _grown_buffer(buffer: BufferArrays, used: int, more: int, upcoming: int) -> BufferArrays:
    needed = used + more
    if needed <= len(buffer[0]):
        return buffer
    # A buffer that is really deep gets its worst case at once, so that it is not copied again.
    wished = max(2 * needed, needed + upcoming if needed > BLOCK else 0)
    keys, indices = (buffers.grown(column, used, needed, wished) for column in buffer)
    return keys, indices


def make_room(left: Residue, right: Residue, rows: Rows, upcoming: int = 0) -> Residue:
    """`left` in arrays that `join` need not replace. `upcoming` more samples may follow."""
    rows.reserve((left.depth + right.depth) // 2)
    stack = _grown_buffer(left.stack, left.depth, right.depth, upcoming)
    minima = _grown_buffer(left.minima, left.pieces, right.pieces + 1, upcoming // 2 + 1)
    return Residue(stack, minima, left.depth, left.gap, left.pieces)


def join(left: Residue, right: Residue, rows: Rows, upcoming: int = 0) -> Residue:
    """The residue of both, which overwrites the arrays of `left`."""
    left = make_room(left, right, rows, upcoming)
    depth, gap, pieces, rows.count = join_residues(
        tuple(left), tuple(right), rows.output, rows.count
    )
    return Residue(left.stack, left.minima, depth, gap, pieces)


def essential_bars(options: Options) -> int:
    """What the kernels add at the end of a signal."""
    return NOTHING if not options.essential else LOOP if options.dimension else MINIMA


def close(residue: Residue, rows: Rows, length: int) -> int:
    """End a signal of `length` samples; return the first essential row. `residue` stays valid."""
    minima = _grown_buffer(residue.minima, residue.pieces, 1, 0)
    rows.reserve(residue.depth // 2 + residue.pieces + 1)
    first_essential, rows.count = close_residue(
        (residue.stack, minima, *residue[2:]),
        essential_bars(rows.options),
        length,
        rows.output,
        rows.count,
    )
    return first_essential


def release_pieces(residue: Residue, rows: Rows) -> Residue:
    """Move the essential bars of the finished pieces to rows that have no indices."""
    rows.reserve(residue.pieces)
    rows.count = emit_minima(residue.minima, residue.pieces, 0, rows.output, rows.count)
    return residue._replace(pieces=0)


def reduce_and_close(source: Source, rows: Rows) -> int:
    """All bars of a signal; returns the first essential row."""
    start = no_samples(rows.dtype, rows.has_indices, is_open=rows.options.periodic)
    return close(reduce(source, rows, start), rows, len(source))
