"""The features. Each takes in the bars of many signals as they come, and keeps none of them."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._engine import buffers
from .._engine.top import add_longest
from .._engine.whole import Diagrams
from .curves import SEARCHES, add_alive
from .totals import FIELDS, add_totals, summarise

# Python sees Ctrl-C only between kernel calls, so a call fills about this many items at most.
ITEMS_PER_CALL = 1 << 23


class Feature(Protocol):
    def add(self, first: int, found: Diagrams) -> None:
        """Take in bars of the signals numbered from `first` on. More of their bars may follow."""


class Summaries:
    """The fields of `summary`, of shape (fields, signals)."""

    def __init__(self, signals: int) -> None:
        self.totals = np.zeros((FIELDS, signals))

    def add(self, first: int, found: Diagrams) -> None:
        add_totals(*found, self.totals, first)

    def finish(self) -> NDArray:
        """Overwrite the totals with the fields, which saves as much memory as the result takes."""
        signals, per_call = self.totals.shape[1], ITEMS_PER_CALL // FIELDS
        for first in range(0, signals, per_call):
            summarise(self.totals, first, min(first + per_call, signals))
        return self.totals


class BettiCurves:
    """The number of components at each of the float64 `levels`, of shape (signals, levels)."""

    def __init__(self, signals: int, levels: NDArray, superlevel: bool) -> None:
        self.sign = -1.0 if superlevel else 1.0
        keys = -levels if superlevel else levels
        self.order = keys.argsort()
        self.rising = keys[self.order]
        self.counts = np.zeros((signals, len(levels)), np.intp)

    def add(self, first: int, found: Diagrams) -> None:
        (bars, row_numbers), levels = found, len(self.order)
        scratch = buffers.allocate(levels + 1 + SEARCHES, np.intp)
        scratch.fill(0)
        per_call = ITEMS_PER_CALL // (levels + 1) + 1
        for k in range(0, len(row_numbers), per_call):
            some, counts = row_numbers[k : k + per_call], self.counts[first + k :]
            add_alive(bars, some, self.sign, self.rising, self.order, scratch, counts)


class LongestLengths:
    """The `count` longest finite lengths, filled up with 0, of shape (signals, count)."""

    def __init__(self, signals: int, count: int) -> None:
        self.heaps = np.zeros((signals, count))

    def add(self, first: int, found: Diagrams) -> None:
        if self.heaps.size:
            add_longest(*found, self.heaps[first:])

    def finish(self) -> NDArray:
        return np.sort(self.heaps)[:, ::-1]
