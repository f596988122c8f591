"""Reading an array on disk or in chunks, which is never in memory as a whole."""

from __future__ import annotations

import threading
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate
from numbers import Integral
from typing import Any

import numpy as np

from .containers import as_signal, unwrap
from .protocols import defines, is_stored, traits_of, without_wrappers
from .signal import Signal, check_shape, float_type

_SAMPLES_PER_PART = 2**20  # This many are loaded at once, unless a single chunk has more.
_PARTS_KEPT = 3  # No more are kept, even if blocks are skipped or read in no order.
_FEW_PARTS = 3  # Repeating the work for this many parts is cheap.


def as_source(x: Any, name: str = "x", advice: str = "") -> Signal | StoredSignal:
    """As `as_signal`, but an array on disk or in chunks stays there until a block is read."""
    if type(x) is np.ndarray and x.ndim == 1 and not x.dtype.hasobject:
        return Signal(x, name=name)
    if not (isinstance(x, (np.ndarray, list)) or traits_of(x).is_column):
        bare = without_wrappers(x)
        if is_stored(bare):
            check_shape(bare.shape, name, advice)
            if _can_read_in_parts(bare):
                return StoredSignal(bare, name)
    return as_signal(x, name, advice=advice)


class StoredSignal:
    """A `Source` for a 1-D array that loads or computes its samples when it is sliced.

    Slicing decodes whole chunks, so the array is loaded in parts that end where a chunk does. A
    part is kept until all of it has been read. `sample_type` is the dtype of every block's values.
    """

    def __init__(self, array: Any, name: str) -> None:
        self.name = name
        self._array = array
        self._starts = _part_starts(array)
        self._lock = threading.Lock()  # It guards the array too, since few file formats do.
        first = self._load(0)  # The declared dtype may be that of packed samples, as in netCDF.
        self._parts = {0: _Part(first, unread=len(first))}
        self.sample_type = first.values.dtype
        self.dtype = float_type(self.sample_type, name)

    def __len__(self) -> int:
        return self._starts[-1]

    def read(self, start: int, stop: int) -> Signal:
        """A copy of a block, which keeps no part alive."""
        stop = max(start, min(stop, len(self)))
        block = Signal(np.empty(stop - start, self.sample_type), name=self.name, origin=start)
        with self._lock:
            while start < stop:
                start = self._copy_from_part(block, start, stop)
        return block

    def _copy_from_part(self, block: Signal, start: int, stop: int) -> int:
        """Fill the block from `start` on, up to the end of one part; return how far that is."""
        number = bisect_right(self._starts, start) - 1
        first = self._starts[number]
        stop = min(stop, self._starts[number + 1])
        part = self._part(number)
        wanted = part.samples[start - first : stop - first]
        place = slice(start - block.origin, stop - block.origin)
        block.values[place] = wanted.values
        if wanted.mask is not None:
            if block.mask is None:
                block.mask = np.zeros(len(block), bool)
            block.mask[place] = wanted.mask
        part.unread -= len(wanted)
        if part.unread <= 0:
            del self._parts[number]
        return stop

    def _part(self, number: int) -> _Part:
        if number not in self._parts:
            if len(self._parts) == _PARTS_KEPT:
                del self._parts[next(iter(self._parts))]  # the oldest
            samples = self._load(number)
            if not np.can_cast(samples.values.dtype, self.sample_type, "equiv"):
                raise TypeError(
                    f"{self.name} has chunks of different types: {self.sample_type} at first, "
                    f"{samples.values.dtype} from index {samples.origin}; convert them to one"
                )
            self._parts[number] = _Part(samples, unread=len(samples))
        return self._parts[number]

    def _load(self, number: int) -> Signal:
        start, stop = self._starts[number : number + 2]
        values, mask = unwrap(self._array[start:stop], self.name)
        if values.shape != (stop - start,):
            raise ValueError(
                f"{self.name}[{start}:{stop}] has shape {values.shape}, not ({stop - start},)"
            )
        return Signal(values, mask, self.name, start)


def _part_starts(array: Any) -> list[int]:
    """Where each part starts, and the length of the array."""
    length = int(array.shape[0])
    sizes = _chunk_sizes(array)
    if isinstance(sizes, Integral):
        size = int(sizes)
        chunks_per_part = max(1, _SAMPLES_PER_PART // size)
        return [*range(0, length, chunks_per_part * size), length]
    starts = [0]
    previous = 0
    for end in accumulate(sizes):
        if end - starts[-1] > _SAMPLES_PER_PART and starts[-1] < previous < end:
            starts.append(previous)
        previous = end
    return [*starts, length]


def _chunk_sizes(array: Any) -> Any:
    """The size of all chunks, or a tuple with that of each; 1 if the array has none."""
    sizes: Any
    if traits_of(array).is_labelled:
        sizes = list(getattr(array, "encoding", {}).get("preferred_chunks", {}).values())
        sizes = [max(size) if isinstance(size, tuple) else size for size in sizes]
    elif defines(array, "chunking"):
        sizes = array.chunking()
    else:
        sizes = getattr(array, "chunks", None) or getattr(array, "chunkshape", None)
    return sizes[0] if isinstance(sizes, (list, tuple)) and sizes else 1


@dataclass
class _Part:
    samples: Signal
    unread: int


def _can_read_in_parts(array: Any) -> bool:
    """Whether the 1-D `array` has a known length, machine numbers, and independent parts."""
    if not isinstance(array.shape[0], Integral) or array.shape[0] == 0:
        return False
    if getattr(getattr(array, "dtype", None), "kind", "f") not in "biuf":
        return False
    return not (traits_of(array).is_task_graph and _repeats_work(array))


def _repeats_work(array: Any) -> bool:
    """Whether each part of a Dask array would compute the others again, as for `x - x.mean()`."""
    parts = len(_part_starts(array)) - 1
    if parts <= _FEW_PARTS:  # The test below needs more, since neighbours may share tasks anyway.
        return False
    from dask.optimization import cull  # Dask is loaded already, since it made the array.

    graph = dict(array.__dask_graph__())
    chunks = array.__dask_keys__()
    first, middle = (cull(graph, [chunk])[0] for chunk in (chunks[0], chunks[len(chunks) // 2]))
    # Chunks have tuples for keys. The file that they all come from has a string.
    return any(isinstance(key, tuple) for key in first.keys() & middle.keys())
