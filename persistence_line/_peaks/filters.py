"""The filters of `find_peaks`, for one signal or for several with `cuts`.

Each filter returns the numbers of the rows that stay, in rising order, and takes linear time.
"""

import math
from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._input.options import Options
from .._input.signal import FLOAT64, INTP, Signal, with_nans
from .._input.time_axis import TimeAxis
from .._jit.decorators import entry, inlined
from .arguments import Limits
from .cuts import end_of_rows, signals_of, start_and_stop, starts_and_stops
from .samples import FloatSamples, blocks_of
from .table import INDICES, Table, float64_prominences
from .widths import widths_at

# Steps of this share of a range, which is 1 over the golden ratio, follow no rhythm of a signal.
_GOLDEN_SHARE = (5**0.5 - 1) / 2


def by_height(table: Table, limits: Limits, valleys: bool) -> NDArray:
    indices, heights, _, _ = table
    values_of_x = -heights if valleys else heights
    return _within(values_of_x.astype(FLOAT64, copy=False), indices, limits)


def _within(values: NDArray, indices: NDArray, limits: Limits) -> NDArray:
    """The rows whose float64 `values` are within the limits that hold at their `indices`."""
    low, high = limits
    is_kept = values >= (_limit_at(low, indices) if isinstance(low, Signal) else low)
    if high != math.inf:
        is_kept &= values <= (_limit_at(high, indices) if isinstance(high, Signal) else high)
    return is_kept.nonzero()[0]


def _limit_at(limit: Signal, indices: NDArray) -> NDArray:
    values = with_nans(limit[indices], FLOAT64)
    if (is_missing := np.isnan(values)).any():
        raise ValueError(
            f"{limit.name} has no limit (NaN, masked or NA) for the peak at index "
            f"{indices[is_missing.argmax()]}; fill it, with -inf or inf for none"
        )
    return values


def by_prominence(table: Table, samples: FloatSamples, limits: Limits) -> NDArray:
    return _within(_unrounded_prominences(table, samples), table[INDICES], limits)


def _unrounded_prominences(table: Table, samples: FloatSamples) -> NDArray:
    """The prominences in float64. Those in the table are rounded if the samples are float32."""
    _, heights, prominences, saddles = table
    if samples.dtype == FLOAT64:
        return prominences
    return float64_prominences(heights, samples[saddles])


def by_width(
    table: Table,
    samples: NDArray,
    cuts: NDArray,
    limits: Limits,
    rel_height: float,
    time_axis: TimeAxis | None,
    options: Options,
) -> NDArray:
    indices, _, _, saddles = table
    widths, _, left, right = widths_at(samples, cuts, indices, saddles, rel_height, options)
    return _within(widths if time_axis is None else time_axis.lengths(left, right), indices, limits)


def most_prominent(table: Table, samples: FloatSamples, cuts: NDArray, count: int) -> NDArray:
    """`count` peaks of each signal; of equal ones, the earlier."""
    prominences = _unrounded_prominences(table, samples)
    scratch = buffers.allocate(len(prominences), FLOAT64)
    rows = buffers.allocate(len(prominences), INTP)
    return rows[: _find_most_prominent(table[INDICES], prominences, cuts, count, scratch, rows)]


@entry
def _find_most_prominent(
    indices: NDArray,
    prominences: NDArray,
    cuts: NDArray,
    count: int,
    scratch: NDArray,
    rows: NDArray,
) -> int:
    """Write the rows that stay, and return their number."""
    kept = stop_row = 0
    for signal in range(len(cuts) + 1):
        first_row = stop_row
        stop_row = end_of_rows(cuts, signal, indices, first_row)
        greatest_dropped, ties_kept = -math.inf, 0
        if stop_row - first_row > count:
            greatest_dropped, ties_kept = _select(prominences[first_row:stop_row], count, scratch)
        for row in range(first_row, stop_row):
            prominence = prominences[uint64(row)]
            wins_a_tie = (prominence == greatest_dropped) & (ties_kept > 0)
            ties_kept -= wins_a_tie
            rows[uint64(kept)] = row
            kept += (prominence > greatest_dropped) | wins_a_tie
    return kept


@inlined
def _select(values: NDArray, rank: int, scratch: NDArray) -> tuple[float, int]:
    """The value that has `rank` others before it in falling order, and how many of those equal it.

    This is Hoare's selection, which takes linear time on average. Each round keeps the values on
    one side of a pivot, with no branch that depends on them.
    """
    size = len(values)
    while True:
        pivot = values[int(_GOLDEN_SHARE * size)]
        above = equal = 0
        for k in range(size):
            above += values[k] > pivot
            equal += values[k] == pivot
        if above <= rank < above + equal:
            return pivot, rank - above
        side = 1.0 if rank < above else -1.0
        if side < 0:
            rank -= above + equal
        kept = 0
        for k in range(size):
            value = values[k]
            scratch[uint64(kept)] = value
            kept += side * value > side * pivot
        values = scratch
        size = kept


def by_distance(
    table: Table,
    samples: FloatSamples,
    cuts: NDArray,
    distance: Any,
    time_axis: TimeAxis | None,
    options: Options,
) -> NDArray:
    """The rows of the peaks that no higher kept one is near; of equal ones, the earlier stays."""
    indices, heights, _, _ = table
    length = len(samples)
    periodic = options.periodic
    if len(indices) < 2:
        return np.arange(len(indices))
    # The first index that is not near the peak of a row is `origins[row] + span`. Without an axis
    # that is the peak's own index plus the distance, which needs no new array.
    if time_axis is None:
        origins = indices
        span = math.ceil(distance) if distance < length else length
    else:
        origins = _first_not_near(indices, distance, time_axis, are_several=len(cuts) > 0)
        span = 0
    if options.nan_policy == "split":
        gaps = (
            _next_gaps_around(samples, cuts, indices) if periodic else _next_gaps(samples, indices)
        )
        origins = np.minimum(origins, gaps - span)
    rows = buffers.allocate(len(indices) + periodic, INTP)
    count = _find_spaced(indices, heights, origins, span, cuts, length, periodic, rows)
    # The rows of a circle begin after its highest peak.
    return np.sort(rows[:count], kind="stable") if periodic else rows[:count]


def _first_not_near(
    indices: NDArray, distance: Any, time_axis: TimeAxis, are_several: bool
) -> NDArray:
    """For each peak, an index from which on its signal's peaks are `distance` or more later."""
    length = len(time_axis.values)
    if not are_several:
        return np.append(indices, length)[time_axis.first_beyond(indices, distance)]
    # The signals share the axis, so take the peaks of them all for those of one.
    in_signal = indices % length
    distinct, rows = np.unique(in_signal, return_inverse=True)
    in_one = _first_not_near(distinct, distance, time_axis, are_several=False)
    return indices - in_signal + in_one[rows]


def _next_gaps(samples: FloatSamples, indices: NDArray) -> NDArray:
    """The first missing sample from each of the rising `indices` on, or else `len(samples)`."""
    next_gaps = np.full_like(indices, len(samples))
    done = 0
    for part, block in blocks_of(samples, range(len(samples))):
        gaps = part.start + np.flatnonzero(np.isnan(block))
        if len(gaps):
            stop = int(np.searchsorted(indices, gaps[-1], "right"))
            next_gaps[done:stop] = gaps[np.searchsorted(gaps, indices[done:stop])]
            done = stop
        if done == len(indices):
            break
    return next_gaps


def _next_gaps_around(samples: FloatSamples, cuts: NDArray, indices: NDArray) -> NDArray:
    """The same on circles. A peak after its circle's last gap has the first, one turn later."""
    starts, stops = starts_and_stops(cuts, len(samples))
    first_gaps = np.minimum(_next_gaps(samples, starts), stops)
    one_turn_later = first_gaps + (stops - starts)
    next_gaps = _next_gaps(samples, indices)
    circles = signals_of(indices, cuts)
    return np.where(next_gaps < stops[circles], next_gaps, one_turn_later[circles])


@entry
def _find_spaced(
    indices: NDArray,
    heights: NDArray,
    origins: NDArray,
    span: int,
    cuts: NDArray,
    length: int,
    periodic: bool,
    rows: NDArray,
) -> int:
    """Write the rows that stay, and return their number."""
    kept = stop_row = 0
    for signal in range(len(cuts) + 1):
        first_row = stop_row
        stop_row = end_of_rows(cuts, signal, indices, first_row)
        if first_row == stop_row:
            continue
        own = slice(first_row, stop_row)
        # Nothing can remove the highest peak, so a circle is a line from that peak round to itself.
        start, stop = start_and_stop(cuts, signal, length)
        period = stop - start if periodic else 0
        highest = _highest(heights[own]) if periodic else 0
        visits = rows[kept : kept + (stop_row - first_row) + periodic]
        first = _spaced(indices[own], heights[own], origins[own], span, highest, period, visits)
        if periodic:  # The highest peak is the last row, and the first unless it is near itself.
            first = min(first + 1, len(visits) - 1)
        for place in range(first, len(visits)):
            rows[uint64(kept)] = first_row + visits[uint64(place)]
            kept += 1
    return kept


@inlined
def _highest(heights: NDArray) -> int:
    highest = 0
    for row in range(len(heights)):
        if heights[row] > heights[highest]:
            highest = row
    return highest


@inlined
def _spaced(
    indices: NDArray,
    heights: NDArray,
    origins: NDArray,
    span: int,
    start: int,
    period: int,
    rows: NDArray,
) -> int:
    """Write the rows of one signal that stay to the end of `rows`, and return where they begin.

    The filter is defined from the highest peak down: each peak that stays removes those near it.
    Two passes give the same result without sorting. A peak *stands* if it survives the first, and
    *stays* if it survives both. With a distance of 3:

        index        0   2   4   6   8
        height      50  60  70  40  30
        forwards    50  60  70      30     40 falls: the last that stands, 70, is near and higher
        backwards   50      70      30     60 goes: the last that stayed, 70, is near

    It visits `len(rows)` peaks from row `start` on. `period` is 0 on a line. Both passes write
    every row, kept or not, so that no branch depends on the data.

    A peak falls if the last one that stands is near and higher. That one either stays in the end,
    or gives way to a later, higher peak, which is nearer still to the one that fell.
    """
    last = uint64(start)
    standing = 0
    row = uint64(start)
    offset = 0
    far_from_last = indices[last]
    last_height = heights[last]
    for _ in range(len(rows)):
        height = heights[row]
        far_from_this = origins[row] + offset + span
        is_higher = (height > last_height) | ((height == last_height) & (row < last))
        stands = is_higher | (indices[row] + offset >= far_from_last)
        rows[uint64(standing)] = row
        standing += stands
        if stands:
            last = row
            far_from_last = far_from_this
            last_height = height
        row += uint64(1)
        if row == uint64(len(indices)):  # A circle goes on with its first peak, one turn later.
            row = uint64(0)
            offset = period
    return _pass_backwards(indices, origins, span, period, rows, standing)


@inlined
def _pass_backwards(
    indices: NDArray, origins: NDArray, span: int, period: int, rows: NDArray, standing: int
) -> int:
    """Move those of `rows[:standing]` that stay to the end of `rows`; return where they begin.

    Of two standing peaks that are near, the later is the higher. So a peak stays if it is far
    enough from the last one that stayed.
    """
    first = len(rows) - 1
    last = uint64(rows[uint64(standing - 1)])
    rows[uint64(first)] = last
    for place in range(standing - 2, -1, -1):
        row = uint64(rows[uint64(place)])
        last_index = indices[last] + period * (last <= row)  # It may lie one turn later.
        stays = last_index >= origins[row] + span
        rows[uint64(first - 1)] = row
        first -= stays
        last = row if stays else last
    return first
