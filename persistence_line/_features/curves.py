"""Adding the bars of each signal to its row of a table: a Betti curve, or the longest lengths."""

from math import inf

from numpy.typing import NDArray

from .._jit.decorators import entry, internal
from .._jit.pointers import Pointer, address, at
from .totals import length_of

SEARCHES = 512  # that run side by side


@internal
def _count_levels_below(
    values: Pointer, count: int, sign: float, levels: NDArray, below: Pointer
) -> None:
    """Binary searches among one or more levels, in step, so that none waits for a branch."""
    size, rising = len(levels), address(levels)
    for k in range(count):
        below[k] = 0
    while size:
        half = (size + 1) >> 1
        for k in range(count):
            below[k] += half * (rising[below[k] + half - 1] < sign * values[k])
        size -= half


@entry
def add_alive(
    bars: NDArray,
    bounds: NDArray,
    sign: float,
    levels: NDArray,
    order: NDArray,
    scratch: NDArray,
    table: NDArray,
) -> None:
    """Count the bars with `sign * birth <= level < sign * death`. An essential bar never dies.

    `levels` rise, and `order` has their columns in `table`. `scratch` has an item for each of
    them, one more, and SEARCHES.
    """
    size = len(levels)
    changes, below = address(scratch), at(address(scratch), size + 1)
    for signal in range(len(bounds) if size else 0):
        scratch[: size + 1] = 0
        finite, stop = 2 * bounds[signal, 1], 2 * bounds[signal, 2]
        for first in range(2 * bounds[signal, 0], stop, SEARCHES):
            count = min(SEARCHES, stop - first)
            _count_levels_below(at(address(bars), first), count, sign, levels, below)
            for birth in range(0, count, 2):
                changes[below[birth]] += 1
                changes[below[birth + 1]] -= first + birth < finite
        alive = 0
        for k in range(size):
            alive += changes[k]
            table[signal, order[k]] += alive


@entry
def add_longest(bars: NDArray, bounds: NDArray, table: NDArray) -> None:
    """Insert the finite lengths into rows that fall."""
    last = table.shape[1] - 1
    for signal in range(len(bounds) if last >= 0 else 0):
        for row in range(bounds[signal, 0], bounds[signal, 1]):
            length, place = length_of(address(bars), row), last
            if table[signal, last] < length < inf:
                while place and table[signal, place - 1] < length:
                    table[signal, place] = table[signal, place - 1]
                    place -= 1
                table[signal, place] = length
