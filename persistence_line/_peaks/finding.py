"""Peaks ranked by prominence."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._input.containers import as_signal
from .._input.floats import float_samples
from .._input.limits import Limits, as_limits, as_number
from .._input.options import NanPolicy, Options, as_count, as_flag
from .._input.signal import FLOAT64
from .filters import keep_flagged, keep_spaced, keep_within
from .pairing import all_pairs, inner_pairs, widths_at
from .table import Table, tabulate

_INTP, _UINT64 = np.dtype(np.intp), np.dtype(np.uint64)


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
    if not (bool is type(valleys) is type(edges)):  # a short signal has microseconds
        valleys, edges = as_flag("valleys", valleys), as_flag("edges", edges)
    low, high = (-math.inf, math.inf) if height is None else as_limits("height", height)
    prominence = None if prominence is None else as_limits("prominence", prominence)
    width = None if width is None else as_limits("width", width)
    if distance is not None and (distance := as_number("distance", distance)) < 1:
        raise ValueError(f"distance must be 1 or more; got {distance!r}")
    top = None if top is None else as_count("top", top, 0)
    if prominence and distance is None:  # under `distance`, a slight peak can remove a large one
        threshold = math.nextafter(prominence[0], -math.inf)
        if threshold > options.min_persistence:
            options = options.but(min_persistence=threshold)

    samples = float_samples(as_signal(x), valleys)
    if valleys:
        low, high = -high, -low
    peaks = _peaks_within(samples, low, high, edges, options)
    if distance is not None and len(peaks.indices) > 1:
        peaks = _first(peaks, _keep_distant(peaks, samples, distance, options))
    if prominence:
        prominences = _float64_prominences(peaks, samples)
        peaks = _first(peaks, keep_within(tuple(peaks), prominences, *prominence))
    if width:
        widths = widths_at(samples, peaks.indices, peaks.saddles, 0.5, options)[0]
        peaks = _first(peaks, keep_within(tuple(peaks), widths, *width))
    if top is not None and top < len(peaks.indices):
        flags = _largest(_float64_prominences(peaks, samples), top)
        peaks = _first(peaks, keep_flagged(tuple(peaks), flags))
    if valleys:
        np.negative(peaks.heights, out=peaks.heights)
    return peaks


def _peaks_within(
    samples: NDArray, low: float, high: float, edges: bool, options: Options
) -> Peaks:
    """The peaks that exist, of heights from `low` to `high`."""
    periodic, joins_gaps = options.periodic, options.nan_policy == "omit"
    backwards = not (edges or periodic)
    pairs = inner_pairs(samples, options) if backwards else all_pairs(samples, options)
    # Two columns take over the memory of the pairs: fresh pages would cost a tenth of a long call.
    room, spent = len(pairs), pairs.ravel().view(samples.dtype)
    indices, saddles = buffers.allocate(room, _INTP), buffers.allocate(room, _INTP)
    table = indices, spent[:room], spent[room : 2 * room], saddles
    scratch = np.zeros(2 * (len(samples) // 64 + 1), _UINT64)
    count = tabulate(samples, pairs, backwards, periodic, joins_gaps, low, high, scratch, table)
    if periodic and count > 1 and indices[0] > indices[1]:
        return Peaks._make(np.roll(column[:count], -1) for column in table)
    return _first(table, count)


def _first(table: Table, count: int) -> Peaks:
    """The first rows: as views, unless those would keep many more alive."""
    indices, heights, prominences, saddles = table
    if count < len(indices):
        table = indices[:count], heights[:count], prominences[:count], saddles[:count]
    return Peaks._make(map(np.copy, table) if len(indices) > 2 * count + 1000 else table)


def _float64_prominences(peaks: Peaks, samples: NDArray) -> NDArray:
    """What filters compare: those of float32 samples are rounded."""
    if samples.dtype == FLOAT64:
        return peaks.prominences
    with np.errstate(invalid="ignore"):  # a piece that is infinite throughout has 0
        return np.fmax(np.subtract(peaks.heights, samples[peaks.saddles], dtype=FLOAT64), 0)


def _keep_distant(peaks: Peaks, samples: NDArray, distance: float, options: Options) -> int:
    positions, length = peaks.indices, len(samples)
    reach = math.ceil(distance) if distance < length else length
    if options.nan_policy == "split":  # stretch each missing sample, so that nothing reaches over
        gaps = np.flatnonzero(np.isnan(samples))
        positions = positions + reach * np.searchsorted(gaps, positions)
        length += reach * len(gaps)
    stack, flags = buffers.allocate((len(positions) + 1, 2), _INTP), np.zeros(len(positions), bool)
    return keep_spaced(tuple(peaks), positions, reach, length * options.periodic, stack, flags)


def _largest(values: NDArray, count: int) -> NDArray:
    """Flags of the `count` largest values, in linear time; of equal ones, the earlier."""
    cut = np.partition(values, -count - 1)[-count - 1]
    kept = values > cut
    kept[np.flatnonzero(values == cut)[: count - kept.sum()]] = True
    return kept
