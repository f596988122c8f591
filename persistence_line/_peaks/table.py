"""From the pairs of peaks to a table of them in index order, in linear time.

A pair names the first sample of a flat top. The table has its middle sample; of two, the earlier.
With `joins_gaps`, a flat top goes on beyond missing samples, and those do not count.
"""

from __future__ import annotations

import numpy as np
from numba import float64, uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._engine.sorting import count_marks, mark, rank
from .._input.signal import FLOAT64, INT64, INTP
from .._jit.decorators import entry, inlined
from .._jit.simd.bits import WORD, lowest_bit
from .cuts import start_and_stop

# The columns of `Peaks`, in a plain tuple.
Table = tuple[NDArray, NDArray, NDArray, NDArray]
INDICES, HEIGHTS, PROMINENCES, SADDLES = range(4)

# A column of this many rows gets fresh pages from the system, which are slow at their first touch.
_MANY_ROWS = 1 << 17


def table_of_pairs(
    samples: NDArray,
    cuts: NDArray,
    pairs: NDArray,
    backwards: bool,
    limits: tuple[float, float],
    joins_gaps: bool,
) -> Table:
    """The table of the `pairs` whose heights are within `limits`. It may overwrite `pairs`."""
    low, high = limits
    allocate = buffers.allocate
    rows = len(pairs)
    scratch = allocate(2 * (len(samples) // WORD + 1), INT64)
    indices, saddles = allocate(rows, INTP), allocate(rows, INTP)
    if rows < _MANY_ROWS:
        heights, prominences = allocate(rows, samples.dtype), allocate(rows, samples.dtype)
    else:  # These two reuse the buffer of the pairs: new ones would add a tenth to the time.
        heights, prominences = pairs.ravel().view(samples.dtype)[: 2 * rows].reshape(2, rows)
    table = indices, heights, prominences, saddles
    count = _fill_table(samples, cuts, pairs, backwards, low, high, joins_gaps, scratch, *table)
    if count == rows:
        return table
    indices, heights, prominences, saddles = [buffers.trimmed(column, count) for column in table]
    return indices, heights, prominences, saddles


@entry
def _fill_table(
    samples: NDArray,
    cuts: NDArray,
    pairs: NDArray,
    backwards: bool,
    low: float,
    high: float,
    joins_gaps: bool,
    scratch: NDArray,
    indices: NDArray,
    heights: NDArray,
    prominences: NDArray,
    saddles: NDArray,
) -> int:
    """Write the peaks with heights from `low` to `high` in index order, and return their number.

    Each peak is marked in `bits`, and its row is the number of marks before it.
    `pairs` is not read again once the first height or prominence is written. A saddle may lie
    outside the samples, and then the prominence means nothing.
    """
    words = len(scratch) // 2
    bits = scratch[:words].view(np.uint64)
    before = scratch[words:]
    for word in range(words):
        bits[word] = 0
    # An index i of `pairs` is the sample `origin + step * i`, and the peaks are in this `column`.
    origin = len(samples) - 1 if backwards else 0
    step = -1 if backwards else 1
    column = 1 if backwards else 0
    for pair in range(len(pairs)):
        mark(bits, origin + step * pairs[pair, uint64(column)])
    count_marks(bits, before)
    for pair in range(len(pairs)):
        place = rank(bits, before, origin + step * pairs[pair, uint64(column)])
        saddles[uint64(place)] = origin + step * pairs[pair, uint64(1 - column)]
    row = uint64(0)
    count = uint64(0)
    last = uint64(len(samples) - 1)
    signal = 0
    for word in range(len(bits)):
        marks = bits[word]
        while marks:
            peak = WORD * word + lowest_bit(marks)
            while signal < len(cuts) and cuts[signal] <= peak:
                signal += 1
            _, stop = start_and_stop(cuts, signal, len(samples))
            saddle = saddles[row]
            height = samples[uint64(peak)]
            # Every row is written, kept or not, so that no branch depends on the limits.
            indices[count] = _middle_from(samples, peak, stop, joins_gaps)
            heights[count] = height
            prominences[count] = prominence_of(height, samples[min(uint64(saddle), last)])
            saddles[count] = saddle
            count += uint64((low <= height) & (height <= high))
            row += uint64(1)
            marks = marks & (marks - uint64(1))
    return count


@inlined
def _middle_from(samples: NDArray, first: int, stop: int, joins_gaps: bool) -> int:
    """The middle of the flat top that starts at `first`, as far as it lies before `stop`."""
    height = samples[uint64(first)]
    middle = first
    index = first + 1
    is_even = False
    while index < stop:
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


def take_rows(table: Table, rows: NDArray) -> Table:
    indices, heights, prominences, saddles = table
    return indices[rows], heights[rows], prominences[rows], saddles[rows]


def float64_prominences(heights: NDArray, bases: NDArray) -> NDArray:
    """`prominence_of` for arrays."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.fmax(np.subtract(heights, bases, dtype=FLOAT64), 0)


@inlined
def prominence_of(height: float, base: float) -> float:
    """The prominence in float64. It is 0 where both values are the same infinity."""
    difference = float64(height) - float64(base)
    return difference if difference > 0 else 0.0
