"""Calling the kernels of `_core.segments`, for one thread or for several."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from .._core.reducer import EXTRA_ROWS, scratch_size
from .._core.segments import END, reduce_segments, take_segments
from .._input.options import Options
from .._input.signal import INT64
from . import launch, threads
from .output import Rows
from .residues import ResidueArrays, make_room, no_samples


def add_blocks(
    keys: NDArray, missing: NDArray | None, origin: int, size: int, rows: Rows, left: ResidueArrays
) -> tuple[ResidueArrays, int]:
    """Reduce blocks of `size` keys and join them to `left`, until one has a NaN or lacks room.

    Returns the residue, and the number of blocks that were added. There is always room for the
    first, so that number is 0 only if it has a NaN.
    """
    blocks, options = -(-len(keys) // size), rows.options
    split = missing is not None and options.nan_policy == "split"
    stack, minima, depth, gap_at, pieces = make_room(left, size, size // 2 if split else 0, rows)
    # A single block writes its rows straight to the output. It cannot if the keys are float32 and
    # the bars float64: the copy from a thread's own memory is what converts them.
    own = 0 if blocks == 1 and rows.bars.itemsize == keys.itemsize else size + 2 * EXTRA_ROWS
    shared = np.array([size, own, 0, 0, blocks, depth, gap_at, pieces, rows.count], INT64)
    job = keys, missing, split, origin, rows.block_threshold, stack, minima, rows.output, shared
    count = threads.thread_count(options.workers, blocks) if blocks > 1 else 1
    memory = rows.scratch(count * (own + scratch_size(size)))
    if count == 1:
        take_segments(memory, *job)
    else:
        memory = memory.reshape(count, -1)
        if not launch.in_prange(reduce_segments, count, memory, *job):
            threads.run(lambda thread: take_segments(memory[thread], *job), count, count)
    added, depth, gap_at, pieces, rows.count = shared.tolist()[END:]
    return ResidueArrays(stack, minima, depth, gap_at, pieces), added


def compile_segments(dtype: np.dtype, bar_type: np.dtype, has_gaps: bool) -> None:
    """Compile both kernels of `add_blocks`, whichever of them this process would call."""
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
