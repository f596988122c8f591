"""The widths of peaks: where the signal falls to a level on each side of each, in linear time.

`samples` are floats, with NaN for a missing one. On a circle, positions go on beyond both ends.
The checks of the peaks that a user passes are at the end, and serve `measure_peaks` too.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba import float32, float64, uint64
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._input.containers import unwrap
from .._input.options import Bool, Float, NanPolicy, Options, as_flag, as_share
from .._input.signal import FLOAT64, INTP, Signal, check_shape, has_nan
from .._input.time_axis import TimeAxis
from .._jit.decorators import entry, inlined
from .remembering import recalled
from .results import Peaks
from .samples import BlockSamples, as_samples
from .table import prominence_of, take_rows

_FOR_A_TABLE = (
    "; loop over its rows, as in [peak_widths(row, find_peaks(row)) for row in np.asarray(x)], "
    "or columns"
)

_SORTED, _UNSORTED = -1, -2  # These stand in place of a row.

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
    x: ArrayLike,
    peaks: Peaks,
    *,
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
        Real samples.
    peaks : Peaks
        The result of `find_peaks` for `x`, or any selection of its rows.
    rel_height : float
        How far down to measure: 0 at the top, 1 at the saddle.
    time : array_like, shape (n,), optional
        A number, date or time span for each sample, as in `find_peaks`. The results are then in
        its units, with the axis straight between samples.
    valleys, periodic, nan_policy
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
    options = Options(
        periodic=recalled(peaks, "periodic", periodic),
        nan_policy=recalled(peaks, "nan_policy", nan_policy),
    )
    valleys = as_flag("valleys", recalled(peaks, "valleys", valleys))
    rel_height = as_share("rel_height", rel_height)
    samples = as_samples(x, valleys, _FOR_A_TABLE)
    samples = samples[:] if type(samples) is BlockSamples else samples
    if options.nan_policy == "raise" and has_nan(samples):
        Signal(samples).require_complete()
    axis = None if time is None else TimeAxis(time, len(samples), options.periodic)
    indices, saddles, is_sorted = checked_peaks(peaks, samples, valleys)

    if is_sorted:
        widths, levels, left, right = widths_at(samples, indices, saddles, rel_height, options)
    else:  # The work is linear only in index order.
        order = np.argsort(indices)
        found = widths_at(samples, indices[order], saddles[order], rel_height, options)
        widths, levels, left, right = take_rows(found, np.argsort(order))
    heights = np.asarray(-levels if valleys else levels, samples.dtype)
    if axis is None:
        return Widths(widths, heights, left, right)
    widths = axis.in_units(axis.lengths(left, right))
    return Widths(widths, heights, axis.places(left), axis.places(right))


def widths_at(
    samples: NDArray, indices: NDArray, saddles: NDArray, rel_height: float, options: Options
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """The fields of `Widths`, in float64 and in samples, for peaks in index order."""
    allocate = buffers.allocate
    count = len(indices)
    joins_gaps = options.nan_policy == "omit"
    widths, levels = allocate(count, FLOAT64), allocate(count, FLOAT64)
    left, right = allocate(count, FLOAT64), allocate(count, FLOAT64)
    fields = widths, levels, left, right
    walks = allocate(_WALK_SIZE * count, INTP)
    _walk_to_crossings(
        samples, indices, saddles, rel_height, options.periodic, joins_gaps, walks, *fields
    )
    return fields


@entry
def _walk_to_crossings(
    samples: NDArray,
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
    """Walk from each peak to the left, then to the right, until the signal is down to its level.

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
        inner = outer = peak = indices[row]
        level = _level(samples[uint64(peak)], samples[uint64(saddles[row])], rel_height)
        levels[row] = level
        low = math.nan
        while (-margin <= outer) & (outer < length + margin):
            value = samples[outer - length * (outer >= length)]
            if value > level:
                inner, outer = outer, outer + step
                if depth and inner == indices[walks[depth - _WALK_SIZE + _ROW]]:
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
            widths[row] = crossing - left[row]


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


def checked_peaks(peaks: Peaks, samples: NDArray, valleys: bool) -> tuple[NDArray, NDArray, bool]:
    """The indices and saddles, if `peaks` belong to `samples`; and whether they are in order."""
    if not isinstance(peaks, Peaks):
        raise TypeError(
            f"peaks must be the whole result of find_peaks(); got {type(peaks).__name__}"
        )
    indices, saddles = np.ascontiguousarray(peaks.indices), np.ascontiguousarray(peaks.saddles)
    heights = np.ascontiguousarray(peaks.heights, FLOAT64)
    prominences = np.ascontiguousarray(peaks.prominences, FLOAT64)
    if not (len(indices),) == indices.shape == heights.shape == prominences.shape == saddles.shape:
        raise ValueError("the fields of peaks must be one-dimensional, and equally long")
    if not indices.dtype is saddles.dtype is INTP:  # The common case skips the conversions.
        if len(indices) and not {indices.dtype.kind, saddles.dtype.kind} <= {"i", "u"}:
            raise TypeError("the indices and saddles of peaks must be integers")
        indices, saddles = indices.astype(INTP), saddles.astype(INTP)
    sign = -1.0 if valleys else 1.0
    row = _first_wrong_row(samples, sign, indices, heights, prominences, saddles)
    if row >= 0:
        raise ValueError(
            f"peaks do not belong to x: it has no {'valley' if valleys else 'peak'} at index "
            f"{indices[row]} with height {heights[row]} and prominence {prominences[row]}. Pass "
            "the same x and valleys= as to find_peaks(). measure_peaks() also takes "
            "peaks.indices, to measure another signal there"
        )
    return indices, saddles, row == _SORTED


@entry
def _first_wrong_row(
    samples: NDArray,
    sign: float,
    indices: NDArray,
    heights: NDArray,
    prominences: NDArray,
    saddles: NDArray,
) -> int:
    """The first row that is no peak of these samples; or else `_SORTED` or `_UNSORTED`.

    `heights` are those of `sign * samples`.
    """
    verdict = _SORTED
    length = uint64(len(samples))
    previous = uint64(0)
    for row in range(len(indices)):
        peak, saddle = uint64(indices[row]), uint64(saddles[row])  # A negative one becomes huge.
        if (peak >= length) | (saddle >= length):
            return row
        height, base = samples[peak], samples[saddle]
        # Prominences are compared as float32, since the peaks may be those of such a copy of x.
        is_as_prominent = float32(prominence_of(height, base)) == float32(prominences[row])
        if not ((sign * height == heights[row]) & (base <= height) & is_as_prominent):
            return row
        verdict = _UNSORTED if peak < previous else verdict
        previous = peak
    return verdict


def checked_indices(peaks: Any, samples: NDArray) -> NDArray:
    """Rising indices of samples that are not missing."""
    if isinstance(peaks, tuple) and len(peaks) == 2 and isinstance(peaks[1], dict):
        raise TypeError("peaks must be indices; pass the first item of SciPy's result")
    indices, mask = unwrap(peaks, "peaks")
    check_shape(indices.shape, "peaks")
    if mask is not None and mask.any():
        raise ValueError(f"peaks has a missing index in row {mask.argmax()}")
    if len(indices) and indices.dtype.kind not in "iu":
        raise TypeError(f"peaks must be a Peaks or integer indices; got {indices.dtype}")
    if (is_outside := (indices < 0) | (indices >= len(samples))).any():
        raise ValueError(
            f"peaks has the index {indices[is_outside][0]}, but x has {len(samples)} samples"
        )
    indices = indices.astype(np.intp)
    if (is_missing := np.isnan(samples[indices])).any():
        raise ValueError(f"peaks has the index {indices[is_missing][0]}, where x is missing")
    if (indices[1:] <= indices[:-1]).any():
        raise ValueError("the indices in peaks must rise; np.unique() sorts them and drops repeats")
    return indices
