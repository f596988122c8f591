"""The named tuples of raw pointers that kernels hand to each other.

Kernels compare keys: the samples, turned upside down for superlevel sets. A null pointer stands for
a column that is not wanted, so one compiled reducer gives values, indices or both.
"""

from typing import Any, NamedTuple

from numba import boolean
from numba.extending import register_jitable
from numpy.typing import NDArray

from .._jit.decorators import inlined
from .._jit.pointers import Pointer, address, at, not_null, null_like, pointer_like, skip

NO_GAP = -1


class Samples(NamedTuple):
    """The input. Sample k has the index `indices[k]`, or `position + k` if that pointer is null.

    With `negate`, the keys are the values upside down.
    """

    values: Pointer
    indices: Pointer
    length: int
    position: int
    negate: bool


class Buffer(NamedTuple):
    """A sequence of keys, and their indices in the signal."""

    keys: Pointer
    indices: Pointer


class Output(NamedTuple):
    """Where the bars longer than `threshold` go, as rows (birth, death) of values and of indices.

    `pairs` is null exactly when the indices of the buffers are. `negate` turns keys back to values.

    Of two equal keys the earlier is lower. Rainflow counting alone sets `later_is_extreme`, under
    which the later of two equal minima is lower instead. That needs `pairs`, and no threshold.
    Equal neighbours still count as rising, so a flat maximum is its last sample.
    """

    bars: Pointer
    pairs: Pointer
    threshold: Any
    negate: bool
    later_is_extreme: bool


class Residue(NamedTuple):
    """What is left of some samples: the 2-phase shape `stack[:depth]`, and `minima[:pieces]`.

    If gaps split the samples, `stack[gap_at]` stands for everything from the first gap to the last.
    Before it lies the first piece, closed on its right, and after it the last piece, closed on its
    left. Of each piece in between, only the minimum is left. Without gaps, `gap_at` is NO_GAP.

        the samples   6 2 7 3 NaN 4 1 NaN 8 2 6 3
        the stack     6 2 | 2 6 3       | is stack[gap_at]; the gap has finished the bar (3, 7)
        the minima    1

    The left end of a line acts as a gap. So a line's residue has `gap_at` 0, from the start.
    """

    stack: Buffer
    minima: Buffer
    depth: int
    gap_at: int
    pieces: int


# From Python the same fields come as arrays, in plain tuples, which Numba takes in fastest. An
# empty array gives a null pointer.
BufferArrays = tuple[NDArray, NDArray]
KEYS, INDICES = range(2)
OutputArrays = tuple[NDArray, NDArray, Any, bool, bool]


@register_jitable
def output_arrays(
    bars: NDArray, pairs: NDArray, threshold: Any, negate: bool, later_is_extreme: bool = False
) -> OutputArrays:
    return bars, pairs, threshold, negate, bool(later_is_extreme)


@register_jitable
def scratch_items(size: int, has_indices: bool) -> int:
    """How many 64-bit integers `scratch_of` needs, for `size` keys."""
    return 2 * size if has_indices else size


@inlined
def output_of(arrays: OutputArrays) -> Output:
    bars, pairs, threshold, negate, later_is_extreme = arrays
    return Output(address(bars), address(pairs), threshold, negate, later_is_extreme)


@inlined
def output_to(bars: Pointer, pairs: Pointer, threshold: Any, negate: bool) -> Output:
    return Output(bars, pairs, threshold, negate, later_is_extreme=boolean(False))


@inlined
def buffer_of(arrays: BufferArrays) -> Buffer:
    return Buffer(address(arrays[KEYS]), address(arrays[INDICES]))


@inlined
def samples_of(x: NDArray, position: int, output: Output) -> Samples:
    return Samples(address(x), null_like(output.pairs), len(x), position, output.negate)


@inlined
def scratch_of(memory: Pointer, size: int, samples: Samples, output: Output) -> Buffer:
    """Split `size` 64-bit integers into keys and, if the output wants them, as many indices."""
    indices = at(memory, size >> 1) if not_null(output.pairs) else output.pairs
    return Buffer(pointer_like(samples.values, memory), indices)


@inlined
def slice_of(samples: Samples, start: int, stop: int) -> Samples:
    values, indices, _, position, negate = samples
    return Samples(at(values, start), skip(indices, start), stop - start, position + start, negate)


@inlined
def copy_sample(target: Buffer, place: int, samples: Samples, k: int) -> None:
    """Copy a sample as it is, without turning it upside down."""
    target.keys[place] = samples.values[k]
    if not_null(target.indices):
        has_indices = not_null(samples.indices)
        target.indices[place] = samples.indices[k] if has_indices else samples.position + k


@inlined
def copy_item(target: Buffer, place: int, source: Buffer, k: int) -> None:
    target.keys[place] = source.keys[k]
    if not_null(target.indices):
        target.indices[place] = source.indices[k]
