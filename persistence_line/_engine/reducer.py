"""The Python face of the reducer: it owns the buffers and feeds blocks to the kernels."""

import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, INT64, NONE_MISSING, Signal
from .._kernels.reducer import CIRCLE, CLOSE, ESSENTIAL, SPLIT, reduce_block
from .._kernels.segments import TALLY, WAVE, reduce_wave
from .._kernels.sieve import FOUND_NAN, SEGMENT, WORK
from .._kernels.simd.vectors import OVERRUN
from . import buffers as _buffers
from .buffers import NO_INDICES, NO_PAIRS, take_rows, with_room
from .threads import team

# read(start, stop, threads) gives a block of keys and its missing flags.
Read = Callable[[int, int, int], tuple[NDArray, NDArray]]

SPARE_ROWS = OVERRUN // 2 + 1
PARALLEL_FROM = 4 * SEGMENT  # shorter signals do not repay a launch
_SEGMENTS_PER_THREAD = 6
_SEGMENTS_IN_PLACE = 8  # per call, if a long signal needs no conversion that must fit the cache
_FIRST_LENGTH = SEGMENT + 8192  # until a signal outgrows this, its buffers stay small
_FILLING = 4096  # items that show a buffer will be needed at its worst-case size
_MEDIUM_FROM, _MEDIUM_TO = 4096, 2_000_000  # lengths whose buffers can stay in the heap
_NO_BARS = {dtype: np.empty((0, 2), dtype) for dtype in (FLOAT32, FLOAT64, INT64)}


class MissingSample(Exception):
    """A kernel met a NaN that was not flagged as missing."""


class Residue(NamedTuple):
    """What is left of `length` samples. The indices are empty if they are not carried."""

    keys: NDArray
    indices: NDArray
    floor: int  # if not 0, the slot before this one stands for a gap
    minimum_keys: NDArray  # of the pieces that gaps have finished
    minimum_indices: NDArray
    length: int


def kernel_mode(options: Options) -> int:
    split = options.nan_policy == "split"
    return CIRCLE * options.periodic | SPLIT * split | ESSENTIAL * options.essential


def kernel_threshold(min_persistence: Any, dtype: np.dtype) -> Any:
    """The threshold rounded down to the type of the differences, which keeps `>` exact."""
    if dtype is INT64:
        return np.uint64(int(min(min_persistence, 2**64 - 1)))
    if type(min_persistence) is float or min_persistence == 0:
        return float(min_persistence)
    rounded = float(min(min_persistence, sys.float_info.max))
    if min_persistence == math.inf:
        return math.inf
    return math.nextafter(rounded, 0) if rounded > min_persistence else rounded


class Reducer:
    """A residue, and the bars that are finished but not yet taken.

    It carries `values`, `indices` or both. `length` is that of the whole signal, if known.
    """

    def __init__(
        self,
        dtype: np.dtype,
        options: Options,
        values: bool,
        indices: bool,
        length: int | None = None,
    ) -> None:
        allocate = _buffers.allocate
        room = _FIRST_LENGTH if length is None else min(length, _FIRST_LENGTH)
        rows = (room // 2 + SPARE_ROWS, 2)
        if length is not None and _MEDIUM_FROM < length < _MEDIUM_TO:
            _buffers.widen_heap(max(16 * length, 1 << 22))  # twice the largest buffer
            rows = (length // 2 + SPARE_ROWS + 1, 2)
        self.dtype, self.options, self.is_endless = dtype, options, length is None
        self.mode = mode = kernel_mode(options)
        self.threshold = kernel_threshold(options.min_persistence, dtype)
        self.position = self.depth = self.floor = self.count = self.pieces = 0
        self.work_keys = allocate(WORK + room, dtype)
        self.stack_keys = allocate(room + 1, dtype)
        self.minimum_keys = allocate(room // 2 + 2 if mode & SPLIT else 1, dtype)
        self.bars = allocate(rows, dtype) if values else _NO_BARS[dtype]
        if indices:
            self.work_indices = allocate(WORK + room, INT64)
            self.stack_indices = allocate(room + 1, INT64)
            self.minimum_indices = allocate(len(self.minimum_keys), INT64)
            self.pairs = allocate(rows, INT64)
        else:
            self.work_indices = self.stack_indices = self.minimum_indices = NO_INDICES
            self.pairs = NO_PAIRS

    def reserve(self, samples: int, remaining: int = 0) -> None:
        """Make room for the next `samples`; a buffer that fills also fits the `remaining` ones."""
        slots, later_slots = self.depth + samples + 1, remaining if self.depth > _FILLING else 0
        later_rows = remaining // 2 + 1 if self.count + self.pieces + self.depth > _FILLING else 0
        self.stack_keys = with_room(self.stack_keys, self.depth, slots, later_slots)
        self.stack_indices = with_room(self.stack_indices, self.depth, slots, later_slots)
        rows = self.count + self.pieces + slots // 2 + SPARE_ROWS
        self.bars = with_room(self.bars, self.count, rows, later_rows)
        self.pairs = with_room(self.pairs, self.count, rows, later_rows)
        if self.mode & SPLIT:
            minima = self.pieces + samples // 2 + 2
            self.minimum_keys = with_room(self.minimum_keys, self.pieces, minima, later_rows)
            self.minimum_indices = with_room(self.minimum_indices, self.pieces, minima, later_rows)

    def feed(self, block: NDArray, missing: NDArray, close: bool) -> None:
        """Reduce a block for which there is room; with `close`, it ends the signal.

        A NaN in a block of one segment is found before anything has changed.
        """
        state = reduce_block(
            block,
            missing,
            self.position,
            self.mode | CLOSE * close,
            self.threshold,
            self.work_keys,
            self.work_indices,
            self.stack_keys,
            self.stack_indices,
            self.bars,
            self.pairs,
            self.minimum_keys,
            self.minimum_indices,
            self.depth,
            self.floor,
            self.count,
            self.pieces,
        )
        if state[0] == FOUND_NAN:
            raise MissingSample
        self.depth, self.floor, self.count, self.pieces = state
        self.position += len(block)

    def _wave_buffers(self, segments: int) -> tuple[NDArray, ...]:
        """A row for each segment. Of a column that is not carried, no rows."""

        def table(column: NDArray, width: int) -> NDArray:
            return _buffers.allocate((segments if column.size else 0, width), column.dtype)

        work = (table(column, WORK + SEGMENT) for column in (self.work_keys, self.work_indices))
        spill = (table(column, SEGMENT + 2 * OVERRUN) for column in (self.bars, self.pairs))
        return *work, *spill, np.zeros((segments, len(TALLY)), INT64), np.zeros(len(WAVE), INT64)

    def _feed_wave(self, block: NDArray, threads: int, buffers: tuple[NDArray, ...]) -> None:
        self.depth, self.count = reduce_wave(
            block,
            self.position,
            self.mode,
            threads,
            self.threshold,
            *buffers,
            self.stack_keys,
            self.stack_indices,
            self.bars,
            self.pairs,
            self.depth,
            self.floor,
            self.count,
        )
        if self.depth == FOUND_NAN:
            raise MissingSample
        self.position += len(block)

    def consume(self, read: Read, length: int, close: bool, segments: int = 1) -> None:
        """Reduce `length` samples block by block; on one thread, in blocks of `segments`."""
        with team(self.options.workers if length >= PARALLEL_FROM else 1) as threads:
            step = SEGMENT * (segments if threads == 1 else threads * _SEGMENTS_PER_THREAD)
            buffers = self._wave_buffers(step // SEGMENT) if threads > 1 else None
            start = 0
            while start < length:
                # A short first block shows, before there is much to copy, if buffers must grow.
                stop = min(start + step if start else SEGMENT, length)
                block, missing = read(start, stop, threads)
                self.reserve(stop - start, length - stop)
                if buffers and start and not missing.size:
                    self._feed_wave(block, threads, buffers)
                else:
                    self.feed(block, missing, False)
                start = stop
            if buffers:
                self._feed_wave(block[:0], threads, buffers)
        if close:
            self.close()

    def consume_signal(self, signal: Signal, close: bool) -> None:
        """Reduce a signal under the options' direction and policy for missing samples."""
        dtype, negate, length = self.dtype, self.options.superlevel, len(signal.values)
        tolerant = self.options.nan_policy != "raise"
        if not tolerant and signal.mask is not None:
            signal.require_complete()
        try:
            if length <= SEGMENT:  # one block needs no loop, and a short signal has no time for one
                if self.position or length >= len(self.stack_keys):
                    self.reserve(length)
                missing = signal.missing(0, length) if tolerant else NONE_MISSING
                self.feed(signal.keys(0, length, dtype, negate), missing, close)
                return

            def read(start: int, stop: int, threads: int) -> tuple[NDArray, NDArray]:
                missing = signal.missing(start, stop) if tolerant else NONE_MISSING
                return signal.keys(start, stop, dtype, negate), missing

            is_view = np.may_share_memory(signal.keys(0, 2, dtype, negate), signal.values)
            in_place = is_view and length >= _MEDIUM_TO and not tolerant
            self.consume(read, length, close, _SEGMENTS_IN_PLACE if in_place else 1)
            return
        except MissingSample:
            pass
        signal.require_complete()
        raise RuntimeError(f"{signal.name} was modified while it was being read")

    def close(self) -> None:
        """End the signal: the residue becomes bars, and the essential ones come last."""
        nothing = np.empty(0, self.dtype)
        nothing.setflags(write=False)
        self.reserve(0)
        self.feed(nothing, NONE_MISSING, True)

    def take(self) -> tuple[NDArray, NDArray]:
        """Hand over the finished `(bars, pairs)`. A column that is not carried is empty."""
        bars, pairs = self.bars, self.pairs
        if bars.size:
            bars, self.bars = take_rows(bars, self.count, self.is_endless)
            if self.options.superlevel and self.dtype is not INT64:
                np.negative(bars, out=bars)
        if pairs.size:
            pairs, self.pairs = take_rows(pairs, self.count, self.is_endless)
        self.count = 0
        return bars, pairs

    def take_essential(self) -> NDArray:
        """Hand over the essential bars of the pieces that gaps have finished."""
        bars = np.full((self.pieces, 2), np.inf, self.dtype)
        bars[:, 0], self.pieces = self.minimum_keys[: self.pieces], 0
        return -bars if self.options.superlevel else bars

    def residue(self) -> Residue:
        """A copy of all that the reducer holds, other than finished bars."""
        return Residue(
            self.stack_keys[: self.depth].copy(),
            self.stack_indices[: self.depth].copy(),
            self.floor,
            self.minimum_keys[: self.pieces].copy(),
            self.minimum_indices[: self.pieces].copy(),
            self.position,
        )

    def resume(self, residue: Residue) -> None:
        """Make a new reducer go on from `residue`, whose keys may be of a narrower type."""
        depth, pieces = len(residue.keys), len(residue.minimum_keys)
        self.reserve(depth + 2 * pieces)
        self.stack_keys[:depth], self.stack_indices[:depth] = residue.keys, residue.indices
        self.minimum_keys[:pieces] = residue.minimum_keys
        self.minimum_indices[:pieces] = residue.minimum_indices
        self.depth, self.floor, self.pieces = depth, residue.floor, pieces
        self.position = residue.length
