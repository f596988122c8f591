"""The range of each piece, as a finite bar from its minimum to its maximum.

Where a length is needed, it stands for the piece's essential bar. A constant piece has none.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from .._engine.many import Group
from .._engine.whole import Diagrams
from .._input.floats import with_nans
from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Signal

_SAMPLES_AT_A_TIME = 1 << 16


def ranges_of(group: Group, options: Options) -> Iterable[Diagrams]:
    if group.is_long:
        return _of_long(group.samples, options)
    return [_of_several(group.samples, group.offsets, options)]


def _of_several(samples: Signal, offsets: NDArray, options: Options) -> Diagrams:
    """The ranges of the pieces of each signal `samples[offsets[k]:offsets[k + 1]]`."""
    ranges, firsts = _extremes(with_nans(samples, samples.dtype), offsets, options)
    if options.periodic:  # The last piece of a circle goes on in the first.
        is_cut = np.diff(firsts) > 1
        first, last = firsts[:-1][is_cut], firsts[1:][is_cut] - 1
        ranges[first, 0] = np.fmin(ranges[first, 0], ranges[last, 0])
        ranges[first, 1] = np.fmax(ranges[first, 1], ranges[last, 1])
        ranges[last] = np.nan
    return _as_diagrams(ranges, firsts)


def _of_long(signal: Signal, options: Options) -> Iterator[Diagrams]:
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
    yield _of_several(Signal(ends), np.array([0, len(ends)]), options)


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
