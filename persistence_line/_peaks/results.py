"""What `find_peaks` returns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.options import brief_repr
from .remembering import remembering


@remembering
class Peaks(NamedTuple):
    """The result of `find_peaks`. Each array has one item for each peak, in index order.

    It remembers `valleys`, `periodic` and `nan_policy` for the functions that take it.

    Attributes
    ----------
    indices : ndarray of intp
        Where the peaks are; for a flat top, its middle sample.
    heights : ndarray
        ``x[indices]``.
    prominences : ndarray
        ``abs(x[indices] - x[saddles])``: how far one must go down from a peak before climbing to
        a higher one, or leaving the signal.
    saddles : ndarray of intp
        The lowest sample on that way.
    """

    indices: NDArray[np.intp]
    heights: NDArray[np.floating]
    prominences: NDArray[np.floating]
    saddles: NDArray[np.intp]

    def select(self, rows: ArrayLike | slice) -> Peaks:
        """A copy of some of the peaks.

        Parameters
        ----------
        rows : array_like or slice
            A mask with a flag for each peak, or row numbers, which also set the order.

        Examples
        --------
        >>> import persistence_line as pl
        >>> peaks = pl.find_peaks([0, 5, 1, 2, 0, 4, 0])
        >>> peaks.select(peaks.prominences > peaks.heights / 2).indices
        array([1, 5])
        >>> peaks.select([-1, 0]).heights
        array([4., 5.])
        """
        return self._replace(**_selected(self, rows))


@remembering
class BatchPeaks(NamedTuple):
    """The result of `find_peaks` with an `axis`. Each array has one item for each peak.

    The rows are in the order of the signals, and within each in index order. It remembers `axis`,
    `valleys`, `periodic` and `nan_policy` for the functions that take it.

    Attributes
    ----------
    signals : ndarray of intp
        The number of the peak's signal. They are counted in C order, so ``np.unravel_index`` with
        the shape of `x` without its `axis` gives a pixel's place.
    indices : ndarray of intp
        Where the peak is in its signal.
    heights : ndarray
        As in `Peaks`.
    prominences : ndarray
        As in `Peaks`.
    saddles : ndarray of intp
        As in `Peaks`: an index in the same signal.
    """

    signals: NDArray[np.intp]
    indices: NDArray[np.intp]
    heights: NDArray[np.floating]
    prominences: NDArray[np.floating]
    saddles: NDArray[np.intp]

    def select(self, rows: ArrayLike | slice) -> BatchPeaks:
        """A copy of some of the peaks.

        Parameters
        ----------
        rows : array_like or slice
            A mask with a flag for each peak, or row numbers, which also set the order.

        Examples
        --------
        >>> import persistence_line as pl
        >>> peaks = pl.find_peaks([[0, 5, 0, 4, 0], [0, 1, 3, 1, 0]], axis=1)
        >>> peaks.select(peaks.signals == 1).indices
        array([2])
        """
        return self._replace(**_selected(self, rows))


def _selected(peaks: Peaks | BatchPeaks, rows: ArrayLike | slice) -> dict[str, NDArray]:
    numbers = np.arange(len(peaks.indices))[rows if isinstance(rows, slice) else _as_rows(rows)]
    return {name: np.asarray(column)[numbers] for name, column in peaks._asdict().items()}


def _as_rows(rows: ArrayLike) -> NDArray:
    array = np.atleast_1d(rows)
    if array.ndim > 1 or (array.size and array.dtype.kind not in "biu"):
        raise TypeError(f"rows must be a mask or row numbers; got {brief_repr(rows)}")
    return array if array.size else array.astype(np.intp)
