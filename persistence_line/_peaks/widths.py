"""The widths of peaks."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.floats import has_nan
from .._input.limits import as_share
from .._input.options import Bool, Float, NanPolicy, Options, as_flag
from .._input.signal import Signal
from .._input.time_axis import TimeAxis
from .crossings import widths_at
from .finding import Peaks
from .given import checked_peaks
from .in_blocks import BlockSamples, as_samples
from .table import take_rows

_FOR_A_TABLE = (
    "; loop over its rows, as in [peak_widths(row, find_peaks(row)) for row in np.asarray(x)], "
    "or columns"
)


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
    valleys: Bool = False,
    periodic: Bool = False,
    nan_policy: NanPolicy = "raise",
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
        As they were for `find_peaks`.

    Returns
    -------
    Widths
        The `widths`, the `heights` at which they are measured, and their ends `left` and `right`.

    Raises
    ------
    ValueError, TypeError
        If `peaks` are not peaks of `x`, if `rel_height` is not from 0 to 1, and as in
        `find_peaks`.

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
    options = Options(periodic=periodic, nan_policy=nan_policy)
    valleys = as_flag("valleys", valleys)
    rel_height = as_share("rel_height", rel_height)
    samples = as_samples(x, valleys, _FOR_A_TABLE)
    samples = samples[:] if type(samples) is BlockSamples else samples
    if nan_policy == "raise" and has_nan(samples):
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
