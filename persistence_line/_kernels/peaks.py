"""Linear passes that turn pairs into peaks, and that filter them.

`samples` are floats, with NaN for a missing one. A table of peaks has the columns of `Peaks`.
"""

import math

from numba import float64, uint64
from numpy.typing import NDArray

from .jit import entry, inlined, internal
from .ranks import count_marks, mark, rank

Table = tuple[NDArray, NDArray, NDArray, NDArray]


@inlined
def drop(height: float, base: float) -> float:
    """A prominence, in float64. A piece that is infinite throughout has 0, not inf - inf."""
    difference = float64(height) - float64(base)
    return difference if difference > 0 else 0.0


@internal
def _flat_run(
    samples: NDArray, start: int, step: int, end: int, joins_gaps: bool
) -> tuple[int, int]:
    """How many samples equal to `start` follow it before `end`, and the last of them."""
    count, last = 0, start
    for i in range(start + step, end, step):
        if samples[i] == samples[start]:
            count, last = count + 1, i
        elif not (joins_gaps and math.isnan(samples[i])):
            break
    return count, last


@internal
def _middle(samples: NDArray, earliest: int, periodic: bool, joins_gaps: bool) -> int:
    """The middle sample of a flat top. Over a junction, the top starts at a negative index."""
    after, last = _flat_run(samples, earliest, 1, len(samples), joins_gaps)
    before, first = 0, earliest
    if periodic:
        before, first = _flat_run(samples, earliest, -1, last - len(samples), joins_gaps)
    middle = first
    for _ in range((before + after) // 2):
        middle += 1
        while math.isnan(samples[middle]):
            middle += 1
    return middle if middle >= 0 else middle + len(samples)


@entry
def tabulate(
    samples: NDArray,
    pairs: NDArray,
    backwards: bool,
    periodic: bool,
    joins_gaps: bool,
    scratch: NDArray,
    table: Table,
) -> None:
    """Fill `table` from rows (peak, saddle), or (saddle, peak) of the signal read `backwards`.

    The peaks come in index order, but for a first one whose middle lies before the junction.
    `scratch` is zero, and has two items for each 64 samples or part of them.
    """
    indices, heights, prominences, saddles = table
    bits, before = scratch[: len(scratch) // 2], scratch[len(scratch) // 2 :]
    last = len(samples) - 1
    for row in range(len(pairs)):
        mark(bits, last - pairs[row, 1] if backwards else pairs[row, 0])
    count_marks(bits, before)
    for row in range(len(pairs)):
        peak = last - pairs[row, 1] if backwards else pairs[row, 0]
        saddle = last - pairs[row, 0] if backwards else pairs[row, 1]
        place = uint64(rank(bits, before, peak))
        indices[place], saddles[place] = peak, saddle
    for row in range(len(pairs)):
        peak = indices[row]
        heights[row] = height = samples[uint64(peak)]
        prominences[row] = drop(height, samples[uint64(saddles[row])])
        if row == 0 or not samples[uint64(min(peak + 1, last))] < height:
            indices[row] = _middle(samples, peak, periodic, joins_gaps)


@entry
def flag_within(values: NDArray, low: float, high: float, kept: NDArray) -> None:
    for row in range(len(values)):
        kept[row] = (low <= values[row]) & (values[row] <= high)


@entry
def flag_spaced(
    positions: NDArray, heights: NDArray, distance: int, period: int, stack: NDArray, kept: NDArray
) -> None:
    """Flag the peaks that no higher flagged one is near; of equal ones, the earlier is higher.

    `kept` starts as False. `period` is 0 on a line. `stack` has a row for each peak, and one more.
    It holds (position, row) of the undecided peaks: each is near the next one, and lower.
    """
    count = len(positions)
    # Nothing can remove the highest peak, so a circle is a line from there to there.
    start = heights.argmax() if period else 0
    depth = 0
    for turn in range(start, start + count + (period > 0)):
        row = turn if turn < count else turn - count
        position = positions[row] if turn < count else positions[row] + period
        if depth:
            top = stack[depth - 1, 1]
            if position - stack[depth - 1, 0] >= distance:
                _settle(stack, depth, distance, kept)
                depth = 0
            elif heights[row] < heights[top] or (heights[row] == heights[top] and row > top):
                continue  # the top stays, or falls to a peak that is nearer still to this one
        stack[depth, 0], stack[depth, 1] = position, row
        depth += 1
    _settle(stack, depth, distance, kept)


@inlined
def _settle(stack: NDArray, depth: int, distance: int, kept: NDArray) -> None:
    """Decide on every peak of the stack, once no later one can reach its top."""
    limit = stack[depth - 1, 0]
    for level in range(depth - 1, -1, -1):
        if stack[level, 0] <= limit:
            kept[stack[level, 1]] = True
            limit = stack[level, 0] - distance


@entry
def select(table: Table, kept: NDArray, result: Table) -> None:
    """Copy the flagged rows to `result`, which has room for just those."""
    row = place = uint64(0)
    while place < len(result[0]):  # every row is written, so that no branch depends on a flag
        result[0][place], result[1][place] = table[0][row], table[1][row]
        result[2][place], result[3][place] = table[2][row], table[3][row]
        row, place = row + uint64(1), place + uint64(kept[row])
