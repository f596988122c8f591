"""The memory in which a block is reduced. It is kept between calls: fresh pages are slow."""

from collections import defaultdict

import numpy as np

from .._core.entries import OutputArrays
from .._core.reducer import BLOCK, EXTRA_ROWS
from .._core.sieve import WORK
from .._input.signal import INT64
from . import buffers
from .output import NO_PAIRS, NO_ROWS, Rows

idle: defaultdict[tuple[np.dtype, bool], list["Scratch"]] = defaultdict(list)


class Scratch:
    """The buffers for one thread. Only the pages that were ever written take memory."""

    def __init__(self, dtype: np.dtype, indices: bool) -> None:
        self.dtype, self.indices = dtype, indices
        sizes = WORK + 2 * BLOCK, BLOCK, BLOCK // 2 + 1  # the spare, the stack and the minima
        self.buffers = tuple(buffers.for_keys(size, dtype, indices) for size in sizes)
        shape = BLOCK // 2 + EXTRA_ROWS, 2
        self.bars = buffers.allocate(shape, dtype)
        self.pairs = buffers.allocate(shape, INT64) if indices else NO_PAIRS

    @classmethod
    def borrow(cls, dtype: np.dtype, indices: bool) -> "Scratch":
        """For a `with` statement, whose end gives it back."""
        try:
            return idle[dtype, indices].pop()
        except IndexError:
            return cls(dtype, indices)

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *error: object) -> None:
        idle[self.dtype, self.indices].append(self)

    def sink_like(self, rows: Rows) -> OutputArrays:
        bars = self.bars if len(rows.bars) else NO_ROWS[self.dtype]
        return bars, self.pairs, rows.threshold, rows.options.superlevel
