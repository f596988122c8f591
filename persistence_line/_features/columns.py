"""Features of many signals, from bars that are added to a table as they come and never kept."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import BLOCK
from .._engine import buffers
from .._engine.many import Diagrams, for_each_diagram
from .._engine.output import Rows
from .._engine.reducer import reduce_and_close
from .._input.batches import Batch
from .._input.options import Options
from .._input.signal import Signal
from .curves import SEARCHES, add_alive, add_longest
from .totals import FIELDS, add_totals, summarise

# feature(numbers, diagrams) takes in bars of those signals. A long signal's come in several calls.
Feature = Callable[[range, Diagrams], None]


def fold(batch: Batch, options: Options, *features: Feature) -> None:
    """Reduce each signal once, and hand its bars to all the features."""

    def add(numbers: range, found: Diagrams) -> None:
        for feature in features:
            feature(numbers, found)

    def add_signal(number: int, signal: Signal, options: Options) -> None:
        signal.require_floats()
        rows = _PassingRows(
            signal.dtype, options, lambda found: add(range(number, number + 1), found)
        )
        rows.pass_on(reduce_and_close(signal, rows))

    for_each_diagram(batch, options, add, add_signal)


class _PassingRows(Rows):
    """Rows that are passed on after each block."""

    def __init__(self, dtype: np.dtype, options: Options, add: Callable[[Diagrams], None]) -> None:
        super().__init__(dtype, options, BLOCK)
        self.add = add

    def stay_in_place(self) -> bool:
        return False

    def digest(self, pieces: int) -> int:
        self.pass_on(self.count)
        return pieces

    def pass_on(self, finite: int) -> None:
        self.add(Diagrams(self.bars, np.array([[0, finite, self.count]], np.int64)))
        self.count = 0


class Summaries:
    """The fields of `summary`, with a column for each signal."""

    def __init__(self, signals: int) -> None:
        self.totals = np.zeros((FIELDS, signals))

    def __call__(self, numbers: range, found: Diagrams) -> None:
        add_totals(found.bars, found.bounds, self.totals, numbers.start)

    def finish(self) -> NDArray:
        summarise(self.totals)
        return self.totals


class BettiCurves:
    """The number of components at each of the float64 `levels`, with a row for each signal."""

    def __init__(self, signals: int, levels: NDArray, superlevel: bool) -> None:
        self.sign = -1.0 if superlevel else 1.0
        self.order = np.argsort(self.sign * levels)
        self.rising = self.sign * levels[self.order]
        self.table = np.zeros((signals, len(levels)), np.intp)

    def __call__(self, numbers: range, found: Diagrams) -> None:
        scratch = buffers.allocate(len(self.order) + 1 + SEARCHES, np.intp)
        rows = self.table[numbers.start :]
        add_alive(found.bars, found.bounds, self.sign, self.rising, self.order, scratch, rows)


class LongestLengths:
    """The `count` longest finite lengths, filled up with 0, with a row for each signal."""

    def __init__(self, signals: int, count: int) -> None:
        self.table = np.zeros((signals, count))

    def __call__(self, numbers: range, found: Diagrams) -> None:
        add_longest(found.bars, found.bounds, self.table[numbers.start :])
