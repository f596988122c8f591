"""The filters of `find_peaks`: the checks of their arguments, and then the filters themselves.

Each filter returns the numbers of the rows that stay, in rising order, and takes linear time.
"""

import math
from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._engine.top import flag_longest
from .._input.containers import as_signal
from .._input.options import Options, as_limits, as_number, low_and_high
from .._input.signal import FLOAT64, INTP, Signal, require_length, with_nans
from .._input.time_axis import TimeAxis
from .._jit.decorators import entry, inlined
from .samples import FloatSamples, blocks_of
from .table import INDICES, Table, float64_prominences
from .widths import widths_at

# (low, high). Each is a float for all samples, or a `Signal` with a value for each sample.
_Limits = tuple[Any, Any]


def as_sample_limits(name: str, value: Any, count: int) -> _Limits:
    """As `as_limits`, but either limit may have a value for each of `count` samples."""
    if type(value) in (int, float):  # The common case skips the slow tests.
        return as_limits(name, value)
    low, high = low_and_high(value)
    lows = _for_each_sample(name, low, count)
    highs = _for_each_sample(name, high, count)
    low, high = as_limits(name, (low if lows is None else None, high if highs is None else None))
    return low if lows is None else lows, high if highs is None else highs


def _for_each_sample(name: str, limit: Any, count: int) -> Signal | None:
    """The checked `limit` if it is an array, or else None."""
    if not (isinstance(limit, list) or len(getattr(limit, "shape", ()))):
        return None
    signal = as_signal(limit, name)
    require_length(f"{name}, unless it is a number or (low, high),", len(signal), count)
    signal.require_floats(hint=False)
    return signal


def as_distance(value: Any, axis: TimeAxis | None) -> Any:
    """`distance` as an unrounded number of samples, or else as a length of the axis."""
    if axis is not None:
        distance = axis.as_length("distance", value)
        if distance <= 0:
            raise ValueError(f"distance must be positive; got {value!r}")
        return distance
    distance = value if type(value) is int else _in_samples("distance", value)
    if distance < 1:
        raise ValueError(f"distance must be 1 or more; got {value!r}")
    return distance


def _in_samples(name: str, value: Any, expected: str = "a real number") -> Any:
    return as_number(name, value, expected + " (in samples, since time= is not given)")


def as_width_limits(value: Any, axis: TimeAxis | None) -> tuple[float, float]:
    """The limits as numbers of samples, or else as lengths of the axis."""
    if axis is not None:
        low, high = as_limits("width", value, axis.as_length)
        return low - axis.allowance, high + axis.allowance
    if type(value) in (int, float):  # The common case skips the slow tests.
        return as_limits("width", value)
    return as_limits("width", value, _in_samples)


def by_height(table: Table, limits: _Limits, valleys: bool) -> NDArray:
    indices, heights, _, _ = table
    values_of_x = -heights if valleys else heights
    return _within(values_of_x.astype(FLOAT64, copy=False), indices, limits)


def _within(values: NDArray, indices: NDArray, limits: _Limits) -> NDArray:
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


def by_prominence(table: Table, samples: FloatSamples, limits: _Limits) -> NDArray:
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
    limits: _Limits,
    rel_height: float,
    axis: TimeAxis | None,
    options: Options,
) -> NDArray:
    indices, _, _, saddles = table
    widths, _, left, right = widths_at(samples, indices, saddles, rel_height, options)
    return _within(widths if axis is None else axis.lengths(left, right), indices, limits)


def most_prominent(table: Table, samples: FloatSamples, count: int) -> NDArray:
    """`count` of a larger number of peaks, in linear time; of equal ones, the earlier."""
    prominences = _unrounded_prominences(table, samples)
    return flag_longest(prominences, table[INDICES], count).nonzero()[0]


def by_distance(
    table: Table, samples: FloatSamples, distance: Any, axis: TimeAxis | None, options: Options
) -> NDArray:
    """The rows of the peaks that no higher kept one is near; of equal ones, the earlier stays."""
    indices, heights, _, _ = table
    length = len(samples)
    if len(indices) < 2:
        return np.arange(len(indices))
    # The first index that is not near the peak of a row is `origins[row] + span`. Without an axis
    # that is the peak's own index plus the distance, which needs no new array.
    if axis is None:
        origins = indices
        span = math.ceil(distance) if distance < length else length
    else:
        origins = np.append(indices, length)[axis.first_beyond(indices, distance)]
        span = 0
    if options.nan_policy == "split":
        origins = np.minimum(origins, _next_gaps(samples, indices, options.periodic) - span)
    # Nothing can remove the highest peak, so a circle is a line from that peak round to itself.
    start, period = (int(heights.argmax()), length) if options.periodic else (0, 0)
    rows = buffers.allocate(len(indices) + (period > 0), INTP)
    first = _find_spaced(indices, heights, origins, span, start, period, rows)
    # On a circle, the highest peak is both the first row and the last.
    return np.sort(rows[first + 1 :], kind="stable") if period else rows[first:]


def _next_gaps(samples: FloatSamples, indices: NDArray, periodic: bool) -> NDArray:
    """The first missing sample after each peak. On a circle, positions go on beyond the end."""
    length = len(samples)
    next_gaps = np.empty_like(indices)
    done = 0
    first_gap = length
    for part, block in blocks_of(samples, range(length)):
        gaps = part.start + np.flatnonzero(np.isnan(block))
        if len(gaps):
            stop = int(np.searchsorted(indices, gaps[-1]))
            next_gaps[done:stop] = gaps[np.searchsorted(gaps, indices[done:stop])]
            done = stop
            first_gap = min(first_gap, gaps[0])
    next_gaps[done:] = length + first_gap if periodic else length
    return next_gaps


@entry
def _find_spaced(
    indices: NDArray,
    heights: NDArray,
    origins: NDArray,
    span: int,
    start: int,
    period: int,
    rows: NDArray,
) -> int:
    """Write the rows that stay to the end of `rows`, and return where they begin.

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
