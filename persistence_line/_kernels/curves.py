"""Adding the bars of each signal to its row of a table: a Betti curve, or the longest lengths."""

from math import inf

from numpy.typing import NDArray

from .jit import entry, inlined
from .simd.memory import Pointer, address
from .totals import length_of


@inlined
def _levels_below(levels: Pointer, size: int, value: float) -> int:
    """A binary search among one or more levels. Its number of steps does not depend on `value`."""
    first = 0
    while size > 1:
        half = size >> 1
        first += half * (levels[first + half - 1] < value)
        size -= half
    return first + (levels[first] < value)


@entry
def add_alive(
    bars: NDArray,
    bounds: NDArray,
    sign: float,
    levels: NDArray,
    order: NDArray,
    changes: NDArray,
    table: NDArray,
) -> None:
    """Count the bars with `sign * birth <= level < sign * death`. An essential bar never dies.

    `levels` rise, and `order` has their columns in `table`. `changes` has one more item.
    """
    ends, rising, size = address(bars), address(levels), len(levels)
    for signal in range(len(bounds) if size else 0):
        changes[:] = 0
        for row in range(bounds[signal, 0], bounds[signal, 2]):
            address(changes)[_levels_below(rising, size, sign * ends[2 * row])] += 1
        for row in range(bounds[signal, 0], bounds[signal, 1]):
            address(changes)[_levels_below(rising, size, sign * ends[2 * row + 1])] -= 1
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
