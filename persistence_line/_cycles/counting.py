"""Rainflow counting by the four-point method, from left to right.

Four turning points a, b, c, d close the cycle (b, c) if b and c lie between a and d. Those are the
paper's patterns 1324 and 4231, except that equal values count as lying between: 1 9 1 9 closes
(9, 1), and 9 1 9 1 closes (1, 9). No order of the samples does both, so the paper's stack cannot
take the place of this one.

But the paper's reducer is faster, so it finds most cycles of a long record first. If of two equal
extrema the later counts as the more extreme, then each of its patterns is a cycle of the four-point
method, and removing it changes no other cycle. The cycles that it misses stay in its residue.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numba import float64, int64, uint64
from numpy.typing import ArrayLike, NDArray

from .._core.bundles import OutputArrays, output_arrays
from .._engine import buffers, threads
from .._engine.buffers import NO_INDICES, trimmed
from .._engine.reducer import Rows, empty_residue, reduce
from .._input.options import Float, Int, NanPolicy, Options, check_choice, round_down
from .._input.signal import FLOAT64, INT64, INTP, Signal, Source, checked_samples, float_samples
from .._input.stored import as_source
from .._jit.decorators import entry, inlined
from .._jit.pointers import address, at
from .._jit.simd.bits import WORD, count_bits, first_bits, lowest_bit
from .._jit.simd.compare import less

ResidueRule = Literal["half", "repeat", "keep"]
RESIDUE_RULES = ("half", "repeat", "keep")

NO_POINTS: Points = np.empty(0, FLOAT64), np.empty(0, INT64)

# Samples that one thread reduces at a time, few enough for their cycles to stay in the cache. The
# number is fixed, so that `workers` cannot change the order of the cycles.
_SAMPLES_PER_PART = 1 << 18
# Points for one kernel call. Room for the worst case is reserved only this far ahead.
_POINTS_PER_CALL = 1 << 15
# Arrays that outgrow _SMALL_BUFFER rows get room for the worst case, but at most _LARGE_BUFFER.
_SMALL_BUFFER = 1 << 16
_LARGE_BUFFER = 1 << 25

# From this many samples on, the reducer saves more time than it takes to start. But in a record of
# one part, half as many of them must also lie on no slope.
_REDUCER_FROM = 1 << 14
_WORDS_PER_LOOK = 16  # To estimate that, it is enough to look at one word of samples in this many.

Points = tuple[NDArray, NDArray]  # values, and their indices in the record
VALUES, INDICES = range(2)
_Columns = tuple[NDArray, NDArray, NDArray]  # They hold cycles.
_RANGES, _MEANS, _PAIRS = range(3)


class Cycles(NamedTuple):
    """The result of `rainflow`. The first four arrays have one item for each cycle.

    Attributes
    ----------
    ranges : ndarray of float64, shape (k,)
        The difference of each cycle's two extremes. The closed cycles come first.
    means : ndarray of float64, shape (k,)
        The middle of the two extremes.
    counts : ndarray of float64, shape (k,)
        1, or 0.5 for a half cycle.
    pairs : ndarray of intp, shape (k, 2)
        The indices of the two extremes, in time order.
    residue : ndarray of intp
        The samples that close no cycle, and under ``"split"`` a missing one after each piece.
    """

    ranges: NDArray[np.float64]
    means: NDArray[np.float64]
    counts: NDArray[np.float64]
    pairs: NDArray[np.intp]
    residue: NDArray[np.intp]


def rainflow(
    x: ArrayLike,
    *,
    residue: ResidueRule = "half",
    min_persistence: Float = 0,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> Cycles:
    """Count the load cycles of a signal by the four-point rainflow method, in linear time.

    From left to right, four turning points a, b, c, d close the cycle (b, c) if ``|b - c|`` is at
    most ``|a - b|`` and at most ``|c - d|``. A flat turning point is its first sample.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. They need not be turning points. A memory map, or an h5py or Zarr array, is
        read a few blocks at a time.
    residue : {"half", "repeat", "keep"}
        What to do with the turning points that close no cycle. ``"half"`` counts each step between
        them as half a cycle, as ASTM E1049 does. ``"repeat"`` closes them all, as if the signal
        were repeated without end. ``"keep"`` counts nothing for them.
    min_persistence : float
        Keep the cycles whose range is greater than this.
    nan_policy, workers
        As in `diagram`. Under ``"split"`` each piece is counted as a record of its own.

    Returns
    -------
    Cycles
        The `ranges`, `means`, `counts` and ``pairs`` of the cycles, and the `residue`.

    Raises
    ------
    ValueError, TypeError
        If `residue` is unknown, and as in `diagram`.

    See Also
    --------
    RainflowStream : The same count for a record that arrives in chunks.
    Guide : docs/recipes.md#load-cycles-and-damage

    References
    ----------
    C. Amzallag et al., "Standardization of the rainflow counting method for fatigue analysis",
    International Journal of Fatigue 16, 1994.

    ASTM E1049, "Standard practices for cycle counting in fatigue analysis".

    Examples
    --------
    >>> import persistence_line as pl
    >>> cycles = pl.rainflow([0, 3, -2, 6, 1, 4, -3, 2])
    >>> cycles.ranges, cycles.counts
    (array([3., 3., 5., 8., 9., 5.]), array([1. , 0.5, 0.5, 0.5, 0.5, 0.5]))
    """
    options = Options(x, min_persistence=min_persistence, nan_policy=nan_policy, workers=workers)
    check_choice("residue", residue, RESIDUE_RULES)
    source = as_source(x, advice="; use RainflowStream for a record in chunks")
    counter = CycleCounter(options, len(source))
    counter.add(source)
    return counter.cycles(residue)


class CycleCounter:
    """Counts the cycles of about `length` samples that follow `residue`, which it never writes."""

    def __init__(self, options: Options, length: int, residue: Points = NO_POINTS) -> None:
        self._options = options
        self._length = length
        self._threshold = round_down(options.min_persistence)
        self._split = options.nan_policy == "split"
        self._depth = len(residue[VALUES])
        # A short record never needs more room than this.
        room = self._depth + min(length, _POINTS_PER_CALL)
        allocate = buffers.allocate
        self._stack: Points = allocate(room, FLOAT64), allocate(room, INT64)
        self._columns: _Columns = (
            allocate(room, FLOAT64),
            allocate(room, FLOAT64),
            allocate((room, 2), INT64),
        )
        if self._depth:
            for column, old in zip(self._stack, residue, strict=True):
                column[: self._depth] = old
        self._count = 0

    @property
    def residue(self) -> Points:
        values, indices = self._stack
        return values[: self._depth], indices[: self._depth]

    def add(self, source: Source, origin: int = 0) -> None:
        """Check and count samples whose indices start at `origin`."""
        length = len(source)
        if length <= _SAMPLES_PER_PART:
            source = source if type(source) is Signal else source.read(0, length)
            samples = checked_samples(source, self._options.nan_policy)
            if length < _REDUCER_FROM or 2 * _estimate_off_slopes(samples) < _REDUCER_FROM:
                return self._push(samples, NO_INDICES, origin)
        if not self._threshold:  # The cycles will be many, so make room for them at once.
            self._columns = self._with_room(
                self._columns, self._count, min(length, _SAMPLES_PER_PART) // 2
            )
        parts = math.ceil(length / _SAMPLES_PER_PART)
        finders = [
            _InnerCycles(source.dtype, self._options, min(length, _SAMPLES_PER_PART))
            for _ in range(threads.thread_count(self._options.workers, parts))
        ]
        for first in range(0, parts, len(finders)):
            busy = finders[: parts - first]
            find = partial(_find_in_part, source, origin, first, busy)
            threads.run(find, tasks=len(busy), workers=len(busy))
            for finder in busy:
                self._add_found(finder)

    def _add_found(self, finder: _InnerCycles) -> None:
        """Count a part in the order of time. Samples that the reducer skipped are pushed."""
        samples = finder.samples
        origin = finder.origin
        done = 0
        for start, stop, ends, residue in finder.found:
            self._push(samples[done:start], NO_INDICES, origin + done)
            self._write(*ends, step=2)
            self._push(*residue)
            done = stop
        self._push(samples[done:], NO_INDICES, origin + done)

    def cycles(self, rule: ResidueRule = "keep") -> Cycles:
        """End the count: the closed cycles, and then those that `rule` makes of the residue."""
        values, indices = self.residue
        closed = self._count
        residue = indices.astype(INTP)
        if rule == "half":
            self._write(values, indices, step=1)
        elif rule == "repeat":
            # A residue that follows itself closes the cycles of one more repetition.
            self._depth = 0
            self._push(*_each_piece_twice(values, indices))
        count = self._count
        ranges, means, pairs = self._columns
        counts = np.empty(count)
        counts.fill(1.0)
        if rule == "half":
            counts[closed:] = 0.5
        ranges, means, pairs = trimmed(ranges, count), trimmed(means, count), trimmed(pairs, count)
        return Cycles(ranges, means, counts, pairs.astype(INTP, copy=False), residue)

    def _push(self, values: NDArray, indices: NDArray, origin: int = 0) -> None:
        """Count samples that have these `indices`, or with NO_INDICES those from `origin` on."""
        if len(values) > _POINTS_PER_CALL:
            for start in range(0, len(values), _POINTS_PER_CALL):
                part = slice(start, start + _POINTS_PER_CALL)
                self._push(values[part], indices[part], origin + start)
            return
        values = values.astype(FLOAT64, copy=False)
        values.setflags(write=False)  # Numba would compile once more for a writable array.
        depth = self._depth
        self._stack = self._with_room(self._stack, depth, depth + len(values))
        stack, stack_indices = self._stack
        end = _append_turning_points(
            values, indices, origin, self._split, stack, stack_indices, depth
        )
        self._columns = self._with_room(self._columns, self._count, self._count + end // 2)
        settled = depth - 1 if depth else 0  # The last point may just have been replaced.
        self._depth, self._count = _close_cycles(
            stack, stack_indices, settled, end, self._threshold, self._columns, self._count
        )

    def _write(self, values: NDArray, indices: NDArray, step: int) -> None:
        for start in range(0, len(values), _POINTS_PER_CALL):
            stop = min(start + _POINTS_PER_CALL, len(values) - 1)
            needed = self._count + (stop - start) // step + 1
            self._columns = self._with_room(self._columns, self._count, needed)
            self._count = _write_cycles(
                values, indices, start, stop, step, self._threshold, self._columns, self._count
            )

    def _with_room(self, arrays: tuple[NDArray, ...], used: int, needed: int) -> Any:
        """The arrays if they have `needed` rows, or else their `used` rows in longer ones."""
        if needed <= len(arrays[0]):
            return arrays
        at_worst = min(self._length // 2, _LARGE_BUFFER) if needed > _SMALL_BUFFER else 0
        return buffers.grown(arrays, used, needed, max(at_worst, 2 * needed))


def _find_in_part(
    source: Source, origin: int, first: int, finders: list[_InnerCycles], k: int
) -> None:
    start = (first + k) * _SAMPLES_PER_PART
    finders[k].find(source.read(start, min(start + _SAMPLES_PER_PART, len(source))), origin + start)


def _each_piece_twice(values: NDArray, indices: NDArray) -> Points:
    """For example, 1 9 NaN 2 8 becomes 1 9 1 9 NaN 2 8 2 8."""
    is_gap = np.isnan(values)
    places = np.concatenate([np.arange(len(values)), np.flatnonzero(~is_gap)])
    pieces = np.cumsum(is_gap)[places]
    places = places[np.argsort(pieces, kind="stable")]
    return values[places], indices[places]


@entry
def _estimate_off_slopes(samples: NDArray) -> int:
    """About how many samples lie on no slope."""
    count = 0
    for start in range(WORD, len(samples), _WORDS_PER_LOOK * WORD):
        count += count_bits(_off_slopes(samples, start))
    return _WORDS_PER_LOOK * count


@inlined
def _off_slopes(samples: NDArray, start: int) -> int:
    """A bit for each of the WORD samples from `start` on that may be a turning point.

    Those on a slope, strictly between their neighbours, cannot be. Near an end, all bits are set.
    """
    if start == 0 or start + WORD >= len(samples):
        return first_bits(len(samples) - start)
    own = at(address(samples), start)
    rises_after, falls_after = less(own, at(own, 1)), less(at(own, 1), own)
    rises_before = rises_after << uint64(1) | uint64(samples[start - 1] < own[0])
    falls_before = falls_after << uint64(1) | uint64(samples[start - 1] > own[0])
    return ~((rises_before & rises_after) | (falls_before & falls_after))


@entry
def _append_turning_points(
    samples: NDArray,
    sample_indices: NDArray,
    origin: int,
    split: bool,
    values: NDArray,
    indices: NDArray,
    depth: int,
) -> int:
    """Continue the turning points `values[:depth]`, and return how many there are then.

    The latest sample counts as one until the record goes on in the same direction. A NaN is
    skipped, unless gaps `split` the record: then one NaN is kept after each piece.
    """
    b = values[depth - 2] if depth >= 2 else math.nan
    c = values[depth - 1] if depth >= 1 else math.nan
    for start in range(0, len(samples), WORD):
        waiting = _off_slopes(samples, start)
        while waiting:
            k = uint64(start + lowest_bit(waiting))
            waiting &= waiting - uint64(1)
            d = samples[k]
            if d == c or (math.isnan(d) and (math.isnan(c) or not split)):
                continue
            goes_on = ((b < c) & (c < d)) | ((b > c) & (c > d))
            depth -= goes_on  # Then c is no turning point, and d takes its place.
            values[uint64(depth)] = d
            indices[uint64(depth)] = sample_indices[k] if len(sample_indices) else origin + int64(k)
            b, c = c, d
            depth += 1
    return depth


@entry
def _close_cycles(
    stack: NDArray,
    stack_indices: NDArray,
    depth: int,
    end: int,
    threshold: float,
    columns: _Columns,
    count: int,
) -> tuple[int, int]:
    """Push the turning points `stack[depth:end]` on the residue `stack[:depth]`.

    Returns the new depth and count of cycles. No cycle reaches across a NaN, since every comparison
    with it is false.
    """
    values, indices = address(stack), address(stack_indices)
    for k in range(depth, end):
        d = values[k]
        while depth >= 3:
            a, b, c = values[depth - 3], values[depth - 2], values[depth - 1]
            is_1324 = (a <= c) & (c < b) & (b <= d)
            is_4231 = (a >= c) & (c > b) & (b >= d)
            if not (is_1324 | is_4231):
                break
            i, j = indices[depth - 2], indices[depth - 1]
            count += _write_cycle(b, c, i, j, threshold, columns, count)
            depth -= 2
        values[depth] = d
        indices[depth] = indices[k]
        depth += 1
    return depth, count


@inlined
def _write_cycle(
    b: float, c: float, i: int, j: int, threshold: float, columns: _Columns, row: int
) -> bool:
    """Write the cycle between the samples `i` and `j`, and return whether it is large enough.

    The range is NaN if b or c is a gap, and then exceeds no threshold.
    """
    ranges = address(columns[_RANGES])
    means = address(columns[_MEANS])
    pairs = address(columns[_PAIRS])
    ranges[row] = abs(b - c)
    means[row] = b / 2 + c / 2  # The sum might overflow.
    pairs[2 * row], pairs[2 * row + 1] = min(i, j), max(i, j)
    return abs(b - c) > threshold


@entry
def _write_cycles(
    ends: NDArray,
    end_indices: NDArray,
    start: int,
    stop: int,
    step: int,
    threshold: float,
    columns: _Columns,
    count: int,
) -> int:
    """Write a cycle from each of `ends[start:stop:step]` to the next. Return the new count."""
    values, indices = address(ends), address(end_indices)
    for k in range(start, stop, step):
        b, c = float64(values[k]), float64(values[k + 1])
        count += _write_cycle(b, c, indices[k], indices[k + 1], threshold, columns, count)
    return count


class _InnerCycles:
    """Finds cycles in up to `length` samples of `dtype` at a time.

    After `find`, `found` has an item for each piece that was reduced: its start and stop in
    `samples`, the low and the high end of each cycle, in turn, and its residue. The next call
    overwrites the ends, because a new buffer for each call can double the time.
    """

    def __init__(self, dtype: np.dtype, options: Options, length: int) -> None:
        # With a threshold, the reducer might drop points of the residue.
        self._rows = _RowsOfCycles(dtype, options.but(min_persistence=0), length, indices=True)

    def find(self, signal: Signal, origin: int) -> None:
        """Reduce samples whose indices start at `origin`, except short pieces between gaps."""
        self.samples = float_samples(signal)
        self.origin = origin
        self._rows.count = 0
        is_split = self._rows.options.nan_policy == "split"
        self.found: list[tuple[int, int, Points, Points]] = []
        for start, stop in _long_pieces(self.samples) if is_split else [(0, len(signal))]:
            piece = Signal(self.samples[start:stop], name=signal.name, origin=signal.origin + start)
            self.found.append((start, stop, *self._ends_and_residue(piece, origin + start)))

    def _ends_and_residue(self, piece: Signal, origin: int) -> tuple[Points, Points]:
        rows = self._rows
        first = rows.count
        start = empty_residue(rows.dtype, indices=True, is_open=True)
        residue = reduce(piece, rows, start, origin)
        values, indices = (column[first : rows.count].ravel() for column in (rows.bars, rows.pairs))
        # To the reducer a flat stretch rises, so it names the last sample of a flat top. Most
        # unrounded signals have none, and finding that out is cheaper than visiting each top.
        x = piece.values
        if rows.options.nan_policy == "omit" or (x[1:] == x[:-1]).any():
            _move_to_first_sample(indices[1:], step=2, samples=x, origin=origin)
            _move_to_first_sample(residue.indices, step=1, samples=x, origin=origin)
        return (values, indices), (residue.keys, residue.indices)


class _RowsOfCycles(Rows):
    @property
    def output(self) -> OutputArrays:
        return output_arrays(
            self.bars, self.pairs, self.threshold, negate=False, later_is_extreme=True
        )


def _long_pieces(samples: NDArray) -> list[list[int]]:
    """The start and stop of each piece between NaNs that has _REDUCER_FROM samples or more."""
    gaps = np.concatenate([[-1], np.flatnonzero(np.isnan(samples)), [len(samples)]])
    before = np.flatnonzero(np.diff(gaps) > _REDUCER_FROM)
    return np.column_stack([gaps[before] + 1, gaps[before + 1]]).tolist()


@entry
def _move_to_first_sample(indices: NDArray, step: int, samples: NDArray, origin: int) -> None:
    """Move every `step`-th index back to the start of its flat stretch, which may contain NaNs."""
    x = address(samples)
    moved = address(indices)
    for k in range(0, len(indices), step):
        i = moved[k] - origin
        level = x[i]
        while i > 0 and not (x[i - 1] < level or x[i - 1] > level):
            i -= 1
            if x[i] == level:
                moved[k] = origin + i
