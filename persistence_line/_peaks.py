"""Peaks ranked by prominence."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine.compute import signal_pairs
from ._engine.widths import widths_at
from ._input.containers import as_signal
from ._input.floats import float_samples
from ._input.limits import Limits, as_limits, as_number
from ._input.options import NanPolicy, Options, as_flag, as_integer
from ._input.signal import FLOAT64, Signal
from ._kernels.peaks import flag_spaced, flag_within, select, tabulate


class Peaks(NamedTuple):
    """Peaks in index order, with one item of each array for each peak."""

    indices: NDArray[np.intp]
    heights: NDArray[np.floating]
    prominences: NDArray[np.floating]
    saddles: NDArray[np.intp]


def find_peaks(
    x: ArrayLike,
    *,
    min_persistence: float = 0,
    height: Limits | None = None,
    distance: float | None = None,
    prominence: Limits | None = None,
    width: Limits | None = None,
    top: int | None = None,
    valleys: bool = False,
    edges: bool = False,
    periodic: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Peaks:
    """Find the peaks of a signal and their prominences, in linear time.

    `min_persistence` decides which peaks exist. The filters then apply in the order below.
    Limits are inclusive: a number for the lowest, or ``(low, high)`` with None for no limit.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    min_persistence : float
        Only a peak whose prominence is greater than this exists.
    height : float or (low, high), optional
        Limits on `heights`, which are values of `x` for valleys too.
    distance : float, optional
        The least number of samples between peaks, 1 or more. The higher peak stays; of equal
        ones, the earlier.
    prominence : float or (low, high), optional
        Limits on `prominences`.
    width : float or (low, high), optional
        Limits on the width at half the prominence, as `peak_widths` measures it.
    top : int, optional
        Keep only this many, the most prominent; of equal ones, the earlier.
    valleys : bool
        Find the peaks of ``-x``, and give their heights in `x`.
    edges : bool
        Whether an end of the signal, or of a piece that gaps cut off, can be a peak.
    periodic, nan_policy, workers
        As in `diagram`. Distances and widths count positions in `x`, missing ones included.
        They wrap on a circle, and do not cross a gap under ``"split"``.

    Returns
    -------
    indices : ndarray of intp
        The peaks in increasing order; for a flat top, its middle sample.
    heights : ndarray
        ``x[indices]``.
    prominences : ndarray
        ``abs(x[indices] - x[saddles])``.
    saddles : ndarray of intp
        The samples from which the prominences are measured.

    Raises
    ------
    ValueError, TypeError
        If a limit is NaN or has low above high, if `distance` is under 1, if `top` is not an
        integer of 0 or more, and as in `diagram`.

    Notes
    -----
    On distinct values the indices are those of `scipy.signal.find_peaks` for the same filters.
    Of equal peaks, only the earlier gets the full prominence.

    With `edges` or `periodic`, the peaks are the bars of ``diagram(x, superlevel=True)``. The
    highest is the essential bar: its prominence is ``max - min``. A filter can remove it, but
    `min_persistence` cannot.

    Examples
    --------
    >>> import persistence_line as pl
    >>> peaks = pl.find_peaks([0, 5, 4, 5, 0])
    >>> peaks.indices, peaks.prominences
    (array([1, 3]), array([5., 1.]))
    >>> pl.find_peaks([0, 3, 0, 2, 0], distance=3).indices
    array([1])
    >>> pl.find_peaks([5, 1, 2, 0], edges=True).indices
    array([0, 2])
    """
    options = Options(periodic, False, min_persistence, False, False, nan_policy, workers)
    valleys, edges = as_flag("valleys", valleys), as_flag("edges", edges)
    height = None if height is None else as_limits("height", height)
    prominence = None if prominence is None else as_limits("prominence", prominence)
    width = None if width is None else as_limits("width", width)
    if distance is not None and (distance := as_number("distance", distance)) < 1:
        raise ValueError(f"distance must be 1 or more; got {distance!r}")
    if top is not None and (top := as_integer("top", top)) < 0:
        raise ValueError(f"top must be 0 or more; got {top}")
    if prominence and distance is None:  # under `distance`, a slight peak can remove a large one
        threshold = math.nextafter(prominence[0], -math.inf)
        if threshold > options.min_persistence:
            options = options.but(min_persistence=threshold)

    samples = float_samples(as_signal(x), valleys)
    peaks = _existing_peaks(samples, edges, options)
    if height:
        low, high = (-height[1], -height[0]) if valleys else height
        peaks = _selected(peaks, _within(peaks.heights, low, high))
    if distance is not None and len(peaks.indices) > 1:
        peaks = _selected(peaks, _spaced(peaks, samples, distance, options))
    if prominence:
        peaks = _selected(peaks, _within(_float64_prominences(peaks, samples), *prominence))
    if width:
        widths = widths_at(samples, peaks.indices, peaks.saddles, 0.5, options)[0]
        peaks = _selected(peaks, _within(widths, *width))
    if top is not None and top < len(peaks.indices):
        peaks = _selected(peaks, _largest(_float64_prominences(peaks, samples), top))
    if valleys:
        np.negative(peaks.heights, out=peaks.heights)
    return peaks


def _existing_peaks(samples: NDArray, edges: bool, options: Options) -> Peaks:
    signal, is_inner = Signal(samples), not (edges or options.periodic)
    # Each inner peak ends one sublevel bar, whose birth is its saddle. Read backwards, the earlier
    # of two equal samples is the higher, as among superlevel bars.
    pairs = signal_pairs(signal.reversed(), options) if is_inner else _all_pairs(signal, options)
    peaks = _unfilled(len(pairs), samples.dtype)
    scratch = np.zeros(2 * (len(samples) // 64 + 1), np.uint64)
    joins_gaps = options.nan_policy == "omit"
    tabulate(samples, pairs, is_inner, options.periodic, joins_gaps, scratch, tuple(peaks))
    if options.periodic and len(pairs) > 1 and peaks.indices[0] > peaks.indices[1]:
        return Peaks._make(np.roll(column, -1) for column in peaks)
    return peaks


def _all_pairs(signal: Signal, options: Options) -> NDArray:
    """The superlevel pairs, with the minimum of its piece as the saddle of an essential one."""
    pairs = signal_pairs(signal, options.but(superlevel=True, essential=True))
    # Essential bars are last and in the order of their pieces, in both directions.
    minima = signal_pairs(signal, options.but(min_persistence=math.inf, essential=True))[:, 0]
    pairs[len(pairs) - len(minima) :, 1] = minima
    return pairs


def _unfilled(count: int, dtype: np.dtype) -> Peaks:
    indices, saddles = np.empty(count, np.intp), np.empty(count, np.intp)
    return Peaks(indices, np.empty(count, dtype), np.empty(count, dtype), saddles)


def _selected(peaks: Peaks, kept: NDArray) -> Peaks:
    count = int(np.count_nonzero(kept))
    if count == len(kept):
        return peaks
    result = _unfilled(count, peaks.heights.dtype)
    select(tuple(peaks), kept, tuple(result))
    return result


def _float64_prominences(peaks: Peaks, samples: NDArray) -> NDArray:
    """What filters compare: those of float32 samples are rounded."""
    if samples.dtype == FLOAT64:
        return peaks.prominences
    with np.errstate(invalid="ignore"):  # a piece that is infinite throughout has 0
        return np.fmax(np.subtract(peaks.heights, samples[peaks.saddles], dtype=FLOAT64), 0)


def _within(values: NDArray, low: float, high: float) -> NDArray:
    kept = np.empty(len(values), bool)
    flag_within(values, low, high, kept)
    return kept


def _spaced(peaks: Peaks, samples: NDArray, distance: float, options: Options) -> NDArray:
    positions, length = peaks.indices, len(samples)
    reach = math.ceil(min(distance, length))
    if options.nan_policy == "split":  # stretch each missing sample, so that nothing reaches over
        gaps = np.flatnonzero(np.isnan(samples))
        positions = positions + reach * np.searchsorted(gaps, positions)
        length += reach * len(gaps)
    kept, stack = np.zeros(len(positions), bool), np.empty((len(positions) + 1, 2), np.intp)
    flag_spaced(positions, peaks.heights, reach, length if options.periodic else 0, stack, kept)
    return kept


def _largest(values: NDArray, count: int) -> NDArray:
    """Flags of the `count` largest values, in linear time; of equal ones, the earlier."""
    cut = np.partition(values, -count - 1)[-count - 1]
    kept = values > cut
    kept[np.flatnonzero(values == cut)[: count - kept.sum()]] = True
    return kept
