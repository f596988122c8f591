"""Signals on disk, of which `find_peaks` holds only a block at a time."""

import mmap
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.containers import as_signal, as_source
from .._input.floats import float_samples
from .._input.signal import FLOAT64, Signal, Source

BLOCK_LENGTH = 1 << 18  # samples


class StoredSamples:
    """Stands in for `float_samples(source, negate)`, and reads only what is indexed.

    It is also a `Source` of those floats.
    """

    def __init__(self, source: Source, negate: bool) -> None:
        self.source, self.negate, self.dtype = source, negate, source.dtype

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, selection: slice | NDArray) -> NDArray:
        """The samples of a slice without a step, or those at an array of indices."""
        if isinstance(selection, slice):
            start, stop, _ = selection.indices(len(self))
            return float_samples(self.source.read(start, stop), self.negate)
        order = np.argsort(selection, kind="stable")
        indices, values = selection[order], np.empty(len(selection), self.dtype)
        for start, block, rows in blocks_holding(self, indices):
            values[order[rows]] = block[indices[rows] - start]
        return values

    def read(self, start: int, stop: int) -> Signal:
        return Signal(self[start:stop], origin=start)


# Floats with NaN for a missing sample, in which valleys have become peaks.
Samples = NDArray | StoredSamples


class Backwards:
    """A `Source` of stored samples in reverse order. Its errors count from their start."""

    def __init__(self, samples: StoredSamples) -> None:
        self.samples, self.dtype = samples, samples.dtype

    def __len__(self) -> int:
        return len(self.samples)

    def read(self, start: int, stop: int) -> Signal:
        return self.samples.read(len(self) - stop, len(self) - start).reversed()


def as_samples(x: Any, negate: bool, advice: str, may_stay_on_disk: bool) -> Any:
    """The `Samples` of ±x: an array, unless `x` is long and on disk, and may stay there.

    `advice` ends the error if `x` holds several signals.
    """
    is_short_array = type(x) is np.ndarray and x.ndim == 1 and len(x) <= BLOCK_LENGTH
    if is_short_array and x.dtype is FLOAT64 and x.flags.carray and not negate:
        samples = x.view()  # The lines below do the same, but add a tenth to a short call.
        samples.setflags(False)
        return samples
    source = as_source(x, "x", advice) if may_stay_on_disk else as_signal(x, "x", 0, advice)
    if may_stay_on_disk and len(source) > BLOCK_LENGTH and not _is_in_memory(source):
        return StoredSamples(source, negate)
    return float_samples(source if type(source) is Signal else source.read(0, len(source)), negate)


def _is_in_memory(source: Source) -> bool:
    if not isinstance(source, Signal):
        return False
    owner: Any = source.values
    while isinstance(owner, (np.ndarray, memoryview)):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return not isinstance(owner, mmap.mmap)


def blocks_holding(samples: Samples, indices: NDArray) -> Iterator[tuple[int, NDArray, slice]]:
    """Each block that holds some of the rising `indices`: its start, its samples, and which."""
    first = 0
    while first < len(indices):
        start = int(indices[first]) // BLOCK_LENGTH * BLOCK_LENGTH
        stop = int(np.searchsorted(indices, start + BLOCK_LENGTH))
        yield start, samples[start : start + BLOCK_LENGTH], slice(first, stop)
        first = stop


def blocks_of(samples: Samples, indices: range) -> Iterator[tuple[range, NDArray]]:
    """Neighbouring `indices`, rising or falling, in blocks: the indices and samples of each."""
    for done in range(0, len(indices), BLOCK_LENGTH):
        part = indices[done : done + BLOCK_LENGTH]
        lowest = min(part[0], part[-1])
        yield part, samples[lowest : lowest + len(part)][:: part.step]
