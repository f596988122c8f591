"""The arrays that kernels write to.

A large buffer is reserved at its worst-case size, so that it never moves: the system backs only
the pages that get written.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.entries import BufferArrays

# Kernels check no bounds. The engine's buffers come from here, where tests put guard pages.
allocate = np.empty

HUGE_PAGE = 1 << 21
NO_INDICES = np.empty(0, np.int64)

_COPY_ALWAYS, _COPY_IF_SPARSE = 1 << 18, 1 << 24  # bytes of a result


def for_keys(size: int, dtype: np.dtype, indices: bool) -> BufferArrays:
    """Room for keys and, if wanted, their indices."""
    return allocate(size, dtype), allocate(size, np.int64) if indices else NO_INDICES


def on_huge_pages(rows: int, dtype: np.dtype) -> NDArray:
    """Rows that, if they are many, start at a huge page: a ragged edge costs hundreds of faults."""
    page_rows = HUGE_PAGE // (2 * dtype.itemsize)
    if rows < page_rows:
        return allocate((rows, 2), dtype)
    buffer = allocate((rows + page_rows, 2), dtype)
    first = -buffer.ctypes.data % HUGE_PAGE // (2 * dtype.itemsize)
    return buffer[first : first + rows]


def grown(buffer: NDArray, used: int, needed: int, wished: int) -> NDArray:
    """`buffer[:used]` in a buffer of `needed` rows, or `wished` if possible. Empty stays empty."""
    if not 0 < len(buffer) < needed:
        return buffer
    shape, dtype = buffer.shape[1:], buffer.dtype
    try:
        larger = allocate((max(wished, needed), *shape), dtype)
    except MemoryError:  # the system refuses to promise that much
        larger = allocate((2 * needed, *shape), dtype)
    larger[:used] = buffer[:used]
    return larger


def trimmed(buffer: NDArray, count: int) -> NDArray:
    """The first rows: a copy where that is cheap, else a view of what is mostly those rows."""
    rows = buffer[:count]
    limit = _COPY_IF_SPARSE if 2 * count < len(buffer) else _COPY_ALWAYS
    return rows.copy() if rows.nbytes <= limit else rows
