"""The arrays that kernels write to.

A large buffer is reserved at its worst-case size, so that it never moves. The system backs only
the pages that get written, although Windows counts all of them against its commit limit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import BufferArrays
from .._input.signal import FLOAT32, FLOAT64, INT64

NO_ROWS = {dtype: np.empty((0, 2), dtype) for dtype in (FLOAT32, FLOAT64, INT64)}
NO_PAIRS = NO_ROWS[INT64]

# Kernels check no indices. The engine's buffers come from here, where tests put guard pages.
allocate = np.empty

NO_INDICES = np.empty(0, INT64)

# A result of up to this many bytes is copied out of its buffer: always, or if it is sparse.
_COPY_ALWAYS = 1 << 18
_COPY_IF_SPARSE = 1 << 24


def for_keys(size: int, dtype: np.dtype, indices: bool) -> BufferArrays:
    """Room for keys and, if wanted, their indices."""
    keys = allocate(size, dtype)
    return keys, allocate(size, INT64) if indices else NO_INDICES


def grown(columns: tuple[NDArray, ...], used: int, needed: int, at_worst: int = 0) -> Any:
    """Longer columns that hold `needed` rows or more, and begin with the first `used` of these.

    They get the rows that they will need `at_worst`, so that they are not copied again. If that is
    unknown or too little, they get twice what is needed. If the system refuses so much, they get
    less. A column that is empty beside a longer one is not wanted, and stays empty.
    """
    room = max(map(len, columns))
    size = at_worst if at_worst >= needed else 2 * needed
    while True:
        try:
            return tuple([_longer(old, used, size) if len(old) == room else old for old in columns])
        except MemoryError:
            if size == needed:
                raise
            size = 2 * needed if size > 2 * needed else needed


def _longer(column: NDArray, used: int, size: int) -> NDArray:
    longer = allocate((size, *column.shape[1:]), column.dtype)
    longer[:used] = column[:used]
    return longer


def trimmed(buffer: NDArray, count: int) -> NDArray:
    """The first rows of a buffer, as a result for the user.

    A view keeps the whole buffer alive, so small results are copied, and so are medium ones that
    fill less than half of it. Copying a large one would cost too much.
    """
    rows = buffer[:count]
    limit = _COPY_IF_SPARSE if 2 * count < len(buffer) else _COPY_ALWAYS
    return rows.copy() if rows.nbytes <= limit else rows
