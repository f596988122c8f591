"""Where finished bars go."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import OutputArrays
from .._core.reducer import BLOCK, EXTRA_ROWS
from .._input.limits import round_down
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, INT64
from . import buffers

NO_ROWS = {dtype: np.empty((0, 2), dtype) for dtype in (FLOAT32, FLOAT64, INT64)}
NO_PAIRS = NO_ROWS[INT64]

_FIRST_SAMPLES = 2 * BLOCK


def kernel_threshold(min_persistence: Any, dtype: np.dtype) -> Any:
    """The threshold rounded down to the type of the differences, which keeps `>` exact."""
    if dtype is INT64:
        return np.uint64(int(min(min_persistence, 2**64 - 1)))
    return round_down(min_persistence)


def finite_threshold(options: Options, dtype: np.dtype) -> Any:
    """The threshold for the kernels. Dimension 1 has no finite bar."""
    threshold = math.inf if options.dimension else options.min_persistence
    return kernel_threshold(threshold, dtype) if threshold or dtype is INT64 else 0.0


def _most_rows(length: int) -> int:
    """No `reserve` for a signal of this length asks for more."""
    return length // 2 + 2 * EXTRA_ROWS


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
        self.dtype, self.options, self.length = dtype, options, length
        self.has_indices, self.count, self._scratch = indices, 0, buffers.NO_INDICES
        # `block_threshold` applies to the bars that lie within one block. `LongestRows` raises it.
        self.threshold = self.block_threshold = finite_threshold(options, dtype)
        shape = _most_rows(length if length < _FIRST_SAMPLES else _FIRST_SAMPLES), 2
        self.bars = buffers.allocate(shape, dtype) if values else NO_ROWS[dtype]
        self.pairs = buffers.allocate(shape, INT64) if indices else NO_PAIRS
        # Without a threshold the bars are likely to be many, so grow to the worst case now.
        # Asking for room for `shape[0]` more rows does that, since it is more than there is.
        if length > _FIRST_SAMPLES + 4 * EXTRA_ROWS and not self.threshold:
            self.reserve(shape[0])

    @property
    def output(self) -> OutputArrays:
        return (
            self.bars,
            self.pairs,
            self.threshold,
            self.options.superlevel,
            self.options.later_is_extreme,
        )

    @property
    def destination(self) -> "Rows":
        """The rows that the bars end up in."""
        return self

    def scratch(self, size: int) -> NDArray:
        """A kernel's `memory` for `size` keys. The next block reuses it: fresh pages are slow."""
        items = 2 * size if self.has_indices else size
        if len(self._scratch) < items:
            self._scratch = buffers.allocate(items, INT64)
        return self._scratch[:items]

    def reserve(self, rows: int) -> None:
        """Make room for more rows."""
        needed = self.count + rows + EXTRA_ROWS
        if needed > len(self.pairs if self.has_indices else self.bars):
            most = _most_rows(self.length)
            wished = most if needed <= most else 2 * needed
            columns = self.bars, self.pairs
            self.bars, self.pairs = buffers.grown(columns, self.count, needed, wished)

    def take(self) -> tuple[NDArray, NDArray]:
        """Hand over `(bars, pairs)`, for good. A column that is not carried is empty."""
        pairs = buffers.trimmed(self.pairs, self.count) if self.has_indices else self.pairs
        return buffers.trimmed(self.bars, self.count), pairs

    def after_block(self, pieces: int) -> int:
        """A subclass may move or drop rows here. Returns how many finished pieces to keep."""
        return pieces


class WidenedRows(Rows):
    """The bars of float32 keys, which move on to a float64 result while they are in the cache."""

    def __init__(self, options: Options, length: int) -> None:
        super().__init__(FLOAT32, options, min(length, BLOCK))
        self.result = Rows(FLOAT64, options, length)

    @property
    def destination(self) -> Rows:
        return self.result

    def after_block(self, pieces: int) -> int:
        result = self.result
        result.reserve(self.count)
        result.bars[result.count : result.count + self.count] = self.bars[: self.count]
        result.count, self.count = result.count + self.count, 0
        return pieces

    def take(self) -> tuple[NDArray, NDArray]:
        self.after_block(0)
        return self.result.take()
