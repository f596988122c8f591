"""Flat tops that go on in another block, or beyond the junction of a circle."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from .samples import FloatSamples, blocks_of
from .table import Table, take_rows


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


def across_the_junction(table: Table, samples: FloatSamples, joins_gaps: bool) -> Table:
    """Move the first peak of a circle to the middle of its top, if that begins before the end."""
    indices, heights, _, _ = table
    if not len(indices) or samples[:1][0] < heights[0] or samples[-1:][0] < heights[0]:
        return table
    indices[0] = middle_around(samples, indices[0], periodic=True, joins_gaps=joins_gaps)
    is_last = indices[0] > indices[-1]
    return take_rows(table, np.roll(np.arange(len(indices)), -1)) if is_last else table
