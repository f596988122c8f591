"""The reducer's operations on arrays, for the engine. An empty array is a null pointer.

The arrays come in plain tuples, which cross from Python fastest, with the fields of a bundle.
"""

from typing import Any

from numba import int64
from numpy.typing import NDArray

from .._jit.decorators import allocating_entry, entry, inlined
from .._jit.pointers import address, keep_alive, move, null_like, skip
from .bundles import Buffer, Output, Residue, Samples, new_buffer, part
from .reducer import close, emit_essential, join, reduce, reduce_and_close
from .sieve import FOUND_NAN, WORK

BufferArrays = tuple[NDArray, NDArray]
OutputArrays = tuple[NDArray, NDArray, Any, bool]
ResidueArrays = tuple[BufferArrays, BufferArrays, int, int, int]
Sizes = tuple[int, int, int, int]  # a residue's depth, gap and pieces; then the count of rows


@inlined
def buffer_of(arrays: BufferArrays) -> Buffer:
    return Buffer(address(arrays[0]), address(arrays[1]))


@inlined
def output_of(arrays: OutputArrays) -> Output:
    return Output(address(arrays[0]), address(arrays[1]), arrays[2], arrays[3])


@inlined
def _residue(arrays: ResidueArrays) -> Residue:
    return Residue(buffer_of(arrays[0]), buffer_of(arrays[1]), arrays[2], arrays[3], arrays[4])


@inlined
def samples_of(x: NDArray, position: int, output: Output) -> Samples:
    return Samples(address(x), null_like(output.pairs), len(x), position, output.negate)


@entry
def reduce_block(
    x: NDArray,
    missing: NDArray | None,
    split: bool,
    position: int,
    scratch: tuple[BufferArrays, BufferArrays, BufferArrays],
    rows: OutputArrays,
    count: int,
) -> Sizes:
    spare, stack, minima = buffer_of(scratch[0]), buffer_of(scratch[1]), buffer_of(scratch[2])
    output = output_of(rows)
    samples = samples_of(x, position, output)
    rest, count = reduce(samples, missing, position, split, spare, stack, minima, output, count)
    return rest.depth, rest.gap, rest.pieces, count


@entry
def join_residues(
    left: ResidueArrays, right: ResidueArrays, rows: OutputArrays, count: int
) -> Sizes:
    joined, count = join(_residue(left), _residue(right), output_of(rows), count)
    return joined.depth, joined.gap, joined.pieces, count


@allocating_entry
def reduce_after(
    x: NDArray, position: int, left: ResidueArrays, stack: BufferArrays, rows: OutputArrays
) -> tuple[int, int]:
    """Reduce a block without gaps, and join it to a copy of `left` in `stack`.

    Returns the depth, or FOUND_NAN, and the count of rows.
    """
    output, old = output_of(rows), _residue(left)
    work, memory = new_buffer(WORK + 2 * len(x), address(x), len(stack[1]) > 0)
    samples = samples_of(x, position, output)
    rest, count = reduce(samples, None, 0, False, skip(work, len(x)), work, work, output, int64(0))
    if rest.depth != FOUND_NAN:
        move(buffer_of(stack), old.stack, old.depth)
        copy = Residue(buffer_of(stack), old.minima, old.depth, old.gap, old.pieces)
        rest, count = join(copy, rest, output, count)
    keep_alive(memory)
    return rest.depth, count


@entry
def close_residue(
    residue: ResidueArrays, essential: int, length: int, rows: OutputArrays, count: int
) -> tuple[int, int]:
    return close(_residue(residue), essential, length, output_of(rows), count)


@entry
def emit_minima(
    minima: BufferArrays, pieces: int, length: int, rows: OutputArrays, count: int
) -> int:
    return emit_essential(buffer_of(minima), pieces, length, output_of(rows), count)


@entry
def reduce_many(
    x: NDArray,
    missing: NDArray | None,
    split: bool,
    periodic: bool,
    essential: int,
    spans: NDArray,
    scratch: BufferArrays,
    rows: OutputArrays,
    bounds: NDArray,
) -> bool:
    """Reduce and close `x[start:stop]` for each row of `spans`; return False at a NaN.

    A row of `bounds` gets a signal's first row, its first essential row, and its end.
    """
    output, work, count = output_of(rows), buffer_of(scratch), int64(0)
    samples = samples_of(x, int64(0), output)
    for k in range(len(spans)):
        signal = part(samples, spans[k, 0], spans[k, 1])
        bounds[k, 0] = count
        finite, count = reduce_and_close(
            signal, missing, split, periodic, essential, work, output, count
        )
        if count == FOUND_NAN:
            return False
        bounds[k, 1], bounds[k, 2] = finite, count
    return True
