"""Reducing the parts of one signal independently, and joining what is left of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.containers import as_signal
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, INT64, NONE_MISSING
from .._kernels.reducer import CIRCLE
from .buffers import NO_PAIRS
from .compute import loop_of_residue
from .reducer import Reducer, Residue
from .rows import ranking

Rows = tuple[NDArray, NDArray]  # bars and pairs
# A part that is rejected passes its error up the tree, whose root raises the leftmost one.
Leftover = Residue | ValueError


class Plan(NamedTuple):
    """One computation. Its methods are the tasks of a tree, and run in any process."""

    options: Options
    key_type: str
    returns_indices: bool

    def _reducer(self, is_whole: bool) -> Reducer:
        dtype = next(dtype for dtype in (FLOAT32, FLOAT64, INT64) if dtype.name == self.key_type)
        options, wanted = self.options, self.returns_indices
        if options.dimension:
            options = options.but(min_persistence=np.inf)
        reducer = Reducer(dtype, options, options.sort or not wanted, options.sort or wanted)
        if options.dimension or not is_whole:
            reducer.mode |= CIRCLE  # both ends stay open
        return reducer

    def reduce(self, origin: int, chunk: Any) -> tuple[Rows, Leftover]:
        """Reduce the samples from index `origin` on."""
        reducer = self._reducer(is_whole=False)
        reducer.position = origin
        try:
            signal = as_signal(chunk, origin=origin)
            if reducer.dtype is not INT64:
                signal.require_floats()
            reducer.consume_signal(signal, close=False)
        except ValueError as error:
            return self._reducer(is_whole=False).take(), error
        return reducer.take(), reducer.residue()

    def join(self, is_whole: bool, *leftovers: Leftover) -> tuple[Rows, Leftover]:
        """Reduce the residues of consecutive parts, read as one signal."""
        reducer, residues = self._reducer(is_whole), []
        for leftover in leftovers:
            if isinstance(leftover, ValueError):
                if is_whole:
                    raise leftover
                return reducer.take(), leftover
            residues.append(leftover)
        length = residues[-1].length
        keys = np.concatenate([residue.keys for residue in residues])
        keys.setflags(write=False)
        gaps = np.concatenate([np.arange(len(r.keys)) == r.floor - 1 for r in residues])

        def read(start: int, stop: int, threads: int) -> tuple[NDArray, NDArray]:
            return keys[start:stop], gaps[start:stop] if gaps[start:stop].any() else NONE_MISSING

        reducer.consume(read, len(keys), close=False)
        # The reducer counted the samples of `keys`; these are their places in the signal.
        indices = np.concatenate([residue.indices for residue in residues])
        bars, pairs = reducer.take()
        own = reducer.residue()
        if own.floor:
            own.indices[own.floor - 1 : own.floor] = 0
        own = own._replace(
            indices=indices[own.indices], minimum_indices=indices[own.minimum_indices]
        )
        finished = [*residues, own]
        joined = own._replace(
            minimum_keys=np.concatenate([residue.minimum_keys for residue in finished]),
            minimum_indices=np.concatenate([residue.minimum_indices for residue in finished]),
            length=length,
        )
        return (bars, indices[pairs]), joined

    def close(self, residue: Residue) -> Rows:
        """The last rows, from the residue of the whole signal."""
        if self.options.dimension:
            return loop_of_residue(residue.keys, residue.floor > 0, self.options), NO_PAIRS
        reducer = self._reducer(is_whole=True)
        reducer.resume(residue)
        reducer.close()
        return reducer.take()

    def result(self, length: int, *parts: Rows) -> NDArray:
        """One block of the output. With `sort`, `parts` are all the rows there are."""
        bars, pairs = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        rows = pairs.astype(np.intp, copy=False) if self.returns_indices else bars
        if self.options.sort and not self.options.dimension:
            return rows[ranking(bars, pairs, length)]
        return rows
