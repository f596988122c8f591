"""The arrays that kernels write to.

A large buffer is reserved at its worst-case size, so that it never moves: the system backs only
the pages that get written.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import BufferArrays
from .._input.signal import INT64

# Kernels check no indices. The engine's buffers come from here, where tests put guard pages.
allocate = np.empty

NO_INDICES = np.empty(0, INT64)

_COPY_ALWAYS, _COPY_IF_SPARSE = 1 << 18, 1 << 24  # bytes of a result


def for_keys(size: int, dtype: np.dtype, indices: bool) -> BufferArrays:
    """Room for keys and, if wanted, their indices."""
    return allocate(size, dtype), allocate(size, INT64) if indices else NO_INDICES


def grown(
    columns: tuple[NDArray, NDArray], used: int, needed: int, wished: int
) -> tuple[NDArray, NDArray]:
    """The first `used` rows of two columns, in buffers of one size. An empty column stays empty.

    That size is `wished`, or less if the system refuses so much, but at least `needed`.
    """
    size = max(wished, needed)
    while True:
        try:
            first, second = (_like(column, size) for column in columns)
            break
        except MemoryError:
            if size == needed:
                raise
            size = 2 * needed if size > 2 * needed else needed
    first[:used], second[:used] = columns[0][:used], columns[1][:used]
    return first, second


def _like(column: NDArray, size: int) -> NDArray:
    return allocate((size, *column.shape[1:]), column.dtype) if len(column) else column


def trimmed(buffer: NDArray, count: int) -> NDArray:
    """The first rows of a buffer, as a result for the user.

    A view keeps the whole buffer alive, so small results are copied, and so are medium ones that
    fill less than half of it. Copying a large one would cost too much.
    """
    rows = buffer[:count]
    limit = _COPY_IF_SPARSE if 2 * count < len(buffer) else _COPY_ALWAYS
    return rows.copy() if rows.nbytes <= limit else rows
