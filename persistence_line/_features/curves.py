"""The kernel that adds the bars of each signal to its Betti curve."""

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
