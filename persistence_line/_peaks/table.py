"""From the pairs of `pairing` to a table of peaks in index order, in linear time."""

import math
from typing import Any

import numpy as np
from numba import float64, uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._engine.ranks import count_marks, mark, rank
from .._input.options import Options
from .._input.signal import FLOAT64, INTP
from .._jit.decorators import entry, inlined
from .._jit.simd.bits import lowest_bit
from .flat_tops import middle_around, middle_from
from .in_blocks import BlockSamples, Samples, blocks_holding
from .pairing import pairs_of_array, rows_in_blocks, with_threshold_for_top

# The columns of `Peaks`, in a plain tuple.
Table = tuple[NDArray, NDArray, NDArray, NDArray]

_UINT64 = np.dtype(np.uint64)

# A column of this many rows gets fresh pages from the system, which are slow at their first touch.
_MANY_ROWS = 1 << 17


def peak_table(
    samples: Samples, heights: tuple[float, float], top: int | None, edges: bool, options: Options
) -> Table:
    """The peaks that exist under `options`, within the limits on `heights`.

    With `top`, any peak may be left out that is not among that many most prominent ones.
    """
    joins_gaps = options.nan_policy == "omit"
    if top is not None:
        options = with_threshold_for_top(samples, heights, top, options)
    if isinstance(samples, BlockSamples):
        bars, pairs = rows_in_blocks(samples, heights, top, edges, options)
        table = _block_by_block(samples, bars, pairs, joins_gaps)
    else:
        pairs, backwards = pairs_of_array(samples, edges, options)
        table = _from_array(samples, pairs, backwards, heights, joins_gaps)
    return _across_the_junction(table, samples, joins_gaps) if options.periodic else table


def take_rows(table: Table, rows: NDArray) -> Table:
    indices, heights, prominences, saddles = table
    return indices[rows], heights[rows], prominences[rows], saddles[rows]


def float64_prominences(heights: NDArray, bases: NDArray) -> NDArray:
    """`prominence_of` for arrays."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.fmax(np.subtract(heights, bases, dtype=FLOAT64), 0)


@inlined
def prominence_of(height: float, base: float) -> float:
    """The prominence in float64. A piece that is infinite throughout has 0, not inf - inf."""
    difference = float64(height) - float64(base)
    return difference if difference > 0 else 0.0


def _from_array(
    samples: NDArray, pairs: NDArray, backwards: bool, limits: tuple[float, float], joins_gaps: bool
) -> Table:
    """The table of the `pairs` whose heights are within `limits`. It may overwrite `pairs`."""
    low, high = limits
    allocate, rows, size = buffers.allocate, len(pairs), len(samples) // 64 + 1
    bits, before = np.zeros(size, _UINT64), allocate(size, INTP)
    indices, saddles = allocate(rows, INTP), allocate(rows, INTP)
    if rows < _MANY_ROWS:
        heights, prominences = allocate(rows, samples.dtype), allocate(rows, samples.dtype)
    else:  # These two reuse the buffer of the pairs: new ones would add a tenth to the time.
        heights, prominences = pairs.ravel().view(samples.dtype)[: 2 * rows].reshape(2, rows)
    table = indices, heights, prominences, saddles
    count = _fill_table(samples, pairs, backwards, low, high, joins_gaps, bits, before, *table)
    if count == rows:
        return table
    trim = buffers.trimmed
    return (
        trim(indices, count),
        trim(heights, count),
        trim(prominences, count),
        trim(saddles, count),
    )


@entry
def _fill_table(
    samples: NDArray,
    pairs: NDArray,
    backwards: bool,
    low: float,
    high: float,
    joins_gaps: bool,
    bits: NDArray,
    before: NDArray,
    indices: NDArray,
    heights: NDArray,
    prominences: NDArray,
    saddles: NDArray,
) -> int:
    """Write the peaks with heights from `low` to `high` in index order, and return their number.

    Each peak is marked in `bits`, which start at zero. Its row is the number of marks before it.
    `pairs` is not read again once the first height or prominence is written. A saddle may lie
    outside the samples, and then the prominence means nothing.
    """
    origin, step, column = (len(samples) - 1, -1, 1) if backwards else (0, 1, 0)
    for pair in range(len(pairs)):
        mark(bits, origin + step * pairs[pair, uint64(column)])
    count_marks(bits, before)
    for pair in range(len(pairs)):
        place = rank(bits, before, origin + step * pairs[pair, uint64(column)])
        saddles[uint64(place)] = origin + step * pairs[pair, uint64(1 - column)]
    row, count, last = uint64(0), uint64(0), uint64(len(samples) - 1)
    for item in range(len(bits)):
        marks = bits[item]
        while marks:
            peak, saddle = 64 * item + lowest_bit(marks), saddles[row]
            height = samples[uint64(peak)]
            # Every row is written, kept or not, so that no branch depends on the limits.
            indices[count], heights[count] = middle_from(samples, peak, joins_gaps), height
            prominences[count] = prominence_of(height, samples[min(uint64(saddle), last)])
            saddles[count] = saddle
            count += uint64((low <= height) & (height <= high))
            row, marks = row + uint64(1), marks & (marks - uint64(1))
    return count


def _block_by_block(
    samples: BlockSamples, bars: NDArray, pairs: NDArray, joins_gaps: bool
) -> Table:
    """Make the table of each block as that of an array, and mend what goes beyond the block."""
    dtypes = INTP, samples.dtype, samples.dtype, INTP
    table: Any = tuple(buffers.allocate(len(pairs), dtype) for dtype in dtypes)
    done = 0
    for start, block, rows in blocks_holding(samples, pairs[:, 0]):
        own = np.ascontiguousarray(pairs.take(rows, axis=0) - start, INTP)
        far = rows[(own[:, 1] < 0) | (own[:, 1] >= len(block))]
        indices, heights, prominences, saddles = _from_array(
            block, own, False, (-math.inf, math.inf), joins_gaps
        )

        # The bars have the values of the saddles that lie in other blocks.
        far = far[np.argsort(pairs[far, 0])]
        with np.errstate(over="ignore"):
            prominences[(saddles < 0) | (saddles >= len(block))] = float64_prominences(*bars[far].T)
        if not (block[indices[-1] :] < heights[-1]).any():  # The last top may go on in the next.
            indices[-1] = middle_around(samples, start + indices[-1], False, joins_gaps) - start

        parts = start + indices, heights, prominences, start + saddles
        for column, part in zip(table, parts, strict=True):
            column[done : done + len(rows)] = part
        done += len(rows)
    return table


def _across_the_junction(table: Table, samples: Samples, joins_gaps: bool) -> Table:
    """Move the first peak of a circle to the middle of its top, if that begins before the end."""
    indices, heights = table[:2]
    if not len(indices) or samples[:1][0] < heights[0] or samples[-1:][0] < heights[0]:
        return table
    indices[0] = middle_around(samples, indices[0], True, joins_gaps)
    is_last = indices[0] > indices[-1]
    return take_rows(table, np.roll(np.arange(len(indices)), -1)) if is_last else table
