"""Sorting the bars of all diagrams, in one call of a kernel."""

from math import isnan

from numba import int64
from numpy.typing import NDArray

from .._jit.atomics import read_shared
from .._jit.decorators import entry, inlined
from .._jit.pointers import Pointer, address
from .._jit.simd.bits import choose
from .bars import Bars, Columns, copy_bar, part_of, precedes
from .memory import laid_out


@entry
def sort_bars(
    ends: NDArray,
    offsets: NDArray,
    memory: NDArray,
    starts: NDArray,
    scratch: NDArray,
    stop_flag: NDArray,
) -> bool:
    """Write the bars of each diagram to the `Columns` in `memory`, sorted, with birth < death.

    Diagram k has the rows of `ends` from `offsets[k]` on, and gets the places from `starts[k]` on.
    Bars of length 0 are left out. `scratch` holds `Columns` for the largest diagram.

    Returns False if a bar has a NaN, or if some bars run up and others down.
    """
    columns = laid_out(Columns, memory)
    has_nan = runs_up = runs_down = False
    size = starts[0] = int64(0)
    for k in range(len(offsets) - 1):
        for row in range(offsets[k], offsets[k + 1]):
            birth, death = ends[row, 0], ends[row, 1]
            has_nan |= isnan(birth) | isnan(death)
            runs_up |= birth < death
            runs_down |= birth > death
            columns.births[size] = min(birth, death)
            columns.deaths[size] = max(birth, death)
            columns.rows[size] = row
            size += birth != death
        starts[k + 1] = size
        _sort(part_of(columns, starts[k], size), laid_out(Columns, scratch), address(stop_flag))
    return not (has_nan or (runs_up and runs_down))


@inlined
def _sort(bars: Bars, scratch: Columns, stop_flag: Pointer) -> None:
    """Merge sorted runs of 1, 2, 4 and more bars, back and forth between the two places."""
    source = bars
    target = part_of(scratch, 0, bars.size)
    width = 1
    while width < bars.size and not read_shared(stop_flag):
        for start in range(0, bars.size, 2 * width):
            middle = min(start + width, bars.size)
            end = min(middle + width, bars.size)
            _merge(source, start, middle, end, target)
        source, target = target, source
        width *= 2
    for i in range(bars.size):
        copy_bar(bars, i, source, i)


@inlined
def _merge(source: Bars, start: int, middle: int, end: int, target: Bars) -> None:
    left, right = start, middle
    for place in range(start, end):
        takes_right = left == middle or (right < end and precedes(source, right, source, left))
        # Either side is as likely, so the CPU would mispredict a branch half of the time.
        copy_bar(target, place, source, choose(takes_right, right, left))
        right += takes_right
        left += not takes_right
