"""Launching the `prange` kernel of `_core.segments`, where that is safe."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from .._core.segments import (
    COUNT,
    DEPTH,
    END,
    GAP,
    PIECES,
    SIZE,
    reduce_segments,
    take_segments,
    thread_scratch_size,
)
from .._input.options import Options
from .._input.signal import INT64
from . import launch, threads
from .output import Rows
from .residues import ResidueArrays, make_room, no_samples


def add_segments(
    keys: NDArray, missing: NDArray | None, origin: int, size: int, rows: Rows, left: ResidueArrays
) -> tuple[ResidueArrays, int]:
    """Let threads add blocks of `size` samples to `left`, until one has a NaN or lacks room.

    Returns the residue, and the number of blocks that were added.
    """
    rows = rows.destination  # The threads widen the bars as they copy them there.
    blocks, split = -(-len(keys) // size), rows.options.nan_policy == "split"
    count = threads.thread_count(rows.options.workers, blocks)
    stack, minima, *sizes = make_room(left, size, size // 2 if split else 0, rows)
    shared = np.zeros(COUNT + 1, INT64)
    shared[[SIZE, END, DEPTH, GAP, PIECES, COUNT]] = size, blocks, *sizes, rows.count
    memory = rows.scratch(count * thread_scratch_size(size)).reshape(count, -1)
    job = keys, missing, split, origin, rows.block_threshold, stack, minima, rows.output, shared
    if not launch.in_prange(reduce_segments, count, memory, *job):
        threads.run(lambda thread: take_segments(memory[thread], *job), count, count)
    added, depth, gap, pieces, rows.count = shared[[END, DEPTH, GAP, PIECES, COUNT]].tolist()
    return ResidueArrays(stack, minima, depth, gap, pieces), added


def compile_segments(dtype: np.dtype, bar_type: np.dtype, has_gaps: bool) -> None:
    """Compile both kernels of `add_segments`, whichever of them this process would call."""
    keys, shared = np.zeros(1, dtype), np.zeros(1, INT64)
    keys.setflags(write=False)
    stack, minima, *_ = no_samples(dtype, False, is_open=True)
    missing, output = np.zeros(1, bool) if has_gaps else None, Rows(bar_type, Options(), 0).output
    job: tuple[Any, ...] = keys, missing, False, 0, 0.0, stack, minima, output, shared
    kernels: list[tuple[Any, NDArray]] = [(take_segments, shared)]
    if launch.start_threading_layer():  # Numba cannot compile a `prange` loop without one.
        kernels.append((reduce_segments, shared[None]))
    for kernel, memory in kernels:
        kernel.compile(tuple(map(numba.typeof, (memory, *job))))
