"""From persistence pairs to a table of peaks in index order, in linear time.

With `edges`, or on a circle, the peaks are the births of the superlevel bars. Otherwise there are
only the *inner* peaks, which are no end of a piece. Those are the deaths of the finite sublevel
bars. Of two equal peaks the earlier counts as the higher, so we read the signal backwards:

    x            10 50 40 50 10
    backwards    the later 50 comes first, so it is the lower: it ends the bar born at 40
                 the earlier 50 ends a bar born at 10, and gets the full prominence

A short signal is simply reversed, and so is one that gaps split, since each piece must be closed
backwards. Any other is reduced forwards, and only its residue is reversed.

A pair names the first sample of a flat top. The table has its middle sample; of two, the earlier.
With `joins_gaps`, a flat top goes on beyond missing samples, and those do not count.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numba import float64, uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._engine.compute import SHORT_LENGTH, short_signal_rows, signal_pairs, signal_rows
from .._engine.reducer import Rows, empty_residue, reduce, reduce_and_close
from .._engine.sorting import count_marks, mark, rank
from .._engine.top import LongestRows, first_part_length, with_top_threshold
from .._input.options import Options
from .._input.signal import FLOAT64, INTP, Signal, Source
from .._jit.decorators import entry, inlined
from .._jit.simd.bits import WORD, lowest_bit
from .samples import BlockSamples, FloatSamples, blocks_holding, blocks_of

# The columns of `Peaks`, in a plain tuple.
Table = tuple[NDArray, NDArray, NDArray, NDArray]
INDICES, HEIGHTS, PROMINENCES, SADDLES = range(4)

_Limits = tuple[float, float]
_NO_LIMITS = (-math.inf, math.inf)

_UINT64 = np.dtype(np.uint64)

# A column of this many rows gets fresh pages from the system, which are slow at their first touch.
_MANY_ROWS = 1 << 17


def peak_table(
    samples: FloatSamples, heights: _Limits, top: int | None, edges: bool, options: Options
) -> Table:
    """The peaks that exist under `options`, within the limits on `heights`.

    With `top`, any peak may be left out that is not among that many most prominent ones.
    """
    joins_gaps = options.nan_policy == "omit"
    if top is not None:
        options = _with_threshold_for_top(samples, heights, top, options)
    if isinstance(samples, BlockSamples):
        bars, pairs = _rows_in_blocks(samples, heights, top, edges, options)
        table = _block_by_block(samples, bars, pairs, joins_gaps)
    else:
        pairs, backwards = _pairs_of_array(samples, edges, options)
        table = _from_array(samples, pairs, backwards, heights, joins_gaps)
    return _across_the_junction(table, samples, joins_gaps) if options.periodic else table


def _with_threshold_for_top(
    samples: FloatSamples, heights: _Limits, top: int, options: Options
) -> Options:
    """The options with a threshold that the `top` most prominent peaks of such heights pass."""
    size = first_part_length(len(samples), top)
    if not size:
        return options
    line = options.but(periodic=False)
    bars, _ = signal_rows(Signal(samples[:size]), line, values=True, indices=False)
    if heights != _NO_LIMITS:
        bars = bars[_is_within(bars[:, 1], heights)]
    return with_top_threshold(options, bars, top)


def _is_within(values: NDArray, limits: tuple[float, float]) -> NDArray:
    exact = values.astype(FLOAT64)  # NumPy would round the limits to float32.
    return (limits[0] <= exact) & (exact <= limits[1])


def _pairs_of_array(samples: NDArray, edges: bool, options: Options) -> tuple[NDArray, bool]:
    """A pair for each peak, and whether they are backwards. `options` has no essential bars.

    A pair is (peak, saddle), or else (saddle, peak) in the signal read backwards.
    """
    if edges or options.periodic:
        pairs = signal_pairs(Signal(samples), options.but(superlevel=True, essential=True))
        _, minima = _minima_of_pieces(Signal(samples), options)
        pairs[len(pairs) - len(minima) :, 1] = minima
        return pairs, False
    if len(samples) <= SHORT_LENGTH or options.nan_policy == "split":
        return _inner_backwards(samples, options), True
    superlevel = options.but(superlevel=True)
    rows = Rows(samples.dtype, superlevel, len(samples), values=False, indices=True)
    _add_inner_forwards(Signal(samples), rows)
    return rows.pairs[: rows.count].astype(np.intp, copy=False), False


def _minima_of_pieces(source: Source, options: Options) -> tuple[NDArray, NDArray]:
    """The value and the index of each piece's minimum, which is the saddle of its highest peak.

    They are in the order of the essential bars, which come last in both directions.
    """
    essential_only = options.but(essential=True, min_persistence=math.inf)
    bars, pairs = signal_rows(source, essential_only, values=True, indices=True)
    return bars[:, 0], pairs[:, 0]


def _inner_backwards(samples: NDArray, options: Options) -> NDArray:
    if len(samples) <= SHORT_LENGTH:  # The checks of `signal_pairs` would take a third of the call.
        found = short_signal_rows(samples[::-1], samples.dtype, options, values=False, indices=True)
        if found:
            _, pairs = found
            return pairs
    return signal_pairs(Signal(samples).reversed(), options)


def _add_inner_forwards(source: Source, rows: Rows) -> None:
    """Add the inner peaks of a single piece to superlevel `rows`, without a reversed copy of it.

    That copy would add a third to the time for a recording, and double that for a smooth signal.
    The middle of a 1324 or 4231 is a pair of both the sublevel and the superlevel bars. The two
    differ only in how they close the residue, so that alone is read backwards.
    """
    residue = reduce(source, rows, empty_residue(rows.dtype, indices=True, is_open=True))
    samples = -residue.keys  # The keys of superlevel sets are upside down.
    # These are the last pairs, from closing the residue.
    backwards = _inner_backwards(samples, rows.options.but(superlevel=False))
    last = _forwards(backwards, len(samples))
    rows.reserve(len(last))
    new = slice(rows.count, rows.count + len(last))
    rows.count = rows.count + len(last)
    rows.pairs[new] = residue.indices[last]
    if len(rows.bars):
        rows.bars[new] = samples[last]


def _forwards(pairs: NDArray, length: int) -> NDArray:
    """The (peak, saddle) of pairs that are backwards in a signal of this length."""
    return length - 1 - pairs[:, ::-1]


def _from_array(
    samples: NDArray, pairs: NDArray, backwards: bool, limits: tuple[float, float], joins_gaps: bool
) -> Table:
    """The table of the `pairs` whose heights are within `limits`. It may overwrite `pairs`."""
    low, high = limits
    allocate = buffers.allocate
    rows = len(pairs)
    words = len(samples) // WORD + 1
    bits = np.zeros(words, _UINT64)
    before = allocate(words, INTP)
    indices, saddles = allocate(rows, INTP), allocate(rows, INTP)
    if rows < _MANY_ROWS:
        heights, prominences = allocate(rows, samples.dtype), allocate(rows, samples.dtype)
    else:  # These two reuse the buffer of the pairs: new ones would add a tenth to the time.
        heights, prominences = pairs.ravel().view(samples.dtype)[: 2 * rows].reshape(2, rows)
    table = indices, heights, prominences, saddles
    count = _fill_table(samples, pairs, backwards, low, high, joins_gaps, bits, before, *table)
    if count == rows:
        return table
    indices, heights, prominences, saddles = [buffers.trimmed(column, count) for column in table]
    return indices, heights, prominences, saddles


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
    for word in range(len(bits)):
        marks = bits[word]
        while marks:
            peak = WORD * word + lowest_bit(marks)
            saddle = saddles[row]
            height = samples[uint64(peak)]
            # Every row is written, kept or not, so that no branch depends on the limits.
            indices[count] = _middle_from(samples, peak, joins_gaps)
            heights[count] = height
            prominences[count] = prominence_of(height, samples[min(uint64(saddle), last)])
            saddles[count] = saddle
            count += uint64((low <= height) & (height <= high))
            row += uint64(1)
            marks = marks & (marks - uint64(1))
    return count


@inlined
def _middle_from(samples: NDArray, first: int, joins_gaps: bool) -> int:
    """The middle of the flat top that starts at `first`, as far as it lies in `samples`."""
    height = samples[uint64(first)]
    middle = first
    index = first + 1
    is_even = False
    while index < len(samples):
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


def _rows_in_blocks(
    samples: BlockSamples, heights: _Limits, top: int | None, edges: bool, options: Options
) -> tuple[NDArray, NDArray]:
    """The values and the indices (peak, saddle) of the peaks within the limits on `heights`.

    With `top`, most peaks are left out that cannot be among that many most prominent ones.
    """
    has_edges = edges or options.periodic
    is_backwards = not has_edges and options.nan_policy == "split"
    directed = options.but(superlevel=not is_backwards, essential=has_edges)
    rows = _PeakRows(samples.dtype, directed, len(samples), heights, top)
    if has_edges:
        minima = _minima_of_pieces(samples, options)
        essential = slice(reduce_and_close(samples, rows), rows.count)
        rows.bars[essential, 1], rows.pairs[essential, 1] = minima
    elif is_backwards:
        reduce_and_close(_Backwards(samples), rows)
    else:
        _add_inner_forwards(samples, rows)
    rows.drop_by_height()
    bars, pairs = rows.take()
    return (bars[:, ::-1], _forwards(pairs, len(samples))) if is_backwards else (bars, pairs)


class _PeakRows(LongestRows):
    """Drops the peaks outside the limits on `heights` as they come, and then all but the `top`."""

    def __init__(
        self, dtype: np.dtype, options: Options, length: int, heights: _Limits, top: int | None
    ) -> None:
        super().__init__(dtype, options, length, math.inf if top is None else top)
        self.heights = heights
        self.checked = 0
        self.is_backwards = not options.superlevel

    def drop_by_height(self) -> None:
        if self.heights != _NO_LIMITS:
            column = 1 if self.is_backwards else 0  # Backwards, a peak is the death of its bar.
            new = self.bars[self.checked : self.count, column]
            self.keep(self.checked, self.checked + np.flatnonzero(_is_within(new, self.heights)))

    def after_blocks(self, pieces: int) -> int:
        self.drop_by_height()
        super().after_blocks(pieces)
        self.checked = self.count
        return pieces if self.options.essential else 0  # Any piece may hold the highest peak.

    def tie_breaks(self) -> NDArray:
        return -self.pairs[: self.count, 1] if self.is_backwards else super().tie_breaks()

    def raise_threshold(self, shortest: float) -> None:
        # Backwards, the peaks that are still to come are the earlier ones, and win a tie.
        super().raise_threshold(math.nextafter(shortest, 0) if self.is_backwards else shortest)


class _Backwards:
    """A `Source` of these samples in reverse order. Its errors count from their start."""

    def __init__(self, samples: BlockSamples) -> None:
        self.samples = samples
        self.dtype = samples.dtype

    def __len__(self) -> int:
        return len(self.samples)

    def read(self, start: int, stop: int) -> Signal:
        return self.samples.read(len(self) - stop, len(self) - start).reversed()


def _block_by_block(
    samples: BlockSamples, bars: NDArray, pairs: NDArray, joins_gaps: bool
) -> Table:
    """Make a table for each block, and correct the saddles and tops that reach into others."""
    dtypes = INTP, samples.dtype, samples.dtype, INTP
    table: Any = tuple(buffers.allocate(len(pairs), dtype) for dtype in dtypes)
    done = 0
    for start, block, rows in blocks_holding(samples, pairs[:, 0]):
        own = np.ascontiguousarray(pairs.take(rows, axis=0) - start, INTP)
        far = rows[(own[:, 1] < 0) | (own[:, 1] >= len(block))]
        indices, heights, prominences, saddles = _from_array(
            block, own, backwards=False, limits=_NO_LIMITS, joins_gaps=joins_gaps
        )

        # The bars have the values of the saddles that lie in other blocks.
        far = far[np.argsort(pairs[far, 0])]
        with np.errstate(over="ignore"):
            prominences[(saddles < 0) | (saddles >= len(block))] = float64_prominences(*bars[far].T)
        if not (block[indices[-1] :] < heights[-1]).any():  # The last top may go on in the next.
            middle = _middle_around(
                samples, start + indices[-1], periodic=False, joins_gaps=joins_gaps
            )
            indices[-1] = middle - start

        parts = start + indices, heights, prominences, start + saddles
        for column, part in zip(table, parts, strict=True):
            column[done : done + len(rows)] = part
        done += len(rows)
    return table


def _middle_around(samples: FloatSamples, index: int, periodic: bool, joins_gaps: bool) -> int:
    """The middle of the flat top that holds `index`, over any blocks and over the junction."""
    height = samples[index : index + 1][0]

    def walk(*ways: range) -> Iterator[NDArray]:
        """The indices of the top that lie along these ways, a block at a time."""
        for part, values in chain.from_iterable(blocks_of(samples, way) for way in ways):
            is_equal = values == height
            is_beyond = ~(is_equal | (np.isnan(values) & joins_gaps))
            stop = is_beyond.argmax() if is_beyond.any() else len(part)
            yield part.start + part.step * np.flatnonzero(is_equal[:stop])
            if stop < len(part):
                return

    # The top is counted and then walked again, since it may be too long to hold.
    ahead = range(index, len(samples))
    count_ahead = 0
    last = index
    for found in walk(ahead):
        count_ahead += len(found)
        last = found.max(initial=last)
    behind = [range(index - 1, -1, -1)]
    if periodic:
        behind.append(range(len(samples) - 1, last, -1))
    count_behind = sum(map(len, walk(*behind)))
    offset = (count_behind + count_ahead - 1) // 2 - count_behind
    if offset >= 0:
        return _nth_index(walk(ahead), offset)
    return _nth_index(walk(*behind), -offset - 1)


def _nth_index(parts: Iterator[NDArray], number: int) -> int:
    """`np.concatenate(parts)[number]`."""
    while number >= len(part := next(parts)):
        number -= len(part)
    return int(part[number])


def _across_the_junction(table: Table, samples: FloatSamples, joins_gaps: bool) -> Table:
    """Move the first peak of a circle to the middle of its top, if that begins before the end."""
    indices, heights, _, _ = table
    if not len(indices) or samples[:1][0] < heights[0] or samples[-1:][0] < heights[0]:
        return table
    indices[0] = _middle_around(samples, indices[0], periodic=True, joins_gaps=joins_gaps)
    is_last = indices[0] > indices[-1]
    return take_rows(table, np.roll(np.arange(len(indices)), -1)) if is_last else table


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
