"""The widths of peaks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.containers import as_signal
from .._input.floats import checked_samples
from .._input.limits import as_number
from .._input.options import NanPolicy, Options, as_flag
from .checks import inspect_peaks
from .finding import Peaks
from .pairing import widths_at


class Widths(NamedTuple):
    """Where each peak is measured, with one item of each array for each peak."""

    widths: NDArray[np.float64]
    heights: NDArray[np.floating]
    left: NDArray[np.float64]
    right: NDArray[np.float64]


def peak_widths(
    x: ArrayLike,
    peaks: Peaks,
    *,
    rel_height: float = 0.5,
    valleys: bool = False,
    periodic: bool = False,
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
    valleys, periodic, nan_policy
        As they were for `find_peaks`.

    Returns
    -------
    widths : ndarray of float64
        ``right - left``, in samples.
    heights : ndarray
        The levels at which they are measured.
    left, right : ndarray of float64
        Where the signal, drawn with straight lines, first reaches that level on each side; or
        the end of the signal or of its piece, if that comes first. On a circle `left` may be
        negative and `right` beyond the end.

    Raises
    ------
    ValueError, TypeError
        If `peaks` are not peaks of `x`, if `rel_height` is not from 0 to 1, and as in `diagram`.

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
    """
    options = Options(periodic, nan_policy=nan_policy)
    valleys, rel_height = as_flag("valleys", valleys), as_number("rel_height", rel_height)
    if not 0 <= rel_height <= 1:
        raise ValueError(f"rel_height must be from 0 to 1; got {rel_height!r}")
    signal = as_signal(x)
    samples = checked_samples(signal, nan_policy, valleys)
    indices, saddles, is_sorted = _checked(peaks, samples, valleys)

    if is_sorted:
        found = widths_at(samples, indices, saddles, float(rel_height), options)
    else:  # only in index order is the time linear
        order = np.argsort(indices)
        found = widths_at(samples, indices[order], saddles[order], float(rel_height), options)
        for column in found:
            column[order] = column.copy()
    widths, levels, left, right = found
    return Widths(widths, np.asarray(-levels if valleys else levels, signal.dtype), left, right)


def _checked(peaks: Peaks, samples: NDArray, valleys: bool) -> tuple[NDArray, NDArray, bool]:
    """The indices and saddles, if `peaks` belong to `samples`; and whether they are in order."""
    if not isinstance(peaks, Peaks):
        raise TypeError(
            f"peaks must be the whole result of find_peaks(); got {type(peaks).__name__}"
        )
    indices, saddles = np.ascontiguousarray(peaks.indices), np.ascontiguousarray(peaks.saddles)
    heights = np.ascontiguousarray(peaks.heights, float)
    prominences = np.ascontiguousarray(peaks.prominences, float)
    if not (len(indices),) == indices.shape == heights.shape == prominences.shape == saddles.shape:
        raise ValueError("the fields of peaks must be one-dimensional, and equally long")
    if not indices.dtype.kind == saddles.dtype.kind == "i":
        raise TypeError("the indices and saddles of peaks must be signed integers")
    table = indices, heights, prominences, saddles
    row, is_sorted = inspect_peaks(samples, table, -1.0 if valleys else 1.0)
    if row >= 0:
        raise ValueError(
            f"peaks do not belong to x: it has no {'valley' if valleys else 'peak'} at index "
            f"{indices[row]} with height {heights[row]} and prominence {prominences[row]}. Pass "
            "the same x and valleys as to find_peaks()"
        )
    return indices, saddles, is_sorted
