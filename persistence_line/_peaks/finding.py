"""Peaks ranked by prominence."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.many import Group
from .._input.containers import is_sequence
from .._input.options import Bool, Float, Int, NanPolicy, Options, as_flag
from .._input.signal import FLOAT64, INTP, float_samples
from .arguments import Filters, as_thresholds
from .blocks import table_by_blocks
from .cuts import NO_CUTS
from .filters import by_distance, by_height, by_prominence, by_width, most_prominent
from .flat_tops import move_across_the_junction
from .many import FOR_MANY_SIGNALS, Columns, Signals
from .pairs import pairs_of_array, pairs_of_several, thresholds_for_top, with_threshold_for_top
from .remembering import remember
from .results import BatchPeaks, Peaks
from .samples import BlockSamples, FloatSamples, as_samples, samples_of
from .table import HEIGHTS, INDICES, Table, table_of_pairs, take_rows

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Length = Float | np.timedelta64 | datetime.timedelta | str


class _Keywords(TypedDict, total=False):
    """The options that the overloads share, for type checkers."""

    min_persistence: ArrayLike
    height: ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None
    distance: _Length | None
    prominence: ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None
    width: _Length | tuple[_Length | None, _Length | None] | None
    rel_height: Float
    top: Int | None
    time: ArrayLike | None
    valleys: Bool
    edges: Bool
    periodic: Bool
    nan_policy: NanPolicy
    workers: Int


@overload
def find_peaks(x: ArrayLike, *, axis: None = ..., **options: Unpack[_Keywords]) -> Peaks: ...
@overload
def find_peaks(
    x: ArrayLike | Iterable[ArrayLike], *, axis: Int, **options: Unpack[_Keywords]
) -> BatchPeaks: ...
def find_peaks(
    x: ArrayLike | Iterable[ArrayLike],
    *,
    axis: Int | None = None,
    min_persistence: ArrayLike = 0,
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
) -> Peaks | BatchPeaks:
    """Find the peaks of a signal, or of many, and their prominences, in linear time.

    `min_persistence` decides which peaks exist. The filters then apply in the order below.
    Limits are inclusive: a number for the lowest, or ``(low, high)`` with None for no limit.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. A memory map, or an h5py or Zarr array, is read a block at a time unless
        `width` is given. Memory then follows the peaks that pass `min_persistence`, a `height` of
        plain numbers and, if no other filter is given, `top`. But every turning point of a
        zigzag that keeps narrowing or widening is held until the end.
    axis : int, optional
        The axis along which each signal runs, if `x` has many, in any form that `summary` takes.
        Each is treated as if it came alone. An array as a limit then broadcasts against `x`, and
        one `time` serves all signals; signals of different lengths take neither.
    min_persistence : float, or with `axis` array_like
        Only a peak whose prominence is greater than this exists. An array has a value for each
        signal, as `estimate_threshold` returns them.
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
        They wrap on a circle, and do not cross a gap under ``"split"``. With `axis`, the workers
        share the signals.

    Returns
    -------
    Peaks, or with `axis` BatchPeaks
        The `indices`, `heights`, `prominences` and `saddles` of the peaks, in index order. With
        `axis`, `signals` says which signal each peak is in.

    Raises
    ------
    ValueError, TypeError
        If a limit is NaN or has low above high, if `distance` is too small or in the wrong units,
        if `top` is not an integer of 0 or more, if `time` is constant, turns back or lacks
        a value, if two arguments differ in their units, and as in `diagram`. With `axis`, an
        error names the signal.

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
    >>> peaks = pl.find_peaks([[0, 5, 0, 4, 0], [0, 1, 3, 1, 0]], axis=1)
    >>> peaks.signals, peaks.indices
    (array([0, 0, 1]), array([1, 3, 2]))
    """
    has_thresholds = axis is not None and is_sequence(min_persistence)
    options = Options(
        x,
        periodic=periodic,
        min_persistence=0 if has_thresholds else min_persistence,
        essential=False,
        nan_policy=nan_policy,
        workers=workers,
    )
    valleys = valleys if type(valleys) is bool else as_flag("valleys", valleys)
    if axis is None:
        samples = as_samples(x, valleys, FOR_MANY_SIGNALS)
        extent: int | Signals = len(samples)
    else:
        extent = signals = Signals(x, axis, nan_policy)
    filters = Filters(
        x,
        extent,
        options,
        valleys,
        edges,
        height,
        distance,
        prominence,
        width,
        rel_height,
        top,
        time,
    )
    if axis is None:
        table = _of_one(samples, filters, options)
        peaks: Any = tuple.__new__(Peaks, table)  # This is `Peaks(*table)` in a third of the time.
        if not (valleys or options.periodic or nan_policy != "raise"):
            return peaks  # It needs to remember nothing, which a short call notices.
    else:
        thresholds = as_thresholds(x, min_persistence, signals, options)
        peaks = _of_many(signals, thresholds, filters, options)
        axis = signals.axis
    return remember(
        peaks,
        {"axis": axis, "valleys": valleys, "periodic": options.periodic, "nan_policy": nan_policy},
    )


def _of_many(
    signals: Signals, thresholds: NDArray, filters: Filters, options: Options
) -> BatchPeaks:
    dtypes = INTP, INTP, FLOAT64, FLOAT64, INTP
    counts, *columns = signals.joined(partial(_of_group, thresholds, filters), options, dtypes)
    numbers = np.arange(len(counts), dtype=INTP).repeat(counts)
    return BatchPeaks(numbers, *columns)


def _of_group(thresholds: NDArray, filters: Filters, group: Group, options: Options) -> Columns:
    """The count of each signal's peaks, and their table. `thresholds` are those of the batch."""
    numbers = group.numbers
    filters = filters.for_group(group)
    if len(numbers) == 1:
        own = options.but(min_persistence=thresholds.item(numbers.start))
        table = _of_one(samples_of(group.samples, filters.valleys), filters, own)
        return np.array([len(table[INDICES])]), *table

    samples = float_samples(group.samples, filters.valleys)
    own_thresholds = thresholds[numbers.start : numbers.stop].copy()
    table = _of_several(samples, group.cuts, own_thresholds, filters, options)
    indices, _, _, saddles = table
    counts = np.diff(indices.searchsorted(group.offsets))
    starts = group.offsets[:-1].repeat(counts)
    indices -= starts
    saddles -= starts
    return counts, *table


def _of_one(samples: FloatSamples, filters: Filters, options: Options) -> Table:
    heights, top = filters.early_heights, filters.early_top
    # A file is loaded only for widths. An array is faster as a whole, unless few peaks are kept.
    if type(samples) is BlockSamples and (
        filters.width or (top is None and samples.is_in_memory())
    ):
        samples = samples[:]
    if top is not None:
        options = with_threshold_for_top(samples, heights, top, options)
    if isinstance(samples, BlockSamples):
        table = table_by_blocks(samples, heights, top, filters.edges, options)
    else:
        pairs, backwards = pairs_of_array(samples, filters.edges, options)
        joins_gaps = options.nan_policy == "omit"
        table = table_of_pairs(samples, NO_CUTS, pairs, backwards, heights, joins_gaps)
    return _filtered(table, samples, NO_CUTS, filters, options)


def _of_several(
    samples: NDArray, cuts: NDArray, thresholds: NDArray, filters: Filters, options: Options
) -> Table:
    heights, top = filters.early_heights, filters.early_top
    if top is not None:
        thresholds = thresholds_for_top(samples, cuts, thresholds, heights, top, options)
    pairs, backwards = pairs_of_several(samples, cuts, thresholds, filters.edges, options)
    joins_gaps = options.nan_policy == "omit"
    table = table_of_pairs(samples, cuts, pairs, backwards, heights, joins_gaps)
    return _filtered(table, samples, cuts, filters, options)


def _filtered(
    table: Table, samples: Any, cuts: NDArray, filters: Filters, options: Options
) -> Table:
    """Each filter names the rows that stay, and sees only those that the filters above it left."""
    if options.periodic:
        move_across_the_junction(table, samples, cuts, joins_gaps=options.nan_policy == "omit")
    if filters.height:
        table = _keep(table, by_height(table, filters.height, filters.valleys))
    if filters.distance is not None:
        rows = by_distance(table, samples, cuts, filters.distance, filters.time_axis, options)
        table = _keep(table, rows)
    if filters.prominence:
        table = _keep(table, by_prominence(table, samples, filters.prominence))
    if filters.width:
        limits, rel_height = filters.width, filters.rel_height
        rows = by_width(table, samples, cuts, limits, rel_height, filters.time_axis, options)
        table = _keep(table, rows)
    if filters.top is not None and filters.top < len(table[INDICES]):
        table = _keep(table, most_prominent(table, samples, cuts, filters.top))
    if filters.valleys:
        np.negative(table[HEIGHTS], out=table[HEIGHTS])
    return table


def _keep(table: Table, rows: NDArray) -> Table:
    return table if len(rows) == len(table[INDICES]) else take_rows(table, rows)
