"""How many peaks pass each threshold, counted without keeping the peaks."""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import BLOCK
from .._engine.output import Rows
from .._engine.reducer import reduce_and_close
from .._input.options import Options
from .._input.signal import Signal
from .._peaks.in_blocks import BlockSamples, as_samples
from .._peaks.table import float64_prominences
from .._peaks.tally import Tally
from .._peaks.threshold import tally_and_thresholds

METHODS = ["auto", "stable", "noise", "otsu"]
_ALPHA = 0.05  # the default of `estimate_threshold`


class Counts(NamedTuple):
    """The finite prominences, how many are infinite, and each method's threshold and count."""

    tally: Tally
    infinite: int
    suggested: dict[str, tuple[float, int]]

    def above(self, thresholds: NDArray) -> NDArray:
        """The number of peaks that pass each of the thresholds, according to the tally."""
        values, counts = self.tally
        removed = np.append(0, counts.cumsum())
        return self.infinite + removed[-1] - removed[values.searchsorted(thresholds, "right")]


def count_peaks(x: Any, options: Options) -> Counts:
    samples = as_samples(x, negate=False)
    tally, thresholds = tally_and_thresholds(samples, METHODS, _ALPHA, options)
    # A tally leaves out infinite prominences and may round the others, so count in a second pass.
    source = samples if isinstance(samples, BlockSamples) else Signal(samples)
    counter = _Counter(source.dtype, options, [sys.float_info.max, *thresholds.values()])
    reduce_and_close(source, counter)
    counter.after_blocks(0)
    infinite, *counts = counter.counts.tolist()
    suggested = zip(thresholds.values(), counts, strict=True)
    return Counts(tally, infinite, dict(zip(METHODS, suggested, strict=True)))


class _Counter(Rows):
    """Counts the bars that are longer than each of the `limits`. Each bar is one peak."""

    def __init__(self, dtype: np.dtype, options: Options, limits: list[float]) -> None:
        super().__init__(dtype, options, BLOCK)
        self.limits, self.counts = limits, np.zeros(len(limits), np.int64)

    def after_blocks(self, pieces: int) -> int:
        births, deaths = self.bars[: self.count].T
        lengths = float64_prominences(deaths, births)
        self.counts += [np.count_nonzero(lengths > limit) for limit in self.limits]
        self.count = 0
        return 0
