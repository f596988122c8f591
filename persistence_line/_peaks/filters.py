"""The filters of `find_peaks`. Each returns the numbers of the rows that stay, in rising order."""

import math

import numpy as np
from numpy.typing import NDArray

from .._engine.top import longest
from .._input.floats import with_nans
from .._input.options import Options
from .._input.signal import FLOAT64, Signal
from .._input.time_axis import TimeAxis
from .checks import Limits
from .crossings import widths_at
from .in_blocks import Samples
from .table import Table, float64_prominences


def by_height(table: Table, limits: Limits, valleys: bool) -> NDArray:
    indices, heights, _, _ = table
    return _within((-heights if valleys else heights).astype(FLOAT64, copy=False), indices, limits)


def by_prominence(table: Table, samples: Samples, limits: Limits) -> NDArray:
    return _within(_unrounded_prominences(table, samples), table[0], limits)


def by_width(
    table: Table,
    samples: NDArray,
    limits: Limits,
    rel_height: float,
    axis: TimeAxis | None,
    options: Options,
) -> NDArray:
    indices, _, _, saddles = table
    widths, _, left, right = widths_at(samples, indices, saddles, rel_height, options)
    return _within(widths if axis is None else axis.lengths(left, right), indices, limits)


def most_prominent(table: Table, samples: Samples, count: int) -> NDArray:
    """`count` of a larger number of peaks, in linear time; of equal ones, the earlier."""
    prominences = _unrounded_prominences(table, samples)
    return longest(prominences, table[0], count).nonzero()[0]


def _unrounded_prominences(table: Table, samples: Samples) -> NDArray:
    """The prominences in float64. Those in the table are rounded if the samples are float32."""
    _, heights, prominences, saddles = table
    if samples.dtype == FLOAT64:
        return prominences
    return float64_prominences(heights, samples[saddles])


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
