"""The samples as the functions for peaks read them: a long signal a block at a time."""

import mmap
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import BLOCK
from .._input.signal import FLOAT64, Signal, Source, float_samples
from .._input.stored import as_source


def as_samples(x: Any, negate: bool, advice: str = "") -> Any:
    """The `FloatSamples` of ±x: an array, unless they are more than a block. `[:]` then loads them.

    `advice` ends the error if `x` holds several signals.
    """
    is_one_block = type(x) is np.ndarray and x.ndim == 1 and len(x) <= BLOCK
    if is_one_block and x.dtype is FLOAT64 and x.flags.carray and not negate:
        samples = x.view()  # The lines below do the same, but add a tenth to a short call.
        samples.setflags(write=False)
        return samples
    return samples_of(as_source(x, advice=advice), negate)


def samples_of(source: Source, negate: bool) -> Any:
    """The same for samples that are checked already."""
    if len(source) > BLOCK:
        return BlockSamples(source, negate)
    signal = source if type(source) is Signal else source.read(0, len(source))
    return float_samples(signal, negate)


class BlockSamples:
    """Stands in for `float_samples(source, negate)`, and reads only what is indexed.

    It is also a `Source` of those floats.
    """

    def __init__(self, source: Source, negate: bool) -> None:
        self.source = source
        self.negate = negate
        self.dtype = source.dtype

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, selection: slice | NDArray) -> NDArray:
        """The samples of a slice without a step, or those at an array of indices."""
        if isinstance(selection, slice):
            start, stop, _ = selection.indices(len(self))
            return float_samples(self.source.read(start, stop), self.negate)
        values = np.empty(len(selection), self.dtype)
        for start, block, rows in blocks_holding(self, selection):
            values[rows] = block[selection[rows] - start]
        return values

    def read(self, start: int, stop: int) -> Signal:
        return Signal(self[start:stop], origin=start)

    def is_in_memory(self) -> bool:
        if not isinstance(self.source, Signal):
            return False
        owner: Any = self.source.values
        while isinstance(owner, (np.ndarray, memoryview)):
            owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
        return not isinstance(owner, mmap.mmap)


# Floats with NaN for a missing sample, in which valleys have become peaks.
FloatSamples = NDArray | BlockSamples


def blocks_holding(
    samples: FloatSamples, indices: NDArray
) -> Iterator[tuple[int, NDArray, NDArray]]:
    """Each block that holds some of the `indices`: its start, its samples, and which they are."""
    if not len(indices):
        return
    numbers = indices // BLOCK
    order = np.argsort(numbers, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        start = int(numbers[rows[0]]) * BLOCK
        yield start, samples[start : start + BLOCK], rows


def blocks_of(samples: FloatSamples, indices: range) -> Iterator[tuple[range, NDArray]]:
    """Neighbouring `indices`, rising or falling, in blocks: the indices and samples of each."""
    for done in range(0, len(indices), BLOCK):
        part = indices[done : done + BLOCK]
        lowest = min(part[0], part[-1])
        yield part, samples[lowest : lowest + len(part)][:: part.step]


def median_of(values: NDArray) -> float:
    """`np.median` takes ten times as long, since it selects several ranks at once."""
    middle = len(values) // 2
    values = np.partition(values, middle)
    if len(values) % 2:
        return float(values[middle])
    return float((values[:middle].max() + values[middle]) / 2)
