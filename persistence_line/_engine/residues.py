"""A residue in arrays, which grow as it does."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import NO_GAP, BufferArrays
from .._core.entries import ResidueTuple
from .._core.reducer import BLOCK
from . import buffers
from .output import Rows


class ResidueArrays(NamedTuple):
    """The `Residue` of `_core.bundles`, with arrays in place of its pointers."""

    stack: BufferArrays
    minima: BufferArrays
    depth: int
    gap_at: int
    pieces: int

    @property
    def keys(self) -> NDArray:
        return self.stack[0][: self.depth]

    @property
    def indices(self) -> NDArray:
        return self.stack[1][: self.depth]

    def flat(self) -> ResidueTuple:
        return *self.stack, *self.minima, self.depth, self.gap_at, self.pieces

    def copy(self, dtype: np.dtype) -> "ResidueArrays":
        """The same residue with keys of `dtype`, in small arrays of its own."""
        if self.gap_at != NO_GAP and dtype != self.keys.dtype:
            self.keys[self.gap_at] = 0  # No kernel writes this item, and a cast would read it.

        def copied(buffer: BufferArrays, size: int) -> BufferArrays:
            keys, indices = buffers.for_keys(size + 2, dtype, len(buffer[1]) > 0)
            keys[:size], indices[:size] = buffer[0][:size], buffer[1][:size]
            keys[size:] = indices[size:] = 0
            return keys, indices

        return ResidueArrays(
            copied(self.stack, self.depth), copied(self.minima, self.pieces), *self[2:]
        )


def no_samples(dtype: np.dtype, indices: bool, *, is_open: bool) -> ResidueArrays:
    """An empty residue. Unless `is_open` it starts with a gap, which closes a line's left end."""
    stack, minima = buffers.for_keys(2, dtype, indices), buffers.for_keys(2, dtype, indices)
    return (
        ResidueArrays(stack, minima, 0, NO_GAP, 0)
        if is_open
        else ResidueArrays(stack, minima, 1, 0, 0)
    )


def make_room(left: ResidueArrays, items: int, pieces: int, rows: Rows) -> ResidueArrays:
    """`left`, with room in it and in `rows` to join that many more items and finished pieces."""
    stack, minima, depth, _, finished = left
    rows.reserve((depth + items) // 2)
    if depth + items > len(stack[0]):
        left = left._replace(stack=_grown(stack, depth, items, rows.length))
    # A join and the close can each finish one more piece.
    if finished + pieces + 2 > len(minima[0]):
        left = left._replace(minima=_grown(minima, finished, pieces + 2, rows.length // 2))
    return left


def _grown(buffer: BufferArrays, used: int, more: int, at_worst: int) -> BufferArrays:
    # Most residues stay shallow, so a buffer gets its worst case only once it proves to be deep.
    at_worst = max(at_worst + more, 2 * (used + more)) if used >= BLOCK else 0
    return buffers.grown(buffer, used, used + more, at_worst)
