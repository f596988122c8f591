"""Linear passes that turn pairs into peaks.

`samples` are floats, with NaN for a missing one. A table of peaks has the columns of `Peaks`.
"""

import math

from numba import float64, uint64
from numpy.typing import NDArray

from .._engine.ranks import count_marks, mark, rank
from .._jit.decorators import entry, inlined, internal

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


@inlined
def _peak_and_saddle(pairs: NDArray, row: int, backwards: bool, last: int) -> tuple[int, int]:
    """A row is (peak, saddle), or else (saddle, peak) in the signal read `backwards`."""
    birth, death = pairs[row, 0], pairs[row, 1]
    return (last - death, last - birth) if backwards else (birth, death)


@internal
def _put_in_order(
    pairs: NDArray, backwards: bool, last: int, scratch: NDArray, table: Table
) -> None:
    indices, _, _, saddles = table
    bits, before = scratch[: len(scratch) // 2], scratch[len(scratch) // 2 :]
    for row in range(len(pairs)):
        mark(bits, _peak_and_saddle(pairs, row, backwards, last)[0])
    count_marks(bits, before)
    for row in range(len(pairs)):
        peak, saddle = _peak_and_saddle(pairs, row, backwards, last)
        place = uint64(rank(bits, before, peak))
        indices[place], saddles[place] = peak, saddle


@entry
def tabulate(
    samples: NDArray,
    pairs: NDArray,
    backwards: bool,
    periodic: bool,
    joins_gaps: bool,
    low: float,
    high: float,
    scratch: NDArray,
    table: Table,
) -> int:
    """Write the peaks with heights from `low` to `high` to `table`, and return their number.

    They come in index order, but for a first one whose middle lies before the junction.
    `scratch` is zero, and has two items for each 64 samples or part of them. The heights and
    prominences may share the memory of `pairs`.
    """
    indices, heights, prominences, saddles = table
    last = len(samples) - 1
    _put_in_order(pairs, backwards, last, scratch, table)
    count = uint64(0)
    for row in range(len(indices)):
        peak, saddle = indices[row], saddles[row]
        height = samples[uint64(peak)]
        # Only the first peak can have a flat top that reaches back over the junction.
        if row == 0 or not samples[uint64(min(peak + 1, last))] < height:
            peak = _middle(samples, peak, periodic, joins_gaps)
        indices[count], heights[count] = peak, height
        prominences[count], saddles[count] = drop(height, samples[uint64(saddle)]), saddle
        count += uint64((low <= height) & (height <= high))
    return count
