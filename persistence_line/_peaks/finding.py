"""Peaks ranked by prominence."""

from __future__ import annotations

import datetime
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.options import Bool, Float, Int, NanPolicy, Options, as_count, as_flag, as_share
from .._input.time_axis import TimeAxis
from .._input.units import in_one_unit
from .blocks import table_by_blocks
from .filters import (
    as_distance,
    as_sample_limits,
    as_width_limits,
    by_distance,
    by_height,
    by_prominence,
    by_width,
    most_prominent,
)
from .flat_tops import across_the_junction
from .pairs import HeightLimits, pairs_of_array, with_threshold_for_top
from .remembering import remember
from .results import Peaks
from .samples import BlockSamples, FloatSamples, as_samples
from .table import HEIGHTS, INDICES, Table, table_of_pairs, take_rows

_Length = Float | np.timedelta64 | datetime.timedelta | str
_WITHOUT_UNIT = {type(None), int, float}
_FOR_A_TABLE = "; loop over its rows, as in [find_peaks(row) for row in np.asarray(x)], or columns"


def find_peaks(
    x: ArrayLike,
    *,
    min_persistence: Float = 0,
    height: ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None = None,
    distance: _Length | None = None,
    prominence: ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None = None,
    width: _Length | tuple[_Length | None, _Length | None] | None = None,
    rel_height: Float = 0.5,
    top: Int | None = None,
    time: ArrayLike | None = None,
    valleys: Bool = False,
    edges: Bool = False,
    periodic: Bool = False,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> Peaks:
    """Find the peaks of a signal and their prominences, in linear time.

    `min_persistence` decides which peaks exist. The filters then apply in the order below.
    Limits are inclusive: a number for the lowest, or ``(low, high)`` with None for no limit.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. A memory map, or an h5py or Zarr array, is read a block at a time unless
        `width` is given. Memory then follows the peaks that pass `min_persistence`, a `height` of
        plain numbers and, if no other filter is given, `top`. But every turning point of a
        zigzag that keeps narrowing or widening is held until the end.
    min_persistence : float
        Only a peak whose prominence is greater than this exists.
    height : float, array_like or (low, high), optional
        Limits on `heights`, which are values of `x` for valleys too. Either limit may be an
        array with a value for each sample.
    distance : float or time span, optional
        The least distance between peaks: 1 sample or more, or any positive length of `time`.
        The higher peak stays; of equal ones, the earlier in `x`.
    prominence : float, array_like or (low, high), optional
        Limits on `prominences`. Either may be an array with a value for each sample.
    width : float, time span or (low, high), optional
        Limits on the width, as `peak_widths` measures it.
    rel_height : float
        How far down `width` is measured: 0 at the top, 1 at the saddle.
    top : int, optional
        Keep only this many, the most prominent; of equal ones, the earlier.
    time : array_like, shape (n,), optional
        A number, date or time span for each sample, rising or falling; a value may repeat.
        `distance` and `width` are then in its units: for dates, time spans, or text that pandas
        reads, such as ``"90min"``. Not on a circle.
    valleys : bool
        Find the peaks of ``-x``, and give their heights in `x`.
    edges : bool
        Whether an end of the signal, or of a piece that gaps cut off, can be a peak.
    periodic, nan_policy, workers
        As in `diagram`. Distances and widths count positions in `x`, missing ones included.
        They wrap on a circle, and do not cross a gap under ``"split"``.

    Returns
    -------
    Peaks
        The `indices`, `heights`, `prominences` and `saddles` of the peaks, in index order.

    Raises
    ------
    ValueError, TypeError
        If a limit is NaN or has low above high, if `distance` is too small or in the wrong units,
        if `top` is not an integer of 0 or more, if `time` is constant, turns back or lacks
        a value, if two arguments differ in their units, and as in `diagram`.

    See Also
    --------
    estimate_threshold : Suggests a `min_persistence`.
    peak_widths, measure_peaks : The widths, positions and areas of the peaks.
    PeakStream : The peaks of a live signal.
    Guide : docs/peaks.md#finding-peaks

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
    >>> pl.find_peaks([0, 3, 0, 2, 0], time=[0, 0.1, 0.2, 0.9, 1], distance=0.5).indices
    array([1, 3])
    """
    options = Options(
        x,
        periodic=periodic,
        min_persistence=min_persistence,
        essential=False,
        nan_policy=nan_policy,
        workers=workers,
    )
    if not (bool is type(valleys) is type(edges)):  # The common case skips two calls.
        valleys = as_flag("valleys", valleys)
        edges = as_flag("edges", edges)
    samples = as_samples(x, valleys, _FOR_A_TABLE)
    if type(height) not in _WITHOUT_UNIT or type(prominence) not in _WITHOUT_UNIT:
        height, prominence = in_one_unit("x", x, height=height, prominence=prominence)
    axis = None
    if time is not None:
        distance, width = in_one_unit("time", time, distance=distance, width=width)
        axis = TimeAxis(time, len(samples), options.periodic)
    height_limits = None if height is None else as_sample_limits("height", height, len(samples))
    distance = None if distance is None else as_distance(distance, axis)
    prominence_limits = (
        None if prominence is None else as_sample_limits("prominence", prominence, len(samples))
    )
    width_limits = None if width is None else as_width_limits(width, axis)
    rel_height = as_share("rel_height", rel_height)
    top = None if top is None else as_count("top", top, least=0)

    # Limits that are plain numbers apply while the peaks are found, which is faster. With a
    # distance, filter by prominence afterwards: a high but slight peak may remove a prominent one.
    low, high = -math.inf, math.inf
    if height_limits and float is type(height_limits[0]) is type(height_limits[1]):
        low, high = height_limits
        height_limits = None
    if prominence_limits and type(prominence_limits[0]) is float and distance is None:
        least, most = prominence_limits
        options.min_persistence = max(options.min_persistence, math.nextafter(least, -math.inf))
        has_essential_bars = edges or options.periodic  # Those pass any threshold.
        if most == math.inf and not has_essential_bars:
            prominence_limits = None
    if valleys:
        low, high = -high, -low
    # `top` also applies while the peaks are found, if no filter is left to come before it.
    has_filters = height_limits or distance or prominence_limits or width_limits
    early_top = None if has_filters else top
    # A file is loaded only for widths. An array is faster as a whole, unless few peaks are kept.
    is_in_blocks = type(samples) is BlockSamples
    if is_in_blocks and (width_limits or (early_top is None and samples.is_in_memory())):
        samples = samples[:]
    table = _peak_table(samples, (low, high), early_top, edges, options)

    # Each filter names the rows that stay, and sees only those that the filters above it left.
    if height_limits:
        table = _keep(table, by_height(table, height_limits, valleys))
    if distance is not None:
        table = _keep(table, by_distance(table, samples, distance, axis, options))
    if prominence_limits:
        table = _keep(table, by_prominence(table, samples, prominence_limits))
    if width_limits:
        rows = by_width(table, samples, width_limits, rel_height, axis, options)
        table = _keep(table, rows)
    if top is not None and top < len(table[INDICES]):
        table = _keep(table, most_prominent(table, samples, top))

    if valleys:
        np.negative(table[HEIGHTS], out=table[HEIGHTS])
    peaks = tuple.__new__(Peaks, table)  # This is `Peaks(*table)` in a third of the time.
    return remember(
        peaks, {"valleys": valleys, "periodic": options.periodic, "nan_policy": nan_policy}
    )


def _peak_table(
    samples: FloatSamples, heights: HeightLimits, top: int | None, edges: bool, options: Options
) -> Table:
    joins_gaps = options.nan_policy == "omit"
    if top is not None:
        options = with_threshold_for_top(samples, heights, top, options)
    if isinstance(samples, BlockSamples):
        table = table_by_blocks(samples, heights, top, edges, options)
    else:
        pairs, backwards = pairs_of_array(samples, edges, options)
        table = table_of_pairs(samples, pairs, backwards, heights, joins_gaps)
    return across_the_junction(table, samples, joins_gaps) if options.periodic else table


def _keep(table: Table, rows: NDArray) -> Table:
    return table if len(rows) == len(table[INDICES]) else take_rows(table, rows)
