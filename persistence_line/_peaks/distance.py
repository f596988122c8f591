"""The `distance` filter of `find_peaks`, in linear time.

The filter is defined from the highest peak down: each peak that stays removes those near it. Two
passes give the same result without sorting. A peak *stands* if it survives the first, and *stays*
if it survives both. With a distance of 3:

    index        0   2   4   6   8
    height      50  60  70  40  30
    forwards    50  60  70      30     40 falls: the last peak that stands, 70, is near and higher
    backwards   50      70      30     60 goes: the last peak that stayed, 70, is near
"""

import math
from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._input.options import Options
from .._input.signal import INTP
from .._input.time_axis import TimeAxis
from .._jit.decorators import entry, inlined
from .in_blocks import Samples, blocks_of
from .table import Table


def by_distance(
    table: Table, samples: Samples, distance: Any, axis: TimeAxis | None, options: Options
) -> NDArray:
    """The rows of the peaks that no higher kept one is near; of equal ones, the earlier stays."""
    indices, heights, length = table[0], table[1], len(samples)
    if len(indices) < 2:
        return np.arange(len(indices))
    # The first index that is not near the peak of a row is `origins[row] + span`. Without an axis
    # that is the peak's own index plus the distance, which needs no new array.
    if axis is None:
        origins, span = indices, math.ceil(distance) if distance < length else length
    else:
        origins, span = np.append(indices, length)[axis.first_beyond(indices, distance)], 0
    if options.nan_policy == "split":
        origins = np.minimum(origins, _next_gaps(samples, indices, options.periodic) - span)
    # Nothing can remove the highest peak, so a circle is a line from that peak round to itself.
    start, period = (int(heights.argmax()), length) if options.periodic else (0, 0)
    rows = buffers.allocate(len(indices) + (period > 0), INTP)
    first = _find_spaced(indices, heights, origins, span, start, period, rows)
    # On a circle, the highest peak is both the first row and the last.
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
    span: int,
    start: int,
    period: int,
    rows: NDArray,
) -> int:
    """Write the rows that stay to the end of `rows`, and return where they begin.

    It visits `len(rows)` peaks from row `start` on. `period` is 0 on a line. Both passes write
    every row, kept or not, so that no branch depends on the data.
    """
    standing = _pass_forwards(indices, heights, origins, span, start, period, rows)
    return _pass_backwards(indices, origins, span, period, rows, standing)


@inlined
def _pass_forwards(
    indices: NDArray,
    heights: NDArray,
    origins: NDArray,
    span: int,
    start: int,
    period: int,
    rows: NDArray,
) -> int:
    """Write the rows that stand to the front of `rows`, and return their number.

    A peak falls if the last one that stands is near and higher. That one either stays in the end,
    or gives way to a later, higher peak, which is nearer still to the one that fell.
    """
    last, standing, row, offset = uint64(start), 0, uint64(start), 0
    far_from_last, last_height = indices[last], heights[last]
    for _ in range(len(rows)):
        height, far_from_this = heights[row], origins[row] + offset + span
        is_higher = (height > last_height) | ((height == last_height) & (row < last))
        stands = is_higher | (indices[row] + offset >= far_from_last)
        rows[uint64(standing)] = row
        standing += stands
        if stands:
            last, far_from_last, last_height = row, far_from_this, height
        row += uint64(1)
        if row == uint64(len(indices)):  # A circle goes on with its first peak, one turn later.
            row, offset = uint64(0), period
    return standing


@inlined
def _pass_backwards(
    indices: NDArray, origins: NDArray, span: int, period: int, rows: NDArray, standing: int
) -> int:
    """Move those of `rows[:standing]` that stay to the end of `rows`; return where they begin.

    Of two standing peaks that are near, the later is the higher. So a peak stays if it is far
    enough from the last one that stayed.
    """
    first, last = len(rows) - 1, uint64(rows[uint64(standing - 1)])
    rows[uint64(first)] = last
    for place in range(standing - 2, -1, -1):
        row = uint64(rows[uint64(place)])
        stays = indices[last] + period * (last <= row) >= origins[row] + span
        rows[uint64(first - 1)] = row
        first -= stays
        last = row if stays else last
    return first
