"""The `distance` filter of `find_peaks`, in linear time."""

import math
from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._input.options import Options
from .._input.time_axis import TimeAxis
from .._jit.decorators import entry
from .on_disk import Samples, blocks_of
from .table import Table

_INTP = np.dtype(np.intp)


def by_distance(
    table: Table, samples: Samples, distance: Any, axis: TimeAxis | None, options: Options
) -> NDArray:
    """The rows of the peaks that no higher kept one is near; of equal ones, the earlier stays."""
    indices, heights, length = table[0], table[1], len(samples)
    if len(indices) < 2:
        return np.arange(len(indices))
    # A later peak is near to that of a row if it lies before `origins[row] + reach`.
    if axis is None:
        origins, reach = indices, math.ceil(distance) if distance < length else length
    else:
        origins, reach = np.append(indices, length)[axis.first_beyond(indices, distance)], 0
    if options.nan_policy == "split":
        origins = np.minimum(origins, _next_gaps(samples, indices, options.periodic) - reach)
    # Nothing can remove the highest peak, so a circle is a line from that peak round to itself.
    start, period = (int(heights.argmax()), length) if options.periodic else (0, 0)
    rows = buffers.allocate(len(indices) + (period > 0), _INTP)
    first = _find_spaced(indices, heights, origins, reach, start, period, rows)
    return np.sort(rows[first + 1 :], kind="stable") if period else rows[first:]


def _next_gaps(samples: Samples, indices: NDArray, periodic: bool) -> NDArray:
    """The first missing sample after each peak. On a circle, positions go on beyond the end."""
    length = len(samples)
    next_gaps, done, first_gap = np.empty_like(indices), 0, length
    for part, block in blocks_of(samples, range(length)):
        gaps = part.start + np.flatnonzero(np.isnan(block))
        if len(gaps):
            stop = int(np.searchsorted(indices, gaps[-1]))
            next_gaps[done:stop] = gaps[np.searchsorted(gaps, indices[done:stop])]
            done, first_gap = stop, min(first_gap, gaps[0])
    next_gaps[done:] = length + first_gap if periodic else length
    return next_gaps


@entry
def _find_spaced(
    indices: NDArray,
    heights: NDArray,
    origins: NDArray,
    reach: int,
    start: int,
    period: int,
    rows: NDArray,
) -> int:
    """Write the rows that stay to the end of `rows`, and return where they begin.

    It visits `len(rows)` peaks from row `start` on. `period` is 0 on a line. Both loops write
    every row, kept or not, so that no branch depends on the data.
    """
    # Going forwards, a peak falls if the last one that stands is near and higher. That one either
    # stays, or falls to a peak that is nearer still to this one.
    last, standing, row, offset = uint64(start), 0, uint64(start), 0
    far, top = indices[last], heights[last]
    for _ in range(len(rows)):
        height, own_far = heights[row], origins[row] + offset + reach
        is_higher = (height > top) | ((height == top) & (row < last))
        stands = is_higher | (indices[row] + offset >= far)
        rows[uint64(standing)] = row
        standing += stands
        last, far, top = (row, own_far, height) if stands else (last, far, top)
        row += uint64(1)
        if row == uint64(len(indices)):
            row, offset = uint64(0), period
    # Of two standing peaks that are near, the later is now the higher. So going backwards, a peak
    # stays if it is far enough from the last one that stayed.
    first = len(rows) - 1
    rows[uint64(first)] = last
    while standing > 1:
        standing -= 1
        row = uint64(rows[uint64(standing - 1)])
        stays = indices[last] + period * (last <= row) >= origins[row] + reach
        rows[uint64(first - 1)] = row
        first -= stays
        last = row if stays else last
    return first
