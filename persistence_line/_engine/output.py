"""Where finished bars go."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.entries import OutputArrays
from .._core.reducer import EXTRA_ROWS
from .._input.limits import round_down
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, INT64
from . import buffers

NO_ROWS = {dtype: np.empty((0, 2), dtype) for dtype in (FLOAT32, FLOAT64, INT64)}
NO_PAIRS = NO_ROWS[INT64]

_RESERVED_AT_ONCE = 1 << 21  # rows; a larger worst case waits until the bars prove to be many
_FIRST_ROWS = 8192


def kernel_threshold(min_persistence: Any, dtype: np.dtype) -> Any:
    """The threshold rounded down to the type of the differences, which keeps `>` exact."""
    if dtype is INT64:
        return np.uint64(int(min(min_persistence, 2**64 - 1)))
    return round_down(min_persistence)


def finite_threshold(options: Options, dtype: np.dtype) -> Any:
    """The threshold for the kernels. Dimension 1 has no finite bar."""
    threshold = math.inf if options.dimension else options.min_persistence
    return kernel_threshold(threshold, dtype) if threshold or dtype is INT64 else 0.0


class Rows:
    """The finished bars of keys of `dtype`: their `values`, their `indices` or both.

    `length` is the number of samples that they are expected to come from.
    """

    def __init__(
        self,
        dtype: np.dtype,
        options: Options,
        length: int,
        *,
        values: bool = True,
        indices: bool = False,
    ) -> None:
        self.dtype, self.options, self.has_indices, self.count = dtype, options, indices, 0
        self.threshold = finite_threshold(options, dtype)
        self.most = length // 2 + 2 * EXTRA_ROWS  # no `reserve` for those samples asks for more
        shape = (self.most if self.most <= _RESERVED_AT_ONCE else _FIRST_ROWS, 2)
        self.bars = buffers.allocate(shape, dtype) if values else NO_ROWS[dtype]
        self.pairs = buffers.allocate(shape, INT64) if indices else NO_PAIRS

    @property
    def output(self) -> OutputArrays:
        return self.bars, self.pairs, self.threshold, self.options.superlevel

    def has_room(self, rows: int) -> bool:
        return self.count + rows + EXTRA_ROWS <= max(len(self.bars), len(self.pairs))

    def reserve(self, rows: int) -> None:
        """Make room for more rows."""
        if not self.has_room(rows):
            needed = self.count + rows + EXTRA_ROWS
            wished = self.most if needed <= self.most else 2 * needed
            self.bars, self.pairs = (
                buffers.grown(column, self.count, needed, wished)
                for column in (self.bars, self.pairs)
            )

    def claim(self, rows: int) -> int:
        """Append rows that `fill` will write; return the first."""
        self.reserve(rows)
        self.count += rows
        return self.count - rows

    def fill(self, first: int, bars: NDArray, pairs: NDArray) -> None:
        self.bars[first : first + len(bars)] = bars
        self.pairs[first : first + len(pairs)] = pairs

    def take(self) -> tuple[NDArray, NDArray]:
        """Hand over `(bars, pairs)`, for good. A column that is not carried is empty."""
        pairs = buffers.trimmed(self.pairs, self.count) if self.has_indices else self.pairs
        return buffers.trimmed(self.bars, self.count), pairs

    # A subclass may digest the bars as they come, through these three.

    def stay_in_place(self) -> bool:
        """Whether no row will be moved or read before the end, so that it may be filled late."""
        return all(len(column) >= self.most for column in (self.bars, self.pairs) if len(column))

    def block_threshold(self) -> Any:
        """The threshold for bars that are born later than all rows so far."""
        return self.threshold

    def digest(self, pieces: int) -> int:
        """Called after each block. Returns how many of the finished pieces are still wanted."""
        return pieces
