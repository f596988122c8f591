"""The middle sample of a flat top; of two, the earlier.

If `joins_gaps`, a flat top goes on beyond missing samples, and those do not count.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import inlined
from .in_blocks import Samples, blocks_of


@inlined
def middle_from(samples: NDArray, first: int, joins_gaps: bool) -> int:
    """The middle of the flat top that starts at `first`, as far as it lies in `samples`."""
    height, middle, index, is_even = samples[uint64(first)], first, first + 1, False
    while index < len(samples):
        value = samples[uint64(index)]
        if value == height:
            if is_even:  # The middle moves on by one sample for every two.
                middle += 1
                while samples[uint64(middle)] != height:
                    middle += 1
            is_even = not is_even
        elif (value < height) | (not joins_gaps):
            break
        index += 1
    return middle


def middle_around(samples: Samples, index: int, periodic: bool, joins_gaps: bool) -> int:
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
    ahead, count_ahead, last = range(index, len(samples)), 0, index
    for found in walk(ahead):
        count_ahead, last = count_ahead + len(found), found.max(initial=last)
    behind = range(index - 1, -1, -1), range(len(samples) - 1, last, -1) if periodic else range(0)
    count_behind = sum(map(len, walk(*behind)))
    offset = (count_behind + count_ahead - 1) // 2 - count_behind
    return _item(walk(ahead), offset) if offset >= 0 else _item(walk(*behind), -offset - 1)


def _item(parts: Iterator[NDArray], number: int) -> int:
    """`np.concatenate(parts)[number]`."""
    while number >= len(part := next(parts)):
        number -= len(part)
    return int(part[number])
