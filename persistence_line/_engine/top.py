"""The `top` longest bars, without sorting or keeping the others.

Most of the work is saved by a threshold that drops no bar of the result. The first part of the
signal gives one, and `LongestRows` raises it from block to block.
"""

import math

import numpy as np
from numba import float64
from numpy.typing import NDArray

from .._core.reducer import BLOCK, FIRST_ESSENTIAL_ROW, FIRST_ROW
from .._input.options import Options
from .._input.signal import INT64
from .._jit.decorators import entry
from .reducer import Rows
from .sorting import persistence

_SURPLUS_ROWS = 256  # Fewer rows than this beyond those that are wanted are not worth dropping.
_GROWTH = 1.5  # Dropping only after the count has grown by half keeps the time linear in `top`.

# The first part is a fifth of the signal, up to a sixteenth of a block. It pays only if it has some
# hundred samples, and several for each bar that is wanted. These numbers are tuned for speed.
_PARTS = 5
_LONGEST_PART = BLOCK // 16
_SHORTEST_PART = 256
_SAMPLES_PER_BAR = 8


def first_part_length(length: int, top: int) -> int:
    """How many samples to take a threshold from; 0 if that would not pay."""
    size = min(length // _PARTS, _LONGEST_PART)
    return size if size >= _SHORTEST_PART + _SAMPLES_PER_BAR * top else 0


def with_top_threshold(options: Options, first_bars: NDArray, top: int) -> Options:
    """The options with a threshold that the `top` longest bars pass. It may be that of `options`.

    `first_bars` are finite bars of the first part of the signal, as a line. Each stays or grows
    when the signal goes on.
    """
    row_numbers = np.array([[0, len(first_bars)]], INT64)
    threshold = top_thresholds(first_bars, row_numbers, top, options.periodic).item()
    return options.but(min_persistence=max(threshold, options.min_persistence))


def top_thresholds(first_bars: NDArray, row_numbers: NDArray, top: int, periodic: bool) -> NDArray:
    """That threshold for each of several signals."""
    # Closing a circle can remove one bar, so keep one more.
    heaps = np.zeros((len(row_numbers), max(top, 1) + periodic))
    add_longest(first_bars, row_numbers, heaps)
    with np.errstate(under="ignore"):
        return np.nextafter(heaps[:, 0], 0)


@entry
def add_longest(bars: NDArray, row_numbers: NDArray, heaps: NDArray) -> None:
    """Keep the longest finite lengths of signal k in `heaps[k]`, a heap with the shortest first.

    Of `row_numbers`, only the columns up to FIRST_ESSENTIAL_ROW are read.
    """
    size = heaps.shape[1]
    for signal in range(row_numbers.shape[0]):
        for k in range(row_numbers[signal, FIRST_ROW], row_numbers[signal, FIRST_ESSENTIAL_ROW]):
            length = math.fabs(float64(bars[k, 1]) - bars[k, 0])
            if heaps[signal, 0] < length < math.inf:
                # The length takes the place of the shortest, and sinks below its shorter children.
                place = 0
                child = 1
                while child < size:
                    if child + 1 < size and heaps[signal, child + 1] < heaps[signal, child]:
                        child += 1
                    if heaps[signal, child] >= length:
                        break
                    heaps[signal, place] = heaps[signal, child]
                    place = child
                    child = 2 * child + 1
                heaps[signal, place] = length


class LongestRows(Rows):
    """Keeps the `top` longest rows, and drops the others now and then."""

    def __init__(self, dtype: np.dtype, options: Options, length: int, top: float) -> None:
        super().__init__(dtype, options, min(length, BLOCK), indices=True)
        self.top = max(top, 1)

    def after_blocks(self, pieces: int) -> int:
        if self.count > _GROWTH * self.top + _SURPLUS_ROWS:
            lengths = persistence(self.bars[: self.count])
            rows = np.flatnonzero(flag_longest(lengths, self.tie_breaks(), int(self.top)))
            self.keep(first=0, rows=rows)
            self.raise_threshold(lengths[rows].min())
        return int(min(pieces, self.top))  # All essential bars tie, so the first ones win.

    def tie_breaks(self) -> NDArray:
        """Of two rows of one length, that with the earlier birth stays."""
        return self.pairs[: self.count, 0]

    def raise_threshold(self, shortest: float) -> None:
        self.block_threshold = shortest  # A later bar of just that length would lose the tie.

    def keep(self, first: int, rows: NDArray) -> None:
        """Of the rows from `first` on, keep only these."""
        self.count = first + len(rows)
        for column in (self.bars, self.pairs):
            column[first : self.count] = column.take(rows, axis=0)


def flag_longest(lengths: NDArray, tie_breaks: NDArray, count: int) -> NDArray:
    """Flag the `count` longest of more than `count`. Of equal ones, the lower tie-break wins."""
    longest_dropped = np.partition(lengths, -count - 1)[-count - 1]
    is_kept = lengths > longest_dropped
    lacking = count - np.count_nonzero(is_kept)
    if lacking:
        equal = np.flatnonzero(lengths == longest_dropped)
        is_kept[equal[np.argpartition(tie_breaks[equal], lacking)[:lacking]]] = True
    return is_kept
