"""Peaks as persistence pairs. Of two equal samples, the earlier counts as the higher.

With `edges`, or on a circle, the peaks are the births of the superlevel bars. Otherwise there are
only the *inner* peaks, which are no end of a piece. Those are the deaths of the finite sublevel
bars, and reading the signal backwards gives our rule for ties:

    x            10 50 40 50 10
    backwards    the later 50 comes first, so it is the lower: it ends the bar born at 40
                 the earlier 50 ends a bar born at 10, and gets the full prominence

A short signal is simply reversed, and so is one that gaps split, since each piece must be closed
backwards. Any other is reduced forwards, and only its residue is reversed.

The peak of a pair is the first sample of its flat top.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._engine.compute import signal_pairs, signal_rows
from .._engine.output import Rows
from .._engine.reducer import no_samples, reduce, reduce_and_close
from .._engine.top import LongestRows, above_the_rest, first_part
from .._engine.whole import SHORT, in_one_call
from .._input.options import Options
from .._input.signal import FLOAT64, Signal, Source
from .in_blocks import Backwards, BlockSamples, Samples


def pairs_of_array(samples: NDArray, edges: bool, options: Options) -> tuple[NDArray, bool]:
    """A pair for each peak, and whether they are backwards. `options` has no essential bars.

    A pair is (peak, saddle), or else (saddle, peak) in the signal read backwards.
    """
    if edges or options.periodic:
        pairs = signal_pairs(Signal(samples), options.but(superlevel=True, essential=True))
        minima = _minima(Signal(samples), options)[1]
        pairs[len(pairs) - len(minima) :, 1] = minima
        return pairs, False
    if len(samples) <= SHORT or options.nan_policy == "split":
        return _inner_backwards(samples, options), True
    superlevel = options.but(superlevel=True)
    rows = Rows(samples.dtype, superlevel, len(samples), values=False, indices=True)
    _add_inner_forwards(Signal(samples), rows)
    return rows.pairs[: rows.count].astype(np.intp, copy=False), False


def rows_in_blocks(
    samples: BlockSamples,
    heights: tuple[float, float],
    top: int | None,
    edges: bool,
    options: Options,
) -> tuple[NDArray, NDArray]:
    """The values and the indices (peak, saddle) of the peaks within the limits on `heights`.

    With `top`, most peaks are left out that cannot be among that many most prominent ones.
    """
    has_edges = edges or options.periodic
    is_backwards = not has_edges and options.nan_policy == "split"
    directed = options.but(superlevel=not is_backwards, essential=has_edges)
    rows = _PeakRows(samples.dtype, directed, len(samples), heights, top)
    if has_edges:
        minima = _minima(samples, options)
        essential = slice(reduce_and_close(samples, rows), rows.count)
        rows.bars[essential, 1], rows.pairs[essential, 1] = minima
    elif is_backwards:
        reduce_and_close(Backwards(samples), rows)
    else:
        _add_inner_forwards(samples, rows)
    rows.drop_by_height()
    bars, pairs = rows.take()
    return (bars[:, ::-1], _forwards(pairs, len(samples))) if is_backwards else (bars, pairs)


def with_threshold_for_top(
    samples: Samples, heights: tuple[float, float], top: int, options: Options
) -> Options:
    """The options with a threshold that the `top` most prominent peaks of such heights pass."""
    if not (size := first_part(len(samples), top)):
        return options
    line = options.but(periodic=False)
    bars = signal_rows(Signal(samples[:size]), line, values=True, indices=False)[0]
    if heights != (-math.inf, math.inf):
        bars = bars[_is_within(bars[:, 1], heights)]
    return above_the_rest(options, bars, top)


class _PeakRows(LongestRows):
    """Drops the peaks outside the limits on `heights` as they come, and then all but the `top`."""

    def __init__(
        self,
        dtype: np.dtype,
        options: Options,
        length: int,
        heights: tuple[float, float],
        top: int | None,
    ) -> None:
        super().__init__(dtype, options, length, math.inf if top is None else top)
        self.heights, self.checked, self.is_backwards = heights, 0, not options.superlevel

    def drop_by_height(self) -> None:
        if self.heights != (-math.inf, math.inf):
            new = self.bars[self.checked : self.count, int(self.is_backwards)]
            self.keep(self.checked, self.checked + np.flatnonzero(_is_within(new, self.heights)))

    def after_blocks(self, pieces: int) -> int:
        self.drop_by_height()
        super().after_blocks(pieces)
        self.checked = self.count
        return pieces if self.options.essential else 0  # Any piece may hold the highest peak.

    def tie_breaks(self) -> NDArray:
        return -self.pairs[: self.count, 1] if self.is_backwards else super().tie_breaks()

    def raise_threshold(self, shortest: float) -> None:
        # Backwards, the peaks that are still to come are the earlier ones, and win a tie.
        super().raise_threshold(math.nextafter(shortest, 0) if self.is_backwards else shortest)


def _is_within(values: NDArray, limits: tuple[float, float]) -> NDArray:
    exact = values.astype(FLOAT64)  # NumPy would round the limits to float32.
    return (limits[0] <= exact) & (exact <= limits[1])


def _minima(source: Source, options: Options) -> tuple[NDArray, NDArray]:
    """The value and the index of each piece's minimum, which is the saddle of its highest peak.

    They are in the order of the essential bars, which come last in both directions.
    """
    essential_only = options.but(essential=True, min_persistence=math.inf)
    bars, pairs = signal_rows(source, essential_only, values=True, indices=True)
    return bars[:, 0], pairs[:, 0]


def _forwards(pairs: NDArray, length: int) -> NDArray:
    """The (peak, saddle) of pairs that are backwards in a signal of this length."""
    return length - 1 - pairs[:, ::-1]


def _inner_backwards(samples: NDArray, options: Options) -> NDArray:
    # The checks of `signal_pairs` would take a third of a short call.
    is_short = len(samples) <= SHORT
    if is_short and (found := in_one_call(samples[::-1], samples.dtype, options, False, True)):
        return found[1]
    return signal_pairs(Signal(samples).reversed(), options)


def _add_inner_forwards(source: Source, rows: Rows) -> None:
    """Add the inner peaks of a single piece to superlevel `rows`, without a reversed copy of it.

    That copy would add a third to the time for a recording, and double that for a smooth signal.
    The middle of a 1324 or 4231 is a pair of both the sublevel and the superlevel bars. The two
    differ only in how they close the residue, so that alone is read backwards.
    """
    residue = reduce(source, rows, no_samples(rows.dtype, True, is_open=True))
    samples = -residue.keys  # The keys of superlevel sets are upside down.
    # These are the last pairs, from closing the residue.
    last = _forwards(_inner_backwards(samples, rows.options.but(superlevel=False)), len(samples))
    rows.reserve(len(last))
    new, rows.count = slice(rows.count, rows.count + len(last)), rows.count + len(last)
    rows.pairs[new] = residue.indices[last]
    if len(rows.bars):
        rows.bars[new] = samples[last]
