"""The persistence pairs that stand for peaks.

With `edges`, or on a circle, the peaks are the births of the superlevel bars. Otherwise there are
only the *inner* peaks, which are no end of a piece. Those are the deaths of the finite sublevel
bars. Of two equal peaks the earlier counts as the higher, so we read the signal backwards:

    x            10 50 40 50 10
    backwards    the later 50 comes first, so it is the lower: it ends the bar born at 40
                 the earlier 50 ends a bar born at 10, and gets the full prominence

A short signal is simply reversed, and so is one that gaps split, since each piece must be closed
backwards. Any other is reduced forwards, and only its residue is reversed.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import END_ROW, FIRST_ESSENTIAL_ROW, FIRST_ROW
from .._engine.compute import SHORT_LENGTH, short_signal_rows, signal_pairs, signal_rows
from .._engine.many import Diagrams, rows_of_stretches
from .._engine.reducer import Rows, empty_residue, reduce
from .._engine.top import first_part_length, top_thresholds, with_top_threshold
from .._input.options import Options
from .._input.signal import FLOAT64, Signal, Source
from .cuts import starts_and_stops
from .samples import FloatSamples

HeightLimits = tuple[float, float]
NO_LIMITS = (-math.inf, math.inf)


def with_threshold_for_top(
    samples: FloatSamples, heights: HeightLimits, top: int, options: Options
) -> Options:
    """The options with a threshold that the `top` most prominent peaks of such heights pass."""
    size = first_part_length(len(samples), top)
    if not size:
        return options
    line = options.but(periodic=False)
    bars, _ = signal_rows(Signal(samples[:size]), line, values=True, indices=False)
    if heights != NO_LIMITS:
        bars = bars[is_within(bars[:, 1], heights)]
    return with_top_threshold(options, bars, top)


def thresholds_for_top(
    samples: NDArray,
    cuts: NDArray,
    thresholds: NDArray,
    heights: HeightLimits,
    top: int,
    options: Options,
) -> NDArray:
    """The same for several signals, each of which has one of the `thresholds`."""
    starts, stops = starts_and_stops(cuts, len(samples))
    lengths = stops - starts
    if not first_part_length(int(lengths.max()), top):
        return thresholds
    sizes = [first_part_length(length, top) for length in lengths.tolist()]
    line = options.but(periodic=False)
    bars, row_numbers, _ = _rows(
        Signal(samples), starts, starts + sizes, thresholds, line, values=True
    )
    if heights != NO_LIMITS:
        bars[~is_within(bars[:, 1], heights)] = 0  # A bar of length 0 counts for nothing.
    return np.maximum(thresholds, top_thresholds(bars, row_numbers, top, options.periodic))


def is_within(values: NDArray, limits: tuple[float, float]) -> NDArray:
    exact = values.astype(FLOAT64)  # NumPy would round the limits to float32.
    return (limits[0] <= exact) & (exact <= limits[1])


def pairs_of_array(samples: NDArray, edges: bool, options: Options) -> tuple[NDArray, bool]:
    """A pair for each peak, and whether they are backwards. `options` has no essential bars.

    A pair is (peak, saddle), or else (saddle, peak) in the signal read backwards.
    """
    if edges or options.periodic:
        pairs = signal_pairs(Signal(samples), options.but(superlevel=True, essential=True))
        _, minima = minima_of_pieces(Signal(samples), options)
        pairs[len(pairs) - len(minima) :, 1] = minima
        return pairs, False
    if len(samples) <= SHORT_LENGTH or options.nan_policy == "split":
        return _inner_backwards(samples, options), True
    superlevel = options.but(superlevel=True)
    rows = Rows(samples.dtype, superlevel, len(samples), values=False, indices=True)
    add_inner_forwards(Signal(samples), rows)
    return rows.pairs[: rows.count].astype(np.intp, copy=False), False


def pairs_of_several(
    samples: NDArray, cuts: NDArray, thresholds: NDArray, edges: bool, options: Options
) -> tuple[NDArray, bool]:
    """The same for several signals, each of which has one of the `thresholds`."""
    signal = Signal(samples)
    starts, stops = starts_and_stops(cuts, len(samples))
    if not (edges or options.periodic):  # Reversing them as a whole reverses each signal.
        length = len(samples)
        backwards = _rows(signal.reversed(), length - stops, length - starts, thresholds, options)
        return backwards.pairs, True
    with_essential = options.but(essential=True)
    superlevel = with_essential.but(superlevel=True)
    _, row_numbers, pairs = _rows(signal, starts, stops, thresholds, superlevel)
    minima = _rows(signal, starts, stops, np.full(len(starts), math.inf), with_essential)
    # Each signal has as many minima as essential rows, and in the same order.
    counts = minima.row_numbers[:, END_ROW] - minima.row_numbers[:, FIRST_ROW]
    shifts = row_numbers[:, FIRST_ESSENTIAL_ROW] - minima.row_numbers[:, FIRST_ROW]
    essential_rows = np.arange(len(minima.pairs)) + shifts.repeat(counts)
    pairs[essential_rows, 1] = minima.pairs[:, 0]
    return pairs, False


def _rows(
    signal: Signal,
    starts: NDArray,
    stops: NDArray,
    thresholds: NDArray,
    options: Options,
    values: bool = False,
) -> Diagrams:
    """The pairs of each stretch, or else its bars."""
    found = rows_of_stretches(
        signal, starts, stops, options, values=values, indices=not values, thresholds=thresholds
    )
    if found is None:
        raise ValueError("x has a missing sample")  # Each signal alone then says where.
    return found


def minima_of_pieces(source: Source, options: Options) -> tuple[NDArray, NDArray]:
    """The value and the index of each piece's minimum, which is the saddle of its highest peak.

    They are in the order of the essential bars, which come last in both directions.
    """
    essential_only = options.but(essential=True, min_persistence=math.inf)
    bars, pairs = signal_rows(source, essential_only, values=True, indices=True)
    return bars[:, 0], pairs[:, 0]


def _inner_backwards(samples: NDArray, options: Options) -> NDArray:
    if len(samples) <= SHORT_LENGTH:  # The checks of `signal_pairs` would take a third of the call.
        found = short_signal_rows(samples[::-1], samples.dtype, options, values=False, indices=True)
        if found:
            _, pairs = found
            return pairs
    return signal_pairs(Signal(samples).reversed(), options)


def add_inner_forwards(source: Source, rows: Rows) -> None:
    """Add the inner peaks of a single piece to superlevel `rows`, without a reversed copy of it.

    That copy would add a third to the time for a recording, and double that for a smooth signal.
    The middle of a 1324 or 4231 is a pair of both the sublevel and the superlevel bars. The two
    differ only in how they close the residue, so that alone is read backwards.
    """
    residue = reduce(source, rows, empty_residue(rows.dtype, indices=True, is_open=True))
    samples = -residue.keys  # The keys of superlevel sets are upside down.
    # These are the last pairs, from closing the residue.
    backwards = _inner_backwards(samples, rows.options.but(superlevel=False))
    last = forwards(backwards, len(samples))
    rows.reserve(len(last))
    new = slice(rows.count, rows.count + len(last))
    rows.count = rows.count + len(last)
    rows.pairs[new] = residue.indices[last]
    if len(rows.bars):
        rows.bars[new] = samples[last]


def forwards(pairs: NDArray, length: int) -> NDArray:
    """The (peak, saddle) of pairs that are backwards in a signal of this length."""
    return length - 1 - pairs[:, ::-1]
