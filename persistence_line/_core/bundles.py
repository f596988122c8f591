"""The named bundles of raw pointers that kernels hand to each other.

Kernels order *keys*: the samples, flipped if the signal is read upside down. A null pointer
stands for a column that is not wanted, so one compiled reducer serves values, indices or both.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.decorators import inlined, pasted
from .._jit.pointers import Pointer, address, at, null_like, pointer_like, present, skip

NO_GAP = -1


class Samples(NamedTuple):
    """Input. Sample k has the index `indices[k]`, or `position + k` if that pointer is null."""

    values: Pointer
    indices: Pointer
    length: int
    position: int
    negate: bool


class Buffer(NamedTuple):
    """A sequence of keys, and their indices in the signal (or null)."""

    keys: Pointer
    indices: Pointer


class Output(NamedTuple):
    """Where bars longer than `threshold` go, as flat rows. One pointer may be null.

    `pairs` is null exactly when the indices of the buffers are. `negate` flips keys back to values.
    """

    bars: Pointer
    pairs: Pointer
    threshold: Any
    negate: bool


class Residue(NamedTuple):
    """What is left of some samples: `stack[:depth]`, and `minima[:pieces]`.

    If gaps cut the samples, the place `gap` of the stack stands for all from the first gap to the
    last. Before it lies the first piece, closed on its right; after it the last, closed on its
    left. Of each piece in between only its minimum is left. Otherwise `gap` is NO_GAP.
    """

    stack: Buffer
    minima: Buffer
    depth: int
    gap: int
    pieces: int


@pasted
def new_buffer(size: int, keys: Pointer, has_indices: bool) -> tuple[Buffer, NDArray]:
    """Room for keys of that type, and the one array that holds it, for `keep_alive`."""
    memory = np.empty(2 * size if has_indices else size, np.int64)
    start = address(memory)
    indices = at(start, size) if has_indices else null_like(start)
    return Buffer(pointer_like(keys, start), indices), memory


@inlined
def part(samples: Samples, start: int, stop: int) -> Samples:
    values, indices, _, position, negate = samples
    return Samples(at(values, start), skip(indices, start), stop - start, position + start, negate)


@inlined
def index_of(samples: Samples, k: int) -> int:
    return samples.indices[k] if present(samples.indices) else samples.position + k


@inlined
def copy_sample(target: Buffer, place: int, samples: Samples, k: int) -> None:
    """Copy a sample as it is, not flipped."""
    target.keys[place] = samples.values[k]
    if present(target.indices):
        target.indices[place] = index_of(samples, k)


@inlined
def copy_item(target: Buffer, place: int, source: Buffer, k: int) -> None:
    target.keys[place] = source.keys[k]
    if present(target.indices):
        target.indices[place] = source.indices[k]
