"""Reducing the parts of one signal independently, and joining what is left of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine.reducer import ResidueArrays, Rows, close, empty_residue, join, reduce
from .._engine.sorting import sorted_rows
from .._input.containers import as_signal
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, INT64

Found = tuple[NDArray, NDArray]  # bars and pairs
# A part that is rejected passes its error up the tree, whose root raises the leftmost one.
Leftover = ResidueArrays | ValueError


class Plan(NamedTuple):
    """One computation. Its methods are the tasks of a tree: they run in any process, any number
    of times, and so leave their arguments as they are."""

    options: Options
    key_type: str
    returns_indices: bool

    def _rows(self, length: int) -> Rows:
        dtype = next(dtype for dtype in (FLOAT32, FLOAT64, INT64) if dtype.name == self.key_type)
        values = self.options.sort or not self.returns_indices
        indices = self.options.sort or self.returns_indices
        return Rows(dtype, self.options, length, values=values, indices=indices)

    def reduce(self, origin: int, chunk: Any) -> tuple[Found, Leftover]:
        """Reduce the samples from index `origin` on."""
        try:
            signal = as_signal(chunk, origin=origin)
            rows = self._rows(len(signal))
            if rows.dtype is not INT64:
                signal.require_floats()
            start = empty_residue(rows.dtype, rows.has_indices, is_open=True)
            residue = reduce(signal, rows, start, origin)
        except ValueError as error:
            return self._rows(length=0).take(), error
        return rows.take(), residue.copy(rows.dtype)

    def join(self, is_whole: bool, *leftovers: Leftover) -> tuple[Found, Leftover]:
        """Join the residues of consecutive parts."""
        rows = self._rows(length=0)
        joined = empty_residue(
            rows.dtype, rows.has_indices, is_open=self.options.periodic or not is_whole
        )
        for leftover in leftovers:
            if isinstance(leftover, ValueError):
                if is_whole:
                    raise leftover
                return self._rows(length=0).take(), leftover
            joined = join(joined, leftover.copy(rows.dtype), rows)
        return rows.take(), joined.copy(rows.dtype)

    def close(self, length: int, residue: ResidueArrays) -> Found:
        """The last rows, from the residue of the whole signal."""
        rows = self._rows(residue.depth)
        close(residue.copy(rows.dtype), rows, length)
        return rows.take()

    def result(self, length: int, *parts: Found) -> NDArray:
        """One block of the output. With `sort`, `parts` are all the rows there are."""
        bars, pairs = parts[0]
        if self.options.sort:
            bars, pairs = map(np.concatenate, zip(*parts, strict=True))
            bars, pairs = sorted_rows(bars, pairs, length, indices=self.returns_indices)
        return pairs.astype(np.intp, copy=False) if self.returns_indices else bars
