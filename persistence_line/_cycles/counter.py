"""A count in progress: the cycles and the residue so far. `rainflow` and the stream share it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import buffers, threads
from .._input.floats import require_usable, with_nans
from .._input.limits import round_down
from .._input.options import Options, check_choice
from .._input.signal import FLOAT64, INT64, Source
from .four_point import Points, append_turning_points, close_cycles, write_cycles
from .inner_cycles import LONG, InnerCycles

ResidueRule = Literal["half", "repeat", "keep"]

NO_POINTS: Points = np.empty(0, FLOAT64), np.empty(0, INT64)
_NO_CYCLES = np.empty(0, FLOAT64), np.empty(0, FLOAT64), np.empty((0, 2), INT64)

# Samples that one thread reduces at a time, few enough for their cycles to stay in the cache. The
# number is fixed, so that `workers` cannot change the order of the cycles.
READ_AT_ONCE = 1 << 18
# Points for one kernel call. Room for the worst case is reserved only this far ahead.
_PER_CALL = 1 << 15
_SMALL_BUFFER, _LARGE_BUFFER = 1 << 16, 1 << 25  # rows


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


def check_residue_rule(rule: ResidueRule) -> None:
    check_choice("residue", rule, ("half", "repeat", "keep"))


class CycleCounter:
    """Counts the cycles of about `length` samples that follow `residue`, which it never writes."""

    def __init__(self, options: Options, length: int, residue: Points = NO_POINTS) -> None:
        self._options, self._length = options, length
        self._threshold = round_down(options.min_persistence)
        self._split = options.nan_policy == "split"
        # These arrays have no room left, so they are replaced before a kernel writes to them.
        self._stack, self._depth = residue, len(residue[0])
        self._columns, self._count = _NO_CYCLES, 0

    @property
    def residue(self) -> Points:
        values, indices = self._stack
        return values[: self._depth], indices[: self._depth]

    def add(self, source: Source, origin: int = 0) -> None:
        """Check and count samples whose indices start at `origin`."""
        length = len(source)
        if length < LONG:
            signal = source.read(0, length)
            require_usable(signal, self._options.nan_policy)
            self._push_samples(with_nans(signal, FLOAT64), origin)
            return
        if not self._threshold:  # The cycles will be many, so spare them the copies of growing.
            self._columns = self._with_room(
                self._columns, self._count, min(length, READ_AT_ONCE) // 2
            )
        parts = -(-length // READ_AT_ONCE)
        finders = [
            InnerCycles(source.dtype, self._options, min(length, READ_AT_ONCE))
            for _ in range(threads.thread_count(self._options.workers, parts))
        ]
        for first in range(0, parts, len(finders)):
            busy = finders[: parts - first]
            threads.run(partial(_find_in_part, source, origin, first, busy), len(busy), len(busy))
            for finder in busy:
                self._add_found(finder)

    def _add_found(self, finder: InnerCycles) -> None:
        """Count a part in the order of time. Samples that the reducer skipped are pushed."""
        samples, origin, done = finder.samples, finder.origin, 0
        for start, stop, ends, residue in finder.found:
            self._push_samples(samples[done:start], origin + done)
            self._write(ends, step=2)
            self._push(residue)
            done = stop
        self._push_samples(samples[done:], origin + done)

    def cycles(self, rule: ResidueRule = "keep") -> Cycles:
        """End the count: the closed cycles, and then those that `rule` makes of the residue."""
        residue, closed = self.residue, self._count
        residue_indices = residue[1].astype(np.intp)
        if rule == "half":
            self._write(residue, step=1)
        elif rule == "repeat":
            # A residue that follows itself closes the cycles of one more repetition.
            self._stack, self._depth = NO_POINTS, 0
            self._push(_each_piece_twice(residue))
        ranges, means, pairs = (buffers.trimmed(column, self._count) for column in self._columns)
        counts = np.ones(self._count)
        if rule == "half":
            counts[closed:] = 0.5
        return Cycles(ranges, means, counts, pairs.astype(np.intp, copy=False), residue_indices)

    def _push_samples(self, samples: NDArray, origin: int) -> None:
        self._push((samples, np.arange(origin, origin + len(samples), dtype=INT64)))

    def _push(self, samples: Points) -> None:
        for values, indices in _for_each_call(samples, overlap=0):
            values = values.astype(FLOAT64, copy=False)
            values.setflags(write=False)  # Numba would compile once more for a writable array.
            self._stack = self._with_room(self._stack, self._depth, self._depth + len(values))
            end = append_turning_points((values, indices), self._split, self._stack, self._depth)
            self._columns = self._with_room(self._columns, self._count, self._count + end // 2)
            settled = max(self._depth - 1, 0)  # The last point may just have been replaced.
            self._depth, self._count = close_cycles(
                self._stack, settled, end, self._threshold, self._columns, self._count
            )

    def _write(self, ends: Points, step: int) -> None:
        for part in _for_each_call(ends, overlap=1):
            needed = self._count + len(part[0]) // step
            self._columns = self._with_room(self._columns, self._count, needed)
            self._count = write_cycles(part, step, self._threshold, self._columns, self._count)

    def _with_room(self, arrays: tuple[NDArray, ...], used: int, needed: int) -> Any:
        """The arrays if they have `needed` rows, or else their `used` rows in longer ones."""
        if needed <= len(arrays[0]):
            return arrays
        at_worst = min(self._length // 2, _LARGE_BUFFER) if needed > _SMALL_BUFFER else 0
        return buffers.grown(arrays, used, needed, max(at_worst, 2 * needed))


def _find_in_part(
    source: Source, origin: int, first: int, finders: list[InnerCycles], k: int
) -> None:
    start = (first + k) * READ_AT_ONCE
    finders[k].find(source.read(start, min(start + READ_AT_ONCE, len(source))), origin + start)


def _for_each_call(points: Points, overlap: int) -> Iterator[Points]:
    values, indices = points
    for start in range(0, len(values), _PER_CALL):
        stop = start + _PER_CALL + overlap
        yield values[start:stop], indices[start:stop]


def _each_piece_twice(residue: Points) -> Points:
    """For example, 1 9 NaN 2 8 becomes 1 9 1 9 NaN 2 8 2 8."""
    values, indices = residue
    is_gap = np.isnan(values)
    places = np.concatenate([np.arange(len(values)), np.flatnonzero(~is_gap)])
    pieces = np.cumsum(is_gap)[places]
    places = places[np.argsort(pieces, kind="stable")]
    return values[places], indices[places]
