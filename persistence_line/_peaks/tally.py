"""How many peaks have each prominence: counted exactly, or for a long signal in a histogram."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import BLOCK
from .._engine.compute import signal_bars
from .._engine.output import Rows
from .._engine.reducer import reduce_and_close
from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Source

# A bin holds the floats that differ only in these last bits, so it is at most 0.1% wide.
_DROPPED_BITS = 42


class Tally(NamedTuple):
    """Prominences as their distinct `values`, rising, and the `counts` of each."""

    values: NDArray
    counts: NDArray

    def split_at(self, cut: float) -> tuple["Tally", "Tally"]:
        """Those up to `cut`, and those above it."""
        values, counts = self
        row = values.searchsorted(cut, "right")
        return Tally(values[:row], counts[:row]), Tally(values[row:], counts[row:])

    def capped_at(self, cap: float) -> "Tally":
        row = self.values.searchsorted(cap)
        return Tally(
            np.append(self.values[:row], cap), np.append(self.counts[:row], self.counts[row:].sum())
        )

    def median(self) -> float:
        totals = self.counts.cumsum()
        middle = totals.searchsorted([(totals[-1] - 1) // 2, totals[-1] // 2], "right")
        return float(self.values[middle].mean())


def exact_tally(source: Source, options: Options) -> Tally:
    """Each peak ends one finite bar, whose length is its prominence."""
    return Tally(*np.unique(_finite_lengths(signal_bars(source, options)), return_counts=True))


def binned_tally(source: Source, options: Options) -> Tally:
    """Each prominence is rounded down to its bin. The memory does not depend on their number."""
    rows = _Histogram(source.dtype, options)
    reduce_and_close(source, rows)
    rows.after_blocks(0)
    bins = np.flatnonzero(rows.counts)
    return Tally((bins.astype(INT64) << _DROPPED_BITS).view(FLOAT64), rows.counts[bins])


class _Histogram(Rows):
    def __init__(self, dtype: np.dtype, options: Options) -> None:
        super().__init__(dtype, options, BLOCK)
        self.counts = np.zeros(1 << (63 - _DROPPED_BITS), INT64)

    def after_blocks(self, pieces: int) -> int:
        bins = _finite_lengths(self.bars[: self.count]).view(INT64) >> _DROPPED_BITS
        if len(bins):
            first = bins.min()
            counts = np.bincount(bins - first)
            self.counts[first : first + len(counts)] += counts
        self.count = 0
        return 0


def _finite_lengths(bars: NDArray) -> NDArray:
    lengths = np.subtract(bars[:, 1], bars[:, 0], dtype=FLOAT64)
    return lengths[np.isfinite(lengths)]
