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
        self.has_indices, self.count = indices, 0
        # A subclass may raise the second, which is for the bars that lie within the next blocks.
        self.threshold = self.block_threshold = finite_threshold(options, dtype)
        shape = _most_rows(length if length < _FIRST_SAMPLES else _FIRST_SAMPLES), 2
        self.bars = buffers.allocate(shape, dtype) if values else NO_ROWS[dtype]
        self.pairs = buffers.allocate(shape, INT64) if indices else NO_PAIRS
        # Under a threshold, a long signal's worst case waits until its bars prove to be many.
        if length > _FIRST_SAMPLES and not self.threshold:
            self.reserve(len(self.pairs if indices else self.bars))

    @property
    def output(self) -> OutputArrays:
        return (
            self.bars,
            self.pairs,
            self.threshold,
            self.options.superlevel,
            self.options.later_is_extreme,
        )

    def reserve(self, rows: int) -> None:
        """Make room for more rows."""
        needed = self.count + rows + EXTRA_ROWS
        if needed > len(self.pairs if self.has_indices else self.bars):
            most = _most_rows(self.length)
            wished = most if needed <= most else 2 * needed
            self.bars = buffers.grown(self.bars, self.count, needed, wished)
            self.pairs = buffers.grown(self.pairs, self.count, needed, wished)

    def take(self) -> tuple[NDArray, NDArray]:
        """Hand over `(bars, pairs)`, for good. A column that is not carried is empty."""
        pairs = buffers.trimmed(self.pairs, self.count) if self.has_indices else self.pairs
        return buffers.trimmed(self.bars, self.count), pairs

    def after_block(self, pieces: int) -> int:
        """A subclass may move or drop rows here. It returns how many finished pieces it wants."""
        return pieces


class WidenedRows(Rows):
    """The bars of float32 keys, which move on to a float64 result while they are in the cache."""

    def __init__(self, options: Options, length: int) -> None:
        super().__init__(FLOAT32, options, min(length, _FIRST_SAMPLES))
        self.result = Rows(FLOAT64, options, length)

    def after_block(self, pieces: int) -> int:
        result = self.result
        result.reserve(self.count)
        result.bars[result.count : result.count + self.count] = self.bars[: self.count]
        result.count, self.count = result.count + self.count, 0
        return pieces

    def take(self) -> tuple[NDArray, NDArray]:
        self.after_block(0)
        return self.result.take()
