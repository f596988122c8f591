"""Filters of peaks. Each moves the rows that it keeps to the front, and returns their number.

Every row is copied, kept or not, so that no branch depends on the data.
"""

from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .table import Table


@inlined
def _copy_row(table: Table, target: int, source: int) -> None:
    indices, heights, prominences, saddles = table
    indices[target], heights[target] = indices[source], heights[source]
    prominences[target], saddles[target] = prominences[source], saddles[source]


@entry
def keep_within(table: Table, values: NDArray, low: float, high: float) -> int:
    count = uint64(0)
    for row in range(len(values)):
        is_kept = (low <= values[row]) & (values[row] <= high)
        _copy_row(table, count, row)
        count += uint64(is_kept)
    return count


@entry
def keep_flagged(table: Table, flags: NDArray) -> int:
    count = uint64(0)
    for row in range(len(flags)):
        _copy_row(table, count, row)
        count += uint64(flags[row])
    return count


@entry
def keep_spaced(
    table: Table, positions: NDArray, distance: int, period: int, stack: NDArray, flags: NDArray
) -> int:
    """Keep the peaks that no higher kept one is near; of equal ones, the earlier is higher.

    `period` is 0 on a line, and `flags` start as False. `stack` has a row for each peak, and one
    more. It holds (position, row) of the undecided peaks: each is near the next one, and lower.
    """
    heights, count = table[1], len(positions)
    # Nothing can remove the highest peak, so a circle is a line from there to there.
    start = heights.argmax() if period else 0
    depth = 0
    for turn in range(start, start + count + (period > 0)):
        row = turn if turn < count else turn - count
        position = positions[row] if turn < count else positions[row] + period
        if depth:
            top = stack[depth - 1, 1]
            if position - stack[depth - 1, 0] >= distance:
                _settle(stack, depth, distance, flags)
                depth = 0
            elif heights[row] < heights[top] or (heights[row] == heights[top] and row > top):
                continue  # the top stays, or falls to a peak that is nearer still to this one
        stack[depth, 0], stack[depth, 1] = position, row
        depth += 1
    _settle(stack, depth, distance, flags)
    return keep_flagged(table, flags)


@inlined
def _settle(stack: NDArray, depth: int, distance: int, flags: NDArray) -> None:
    """Decide on every peak of the stack, once no later one can reach its top."""
    limit = stack[depth - 1, 0]
    for level in range(depth - 1, -1, -1):
        if stack[level, 0] <= limit:
            flags[stack[level, 1]] = True
            limit = stack[level, 0] - distance
