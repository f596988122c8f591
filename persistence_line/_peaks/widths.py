"""The widths of peaks: where the signal falls to a level on each side of each, in linear time.

`samples` are floats, with NaN for a missing one. On a circle, positions go on beyond both ends.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numba import float64, uint64
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._engine.many import Group
from .._input.options import Bool, Float, Int, NanPolicy, Options, as_share
from .._input.signal import FLOAT64, INTP, Signal, float_samples, has_nan
from .._input.time_axis import TimeAxis
from .._jit.decorators import entry, inlined
from .arguments import as_time_axis
from .cuts import NO_CUTS, end_of_rows, start_and_stop
from .given import by_groups, checked_peaks, options_for
from .many import FOR_MANY_SIGNALS, Columns, Signals
from .results import BatchPeaks, Peaks
from .samples import BlockSamples, as_samples
from .table import take_rows

_FEW_STEPS = 16  # It is quicker to repeat a walk of this many samples than to remember it.
# A remembered walk has its row, the last position above its level, and the one that stopped it.
_ROW, _INNER, _OUTER, _WALK_SIZE = range(4)


class Widths(NamedTuple):
    """The result of `peak_widths`. Each array has one item for each peak.

    Attributes
    ----------
    widths : ndarray
        ``abs(right - left)``: float64, or time spans if `time` holds dates or time spans.
    heights : ndarray
        The levels at which they are measured.
    left : ndarray
        Where the signal, drawn with straight lines, first reaches that level on the side of the
        lower indices; or the end of the signal or of its piece, if that comes first. On a circle
        it may be negative. Dates with a time zone come back in it: as a `DatetimeIndex`, or
        without pandas as `datetime` objects.
    right : ndarray
        The same on the other side. On a circle it may lie beyond the end.
    """

    widths: NDArray[Any]
    heights: NDArray[np.floating]
    left: NDArray[Any]
    right: NDArray[Any]


def peak_widths(
    x: ArrayLike | Iterable[ArrayLike],
    peaks: Peaks | BatchPeaks,
    *,
    axis: Int | None = None,
    rel_height: Float = 0.5,
    time: ArrayLike | None = None,
    valleys: Bool | None = None,
    periodic: Bool | None = None,
    nan_policy: NanPolicy | None = None,
) -> Widths:
    """Measure the width of each peak at a share of its prominence, in linear time.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples; or many signals, as in `find_peaks`.
    peaks : Peaks or BatchPeaks
        The result of `find_peaks` for `x`, or any selection of its rows.
    rel_height : float
        How far down to measure: 0 at the top, 1 at the saddle.
    time : array_like, shape (n,), optional
        A number, date or time span for each sample, as in `find_peaks`. The results are then in
        its units, with the axis straight between samples.
    axis, valleys, periodic, nan_policy
        As in `find_peaks`. By default they are those with which `peaks` were found.

    Returns
    -------
    Widths
        The `widths`, the `heights` at which they are measured, and their ends `left` and `right`.

    Raises
    ------
    ValueError, TypeError
        If `peaks` are not peaks of `x`, if `rel_height` is not from 0 to 1, and as in
        `find_peaks`.

    See Also
    --------
    measure_peaks : The width at half the height above a baseline, and the area.
    Guide : docs/peaks.md#widths

    Notes
    -----
    On a line of distinct values the result is that of `scipy.signal.peak_widths`. With
    ``nan_policy="omit"`` the signal runs straight across a gap, and the gap counts as width.

    Examples
    --------
    >>> import persistence_line as pl
    >>> x = [0, 4, 1, 3, 3, 1]
    >>> widths = pl.peak_widths(x, pl.find_peaks(x))
    >>> widths.widths, widths.heights, widths.left
    (array([0.875, 2.   ]), array([2.5, 2. ]), array([0.625, 2.5  ]))
    >>> pl.peak_widths(x, pl.find_peaks(x), time=[0, 8, 16, 20, 22, 24]).widths
    array([7., 5.])
    """
    axis, valleys, options = options_for(peaks, axis, valleys, periodic, nan_policy)
    rel_height = as_share("rel_height", rel_height)
    if axis is None:
        samples = as_samples(x, valleys, FOR_MANY_SIGNALS)
        samples = samples[:] if type(samples) is BlockSamples else samples
        time_axis = None if time is None else TimeAxis(time, len(samples), options.periodic)
        columns = _widths(samples, NO_CUTS, peaks, rel_height, valleys, options)
    else:
        assert isinstance(peaks, BatchPeaks)
        signals = Signals(x, axis, options.nan_policy)
        time_axis = None if time is None else as_time_axis(time, signals, options.periodic)

        def of_group(group: Group, own: Peaks, _: Any) -> Columns:
            samples = float_samples(group.samples, valleys)
            return _widths(samples, group.cuts, own, rel_height, valleys, options)

        columns = by_groups(signals, peaks, of_group, options, dtypes=[FLOAT64] * 4)
    if time_axis is None:
        return tuple.__new__(Widths, columns)  # This is `Widths(*columns)` in a third of the time.
    _, heights, left, right = columns
    widths = time_axis.in_units(time_axis.lengths(left, right))
    return Widths(widths, heights, time_axis.places(left), time_axis.places(right))


def _widths(
    samples: NDArray, cuts: NDArray, peaks: Any, rel_height: float, valleys: bool, options: Options
) -> Columns:
    """The fields of `Widths` in samples, for peaks in any order."""
    if options.nan_policy == "raise" and has_nan(samples):
        Signal(samples).require_complete()
    indices, saddles, is_sorted = checked_peaks(peaks, samples, valleys)
    if is_sorted:
        widths, levels, left, right = widths_at(
            samples, cuts, indices, saddles, rel_height, options
        )
    else:  # The work is linear only in index order.
        order = np.argsort(indices)
        found = widths_at(samples, cuts, indices[order], saddles[order], rel_height, options)
        widths, levels, left, right = take_rows(found, np.argsort(order))
    return widths, np.asarray(-levels if valleys else levels, samples.dtype), left, right


def widths_at(
    samples: NDArray,
    cuts: NDArray,
    indices: NDArray,
    saddles: NDArray,
    rel_height: float,
    options: Options,
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """The fields of `Widths`, in float64 and in samples, for peaks in index order.

    The ends of a width count from the start of its own signal.
    """
    allocate = buffers.allocate
    count = len(indices)
    joins_gaps = options.nan_policy == "omit"
    widths, levels = allocate(count, FLOAT64), allocate(count, FLOAT64)
    left, right = allocate(count, FLOAT64), allocate(count, FLOAT64)
    fields = widths, levels, left, right
    walks = allocate(_WALK_SIZE * count, INTP)
    _fill_widths(
        samples, cuts, indices, saddles, rel_height, options.periodic, joins_gaps, walks, *fields
    )
    return fields


@entry
def _fill_widths(
    samples: NDArray,
    cuts: NDArray,
    indices: NDArray,
    saddles: NDArray,
    rel_height: float,
    periodic: bool,
    joins_gaps: bool,
    walks: NDArray,
    widths: NDArray,
    levels: NDArray,
    left: NDArray,
    right: NDArray,
) -> None:
    for row in range(len(indices)):
        height, base = samples[uint64(indices[row])], samples[uint64(saddles[row])]
        levels[row] = _level(height, base, rel_height)
    stop_row = 0
    for signal in range(len(cuts) + 1):
        first_row = stop_row
        stop_row = end_of_rows(cuts, signal, indices, first_row)
        start, stop = start_and_stop(cuts, signal, len(samples))
        own = slice(first_row, stop_row)
        _walk_to_crossings(
            samples[start:stop],
            start,
            indices[own],
            levels[own],
            periodic,
            joins_gaps,
            walks,
            left[own],
            right[own],
        )
    for row in range(len(indices)):
        widths[row] = right[row] - left[row]


@inlined
def _walk_to_crossings(
    samples: NDArray,
    origin: int,
    indices: NDArray,
    levels: NDArray,
    periodic: bool,
    joins_gaps: bool,
    walks: NDArray,
    left: NDArray,
    right: NDArray,
) -> None:
    """Walk from each peak to the left, then to the right, until the signal is down to its level.

    The `samples` are those of one signal, whose first has the index `origin`.

    A walk meets only lower peaks, whose levels are higher. Their walks were made first, so it
    skips to where they stopped. `walks` is a stack of the long ones that no other has met.
    """
    length = len(samples)
    count = len(indices)
    depth = 0
    margin = length if periodic else 0  # A walk may go this far beyond the ends.
    for done in range(2 * count):
        # The walks to the left take the rows in rising order, and those to the right in falling.
        row, step = (uint64(done), -1) if done < count else (uint64(2 * count - 1 - done), 1)
        if done == count:  # The walks to the right start with an empty stack.
            depth = 0
        inner = outer = peak = indices[row] - origin
        level = levels[row]
        low = math.nan
        while (-margin <= outer) & (outer < length + margin):
            value = samples[outer - length * (outer >= length)]
            if value > level:
                inner, outer = outer, outer + step
                if depth and origin + inner == indices[walks[depth - _WALK_SIZE + _ROW]]:
                    depth -= _WALK_SIZE
                    if levels[walks[depth + _ROW]] >= level:
                        inner, outer = walks[depth + _INNER], walks[depth + _OUTER]
            elif joins_gaps & (value != value):
                outer += step
            else:
                low = value
                break
        if (outer - peak) * step > _FEW_STEPS:
            walks[depth + _ROW] = row
            walks[depth + _INNER] = inner
            walks[depth + _OUTER] = outer
            depth += _WALK_SIZE
        if low < level:
            high = samples[inner - length * (inner >= length)]
            crossing = outer + (inner - outer) * _share_of_the_way(low, level, high)
        else:  # The walk ended on the level, or else at the end of a piece.
            crossing = outer if low == level else inner
        if step < 0:
            left[row] = crossing
        else:
            right[row] = crossing


@inlined
def _level(height: float, base: float, rel_height: float) -> float:
    """The level that is `rel_height` of the way down from `height` to `base`."""
    height, base = float64(height), float64(base)
    if height - base < math.inf:
        level = height - (height - base) * rel_height
        return level if level > base else base  # Rounding must not pass the saddle.
    if rel_height == 1:
        return base
    if rel_height == 0 or height == math.inf:
        return height
    return height * (1 - rel_height) + base * rel_height


@inlined
def _share_of_the_way(low: float, level: float, high: float) -> float:
    """How far `level` is on the way from `low` to `high`."""
    if high - low < math.inf:
        return (level - low) / (high - low)
    return 1.0 if low == -math.inf else (level / 2 - low / 2) / (high / 2 - low / 2)
