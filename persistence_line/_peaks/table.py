"""From the pairs of `peak_pairs` to a table of peaks in index order, in linear time."""

import numpy as np
from numba import float64, uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._engine.ranks import count_marks, mark, rank
from .._input.options import Options
from .._input.signal import FLOAT64
from .._jit.decorators import entry, inlined
from .._jit.simd.bits import lowest_bit
from .flat_tops import middle_around, middle_from, move_to_middles
from .on_disk import Samples, StoredSamples, blocks_holding
from .pairing import forwards, peak_pairs

# The columns of `Peaks`, in a plain tuple.
Table = tuple[NDArray, NDArray, NDArray, NDArray]

_INTP, _UINT64 = np.dtype(np.intp), np.dtype(np.uint64)

# With more than one pair in this many samples, the table is about as large as the signal.
_FEW_PAIRS = 16
# From about here on, fresh memory for a column comes from the system, at a cost.
_MANY_ROWS = 1 << 17


def peak_table(samples: Samples, low: float, high: float, edges: bool, options: Options) -> Table:
    """The peaks that exist under `options`, and have heights from `low` to `high`."""
    pairs, backwards = peak_pairs(samples, edges, options)
    joins_gaps = options.nan_policy == "omit"
    if not isinstance(samples, StoredSamples):
        table = _from_array(samples, pairs, backwards, low, high, joins_gaps)
    elif len(pairs) * _FEW_PAIRS > len(samples):
        table = _from_array(samples[:], pairs, backwards, low, high, joins_gaps)
    else:
        table = _from_blocks(samples, pairs, backwards, low, high, joins_gaps)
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
    samples: NDArray, pairs: NDArray, backwards: bool, low: float, high: float, joins_gaps: bool
) -> Table:
    allocate, rows, size = buffers.allocate, len(pairs), len(samples) // 64 + 1
    bits, before = np.zeros(size, _UINT64), allocate(size, _INTP)
    indices, saddles = allocate(rows, _INTP), allocate(rows, _INTP)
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
    `pairs` is not read again once the first height or prominence is written.
    """
    origin, step, column = (len(samples) - 1, -1, 1) if backwards else (0, 1, 0)
    for pair in range(len(pairs)):
        mark(bits, origin + step * pairs[pair, uint64(column)])
    count_marks(bits, before)
    for pair in range(len(pairs)):
        place = rank(bits, before, origin + step * pairs[pair, uint64(column)])
        saddles[uint64(place)] = origin + step * pairs[pair, uint64(1 - column)]
    row = count = uint64(0)
    for item in range(len(bits)):
        marks = bits[item]
        while marks:
            peak, saddle = 64 * item + lowest_bit(marks), saddles[row]
            height = samples[uint64(peak)]
            # Every row is written, kept or not, so that no branch depends on the limits.
            indices[count], heights[count] = middle_from(samples, peak, joins_gaps), height
            prominences[count] = prominence_of(height, samples[uint64(saddle)])
            saddles[count] = saddle
            count += uint64((low <= height) & (height <= high))
            row, marks = row + uint64(1), marks & (marks - uint64(1))
    return count


def _from_blocks(
    samples: Samples, pairs: NDArray, backwards: bool, low: float, high: float, joins_gaps: bool
) -> Table:
    """As `_from_array`, in memory that depends on the number of pairs alone."""
    peaks, saddles = (forwards(pairs, len(samples)) if backwards else pairs).T
    order = np.argsort(peaks, kind="stable")
    peaks, saddles = peaks[order], saddles[order]
    # One pass reads the samples at both the peaks and the saddles.
    wanted = np.concatenate([peaks, saddles])
    order = np.argsort(wanted, kind="stable")
    rising, values = wanted[order], np.empty(len(wanted), samples.dtype)
    indices = peaks.copy()
    for start, block, part in blocks_holding(samples, rising):
        values[order[part]] = block[rising[part] - start]
        first, stop = np.searchsorted(peaks, [start, start + len(block)])
        if first < stop:
            indices[first:stop] = _middles(samples, start, block, peaks[first:stop], joins_gaps)
    heights, bases = np.split(values, 2)
    with np.errstate(over="ignore"):
        prominences = float64_prominences(heights, bases).astype(samples.dtype)
    exact = heights.astype(FLOAT64)
    return take_rows((indices, heights, prominences, saddles), (low <= exact) & (exact <= high))


def _middles(
    samples: Samples, start: int, block: NDArray, peaks: NDArray, joins_gaps: bool
) -> NDArray:
    """The middles of the flat tops that begin at `peaks`, which lie in the block at `start`."""
    middles = peaks - start
    move_to_middles(block, middles, joins_gaps)
    last = middles[-1]
    if not (block[last:] < block[last]).any():  # This top may go on in the next block.
        middles[-1] = middle_around(samples, start + last, False, joins_gaps) - start
    return start + middles


def _across_the_junction(table: Table, samples: Samples, joins_gaps: bool) -> Table:
    """Move the first peak of a circle to the middle of its top, if that begins before the end."""
    indices, heights = table[:2]
    if not len(indices) or samples[:1][0] < heights[0] or samples[-1:][0] < heights[0]:
        return table
    indices[0] = middle_around(samples, indices[0], True, joins_gaps)
    is_last = indices[0] > indices[-1]
    return take_rows(table, np.roll(np.arange(len(indices)), -1)) if is_last else table
