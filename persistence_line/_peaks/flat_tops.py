"""Flat tops that go on in another block, or beyond the junction of a circle."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cuts import starts_and_stops
from .samples import FloatSamples, blocks_of
from .table import Table


def middle_around(samples: FloatSamples, index: int, periodic: bool, joins_gaps: bool) -> int:
    """The middle of the flat top that holds `index`, over any blocks and over the junction."""
    height = samples[index : index + 1][0]

    def walk(*ways: range) -> Iterator[NDArray]:
        """The indices of the top that lie along these ways, a block at a time."""
        for part, values in chain.from_iterable(blocks_of(samples, way) for way in ways):
            is_equal = values == height
            is_beyond = ~(is_equal | (np.isnan(values) & joins_gaps))
            stop = is_beyond.argmax() if is_beyond.any() else len(part)
            yield part.start + part.step * np.flatnonzero(is_equal[:stop])
            if stop < len(part):
                return

    # The top is counted and then walked again, since it may be too long to hold.
    ahead = range(index, len(samples))
    count_ahead = 0
    last = index
    for found in walk(ahead):
        count_ahead += len(found)
        last = found.max(initial=last)
    behind = [range(index - 1, -1, -1)]
    if periodic:
        behind.append(range(len(samples) - 1, last, -1))
    count_behind = sum(map(len, walk(*behind)))
    offset = (count_behind + count_ahead - 1) // 2 - count_behind
    if offset >= 0:
        return _nth_index(walk(ahead), offset)
    return _nth_index(walk(*behind), -offset - 1)


def _nth_index(parts: Iterator[NDArray], number: int) -> int:
    """`np.concatenate(parts)[number]`."""
    while number >= len(part := next(parts)):
        number -= len(part)
    return int(part[number])


def move_across_the_junction(
    table: Table, samples: FloatSamples, cuts: NDArray, joins_gaps: bool
) -> None:
    """Move each circle's first peak to the middle of its top, if that begins before the end."""
    if not len(cuts):
        return _move_first_peak(table, samples, start=0, joins_gaps=joins_gaps)
    indices, heights, _, _ = table
    starts, stops = starts_and_stops(cuts, len(samples))
    first_rows, stop_rows = starts_and_stops(indices.searchsorted(cuts), len(indices))
    circles = np.flatnonzero(first_rows < stop_rows)
    lower_ends = np.fmin(samples[starts[circles]], samples[stops[circles] - 1])
    for k in circles[~(lower_ends < heights[first_rows[circles]])].tolist():
        rows: Any = tuple(column[first_rows[k] : stop_rows[k]] for column in table)
        _move_first_peak(rows, samples[starts[k] : stops[k]], starts[k], joins_gaps)


def _move_first_peak(table: Table, circle: FloatSamples, start: int, joins_gaps: bool) -> None:
    """The `table` is that of one circle, whose first sample has the index `start`."""
    indices, heights, _, _ = table
    if not len(indices) or circle[:1][0] < heights[0] or circle[-1:][0] < heights[0]:
        return
    middle = middle_around(circle, indices[0] - start, periodic=True, joins_gaps=joins_gaps)
    indices[0] = start + middle
    if indices[0] > indices[-1]:  # It has become the last.
        for column in table:
            column[:] = np.roll(column, -1)
