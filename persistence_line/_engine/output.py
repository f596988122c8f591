"""Where finished bars go."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import OutputArrays, output_arrays, scratch_items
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

    `length` is the number of samples that they are expected to come from. The values have the type
    of the keys, unless a wider `bar_type` is given.
    """

    def __init__(
        self,
        dtype: np.dtype,
        options: Options,
        length: int,
        *,
        values: bool = True,
        indices: bool = False,
        bar_type: np.dtype | None = None,
    ) -> None:
        self.dtype, self.options, self.length = dtype, options, length
        self.has_indices, self.count, self._scratch = indices, 0, buffers.NO_INDICES
        # `block_threshold` applies to the bars that lie within one block. `LongestRows` raises it.
        self.threshold = self.block_threshold = finite_threshold(options, dtype)
        shape = _most_rows(length if length < _FIRST_SAMPLES else _FIRST_SAMPLES), 2
        self.bars = buffers.allocate(shape, bar_type or dtype) if values else NO_ROWS[dtype]
        self.pairs = buffers.allocate(shape, INT64) if indices else NO_PAIRS
        if length > _FIRST_SAMPLES and not self.threshold:  # The bars are likely to be many.
            self._grow(shape[0])

    @property
    def output(self) -> OutputArrays:
        return output_arrays(self.bars, self.pairs, self.threshold, self.options.superlevel)

    def scratch(self, size: int) -> NDArray:
        """A kernel's `memory` for `size` keys. The next block reuses it: fresh pages are slow."""
        items = scratch_items(size, self.has_indices)
        if len(self._scratch) < items:
            self._scratch = buffers.allocate(items, INT64)
        return self._scratch[:items]

    def reserve(self, rows: int) -> None:
        """Make room for more rows."""
        needed = self.count + rows + EXTRA_ROWS
        if needed > len(self.pairs if self.has_indices else self.bars):
            self._grow(needed)

    def _grow(self, needed: int) -> None:
        columns, at_worst = (self.bars, self.pairs), _most_rows(self.length)
        self.bars, self.pairs = buffers.grown(columns, self.count, needed, at_worst)

    def take(self) -> tuple[NDArray, NDArray]:
        """Hand over `(bars, pairs)`, for good. A column that is not carried is empty."""
        pairs = buffers.trimmed(self.pairs, self.count) if self.has_indices else self.pairs
        return buffers.trimmed(self.bars, self.count), pairs

    def after_blocks(self, pieces: int) -> int:
        """A subclass may move or drop rows here. Returns how many finished pieces to keep."""
        return pieces
