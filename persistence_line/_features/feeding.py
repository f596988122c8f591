"""Handing the bars of many signals to features, so that no signal's bars are all kept at once.

Where an essential bar needs a length, the range of its piece stands for it, as a finite bar from
the minimum to the maximum. A constant piece has none.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import BLOCK
from .._engine import threads
from .._engine.compute import SHORT_LENGTH, short_signal_rows
from .._engine.many import Diagrams, Group, for_each_group
from .._engine.reducer import Rows, close, empty_residue, reduce
from .._input.batches import Batch, nesting
from .._input.containers import as_signal
from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Signal, with_nans

# A long signal's bars are handed on in portions of this size. It bounds the time of a kernel call,
# and as it does not depend on the workers, neither does the rounding of sums.
_BARS_PER_PORTION = 1 << 15
_BLOCKS_PER_THREAD = 4  # This is few, since the bars of these blocks wait in memory.

_SAMPLES_AT_A_TIME = 1 << 16

# Python sees Ctrl-C only between kernel calls, so a call fills about this many items at most.
ITEMS_PER_CALL = 1 << 23


class Feature(Protocol):
    def add(self, first: int, found: Diagrams) -> None:
        """Take in bars of the signals numbered from `first` on. More of their bars may follow."""


def add_bars(batch: Batch, options: Options, *features: Feature) -> None:
    """Reduce each signal once, and add its bars to all the features."""
    for_each_group(batch, options, partial(_add_group, _bars_of, features))


def _add_group(
    bars_of: Callable[[Group, Options], Iterable[Diagrams]],
    features: Iterable[Feature],
    group: Group,
    options: Options,
) -> None:
    for found in bars_of(group, options):
        for feature in features:
            feature.add(group.numbers.start, found)


def _bars_of(group: Group, options: Options) -> Iterable[Diagrams]:
    return _bars_of_long(group.samples, options) if group.is_long else [group.diagrams(options)]


def _bars_of_long(signal: Signal, options: Options) -> Iterator[Diagrams]:
    """The bars of a long signal. Each portion is overwritten once the next is asked for."""
    signal.require_floats()
    team = threads.thread_count(options.workers, len(signal) // BLOCK + 1)
    at_a_time = BLOCK if team == 1 else BLOCK * _BLOCKS_PER_THREAD * team
    rows = Rows(signal.dtype, options, at_a_time + 2 * _BARS_PER_PORTION)
    residue = empty_residue(signal.dtype, indices=False, is_open=options.periodic)
    for start in range(0, len(signal), at_a_time):
        residue = reduce(signal.read(start, start + at_a_time), rows, residue, start)
        handed = rows.count - rows.count % _BARS_PER_PORTION
        yield from _in_portions(rows, finite=handed, count=handed)
        rows.bars[: rows.count - handed] = rows.bars[handed : rows.count]
        rows.count -= handed
    finite = close(residue, rows, len(signal))
    yield from _in_portions(rows, finite, rows.count)


def _in_portions(rows: Rows, finite: int, count: int) -> Iterator[Diagrams]:
    """The first `count` bars, of which the first `finite` are not essential."""
    for start in range(0, count, _BARS_PER_PORTION):
        stop = min(start + _BARS_PER_PORTION, count)
        first_essential = min(max(finite, start), stop)
        yield Diagrams(rows.bars, np.array([[start, first_essential, stop]], INT64))


def add_ranges(batch: Batch, options: Options, *features: Feature) -> None:
    """Add the range of each piece as a finite bar. `add_bars` must have checked the samples."""
    for_each_group(batch, options, partial(_add_group, _ranges_of, features))


def _ranges_of(group: Group, options: Options) -> Iterable[Diagrams]:
    if group.is_long:
        return _ranges_of_long(group.samples, options)
    return [_ranges_of_several(group.samples, group.offsets, options)]


def _ranges_of_long(signal: Signal, options: Options) -> Iterator[Diagrams]:
    """The ranges of the pieces of one signal, some at a time."""
    # These few samples stand for all that were read: the extremes of the first piece and, if there
    # was a gap, a NaN and the extremes of the last. The pieces in between have been handed on.
    ends = np.empty(0)
    for start in range(0, len(signal), _SAMPLES_AT_A_TIME):
        x = np.append(ends, with_nans(signal.read(start, start + _SAMPLES_AT_A_TIME), FLOAT64))
        ranges, _ = _extremes(x, np.array([0, len(x)]), options)
        ends = ranges[0]
        if len(ranges) > 1:
            ends = np.hstack([ranges[0], np.nan, ranges[-1]])
            yield _as_diagrams(ranges[1:-1], np.array([0, len(ranges) - 2]))
    yield _ranges_of_several(Signal(ends), np.array([0, len(ends)]), options)


def _extremes(x: NDArray, offsets: NDArray, options: Options) -> tuple[NDArray, NDArray]:
    """The minimum and maximum of each piece, and the number of each signal's first piece.

    Each signal starts a piece, and under "split" each NaN starts another. An empty piece, such as
    the first of a signal that starts with a gap, has the extremes NaN.
    """
    starts = offsets[:-1][np.diff(offsets) > 0]
    if options.nan_policy == "split":
        starts = np.sort(np.append(starts, np.flatnonzero(np.isnan(x))), kind="stable")
    extremes = np.column_stack([np.fmin.reduceat(x, starts), np.fmax.reduceat(x, starts)])
    return extremes, starts.searchsorted(offsets)


def _as_diagrams(ranges: NDArray, firsts: NDArray) -> Diagrams:
    """Drop the pieces that are constant or empty."""
    kept = np.flatnonzero(ranges[:, 0] < ranges[:, 1])
    firsts = kept.searchsorted(firsts).astype(INT64)
    return Diagrams(ranges[kept], np.column_stack([firsts[:-1], firsts[1:], firsts[1:]]))


def _ranges_of_several(samples: Signal, offsets: NDArray, options: Options) -> Diagrams:
    """The ranges of the pieces of each signal `samples[offsets[k]:offsets[k + 1]]`."""
    ranges, firsts = _extremes(with_nans(samples, samples.dtype), offsets, options)
    if options.periodic:  # The last piece of a circle goes on in the first.
        is_cut = np.diff(firsts) > 1
        first, last = firsts[:-1][is_cut], firsts[1:][is_cut] - 1
        ranges[first, 0] = np.fmin(ranges[first, 0], ranges[last, 0])
        ranges[first, 1] = np.fmax(ranges[first, 1], ranges[last, 1])
        ranges[last] = np.nan
    return _as_diagrams(ranges, firsts)


def diagram_if_short(x: Any, axis: Any, options: Options) -> Diagrams | None:
    """The diagram of `x` if it is one short signal without gaps, which needs no batch or group."""
    if type(x) is np.ndarray:
        is_one_signal = x.ndim == 1 and not x.dtype.hasobject
    else:
        is_one_signal = type(x) is list and nesting(x) == 1
    if not (is_one_signal and 0 < len(x) <= SHORT_LENGTH and type(axis) is int and axis == -1):
        return None
    signal = as_signal(x)
    if signal.mask is not None or signal.exceeds_float64():
        return None
    if options.nan_policy != "raise":  # With gaps, the essential bars could be any number.
        options = options.but(nan_policy="raise")
    found = short_signal_rows(signal.values, signal.dtype, options, values=True, indices=False)
    if found is None:
        return None
    bars, _ = found
    first_essential = len(bars) - 1 if options.essential else len(bars)
    return Diagrams(bars, np.array([[0, first_essential, len(bars)]], INT64))
