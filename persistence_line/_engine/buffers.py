"""The arrays that kernels write to.

A large buffer is reserved at its worst-case size, so that it never moves: the system backs only
the pages that get written.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import BufferArrays

# Kernels check no bounds. The engine's buffers come from here, where tests put guard pages.
allocate = np.empty

_INT64 = np.dtype(np.int64)
NO_INDICES = np.empty(0, _INT64)

_COPY_ALWAYS, _COPY_IF_SPARSE = 1 << 18, 1 << 24  # bytes of a result


def for_keys(size: int, dtype: np.dtype, indices: bool) -> BufferArrays:
    """Room for keys and, if wanted, their indices."""
    return allocate(size, dtype), allocate(size, _INT64) if indices else NO_INDICES


def scratch(size: int, indices: bool) -> NDArray:
    """The `memory` of a kernel of the reducer: room for `size` keys and, if wanted, indices."""
    return allocate(2 * size if indices else size, _INT64)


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
    """The first rows of a buffer, as a result for the user.

    A view keeps the whole buffer alive, so small results are copied, and so are medium ones that
    fill less than half of it. Copying a large one would cost too much.
    """
    rows = buffer[:count]
    limit = _COPY_IF_SPARSE if 2 * count < len(buffer) else _COPY_ALWAYS
    return rows.copy() if rows.nbytes <= limit else rows
