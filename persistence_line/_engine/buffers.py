"""The arrays that kernels write to.

Large buffers are reserved at their worst-case size and never copied: the system backs only the
pages that get written, and the rest is given back at the end.
"""

import numpy as np
from numpy.typing import NDArray

from .._kernels.simd.memory import PAGE_BYTES

# Kernels check no bounds. All their buffers come from here, where tests put guard pages.
allocate = np.empty

NO_INDICES, NO_PAIRS = np.empty(0, np.int64), np.empty((0, 2), np.int64)

# Results up to these sizes are copied out. Larger ones take their buffer with them.
_COPY_BYTES, _COPY_BYTES_IF_REUSED = 1 << 19, 1 << 23


def widen_heap(size: int) -> None:
    """Free an untouched block, so that buffers of up to `size` bytes are reused between calls.

    glibc maps, and faults in anew, every block larger than the largest that was ever freed, and
    keeps a free heap of up to twice that size.
    """
    np.empty(size, np.uint8)


def on_huge_pages(rows: int, dtype: np.dtype) -> NDArray:
    """Rows that, if they are many, start at a huge page: a ragged edge costs hundreds of faults."""
    page_rows = PAGE_BYTES // (2 * dtype.itemsize)
    if rows < page_rows:
        return allocate((rows, 2), dtype)
    buffer = allocate((rows + page_rows, 2), dtype)
    first = -buffer.ctypes.data % PAGE_BYTES // (2 * dtype.itemsize)
    return buffer[first : first + rows]


def with_room(buffer: NDArray, used: int, needed: int, more: int) -> NDArray:
    """`buffer[:used]` in a buffer of `needed` rows, and `more` if possible. Empty stays empty."""
    if not 0 < len(buffer) < needed:
        return buffer
    try:
        larger = allocate((needed + max(more, needed), *buffer.shape[1:]), buffer.dtype)
    except MemoryError:  # the system refuses to promise that much
        larger = allocate((2 * needed, *buffer.shape[1:]), buffer.dtype)
    larger[:used] = buffer[:used]
    return larger


def take_rows(buffer: NDArray, count: int, is_reused: bool) -> tuple[NDArray, NDArray]:
    """The first rows of `buffer` as an array that owns just those, and a buffer to go on with."""
    if 2 * count * buffer.itemsize <= (_COPY_BYTES_IF_REUSED if is_reused else _COPY_BYTES):
        return buffer[:count].copy(), buffer
    if buffer.flags.owndata:
        buffer.resize((count, 2), refcheck=False)  # no view of a buffer outlives a call
    else:
        buffer = buffer[:count].copy()
    return buffer, allocate((1, 2), buffer.dtype)
