"""The kernels that add the bars of each signal to its Betti curve, or to its longest lengths."""

from math import fabs, inf

from numba import float64
from numpy.typing import NDArray

from .._jit.decorators import entry
from .._jit.pointers import address, at

SEARCHES = 512  # That many births and deaths are looked up among the levels side by side.


@entry
def add_alive(
    bars: NDArray,
    row_numbers: NDArray,
    sign: float,
    levels: NDArray,
    order: NDArray,
    scratch: NDArray,
    counts: NDArray,
) -> None:
    """Count the bars with `sign * birth <= level < sign * death`. An essential bar never dies.

    `levels` rise, and `order` has their columns in `counts`. `scratch` holds zeros, before and
    after: one for each level, one more, and SEARCHES.
    """
    size, rising, changes = levels.size, address(levels), address(scratch)
    below = at(changes, size + 1)
    for signal in range(row_numbers.shape[0]):
        first, finite, stop = (
            2 * row_numbers[signal, 0],
            2 * row_numbers[signal, 1],
            2 * row_numbers[signal, 2],
        )
        while first < stop:
            values = at(address(bars), first)
            count = SEARCHES if first + SEARCHES < stop else stop - first
            # Count the levels below each value. The binary searches advance in step and without
            # branches, so that none has to wait for another.
            undecided = size
            while undecided > 0:
                half = (undecided + 1) >> 1
                for k in range(count):
                    below[k] += half * (rising[below[k] + half - 1] < sign * values[k])
                undecided -= half
            for birth in range(0, count, 2):
                changes[below[birth]] += 1
                changes[below[birth + 1]] -= first + birth < finite
                below[birth] = below[birth + 1] = 0
            first += count
        alive, curve, columns = 0, at(address(counts), signal * size), address(order)
        for k in range(size):
            alive += changes[k]
            changes[k] = 0
            curve[columns[k]] += alive
        changes[size] = 0


@entry
def add_longest(bars: NDArray, row_numbers: NDArray, heaps: NDArray) -> None:
    """Keep the longest finite lengths of signal k in `heaps[k]`, a heap with the shortest first."""
    size = heaps.shape[1]
    for signal in range(row_numbers.shape[0]):
        for k in range(row_numbers[signal, 0], row_numbers[signal, 1]):
            length = fabs(float64(bars[k, 1]) - bars[k, 0])
            if heaps[signal, 0] < length < inf:
                place, child = 0, 1
                while child < size:
                    if child + 1 < size and heaps[signal, child + 1] < heaps[signal, child]:
                        child += 1
                    if heaps[signal, child] >= length:
                        break
                    heaps[signal, place] = heaps[signal, child]
                    place, child = child, 2 * child + 1
                heaps[signal, place] = length
