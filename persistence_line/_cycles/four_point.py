"""Rainflow counting: the reducer's bars and residues as load cycles."""

from numba import float64, int64
from numpy.typing import NDArray

from .._core.bundles import NO_GAP, Buffer, Output, part
from .._core.entries import BufferArrays, OutputArrays, buffer_of, output_of, samples_of
from .._core.junction import close_junction, highest_place
from .._core.runs import reduce_run
from .._core.stack import emit
from .._jit.decorators import entry, inlined
from .._jit.pointers import address, skip


@entry
def reduce_apart(
    x: NDArray, pieces: NDArray, spare: BufferArrays, residues: BufferArrays, rows: OutputArrays
) -> int:
    """Reduce `x[start:stop]` with open ends for each row of `pieces`; return the count of rows.

    The residues lie one after another, with a place between them, and `pieces` gets their spans.
    """
    output, first, count = output_of(rows), int64(0), int64(0)
    samples = samples_of(x, int64(0), output)
    for k in range(len(pieces)):
        piece, stack = part(samples, pieces[k, 0], pieces[k, 1]), skip(buffer_of(residues), first)
        depth, count = reduce_run(piece, buffer_of(spare), stack, output, count)
        stack.indices[depth] = pieces[k, 1]  # the gap, or the end
        pieces[k, 0], pieces[k, 1] = first, first + depth
        first += depth + 1
    return count


@inlined
def _emit_range(output: Output, count: int, buffer: Buffer, a: int, b: int) -> int:
    low, high = (a, b) if buffer.keys[a] < buffer.keys[b] else (b, a)
    return emit(output, count, buffer, low, high)


@entry
def emit_steps(residues: BufferArrays, spans: NDArray, rows: OutputArrays, count: int) -> int:
    """Each step of each residue is a half cycle."""
    for k in range(len(spans)):
        for place in range(spans[k, 0], spans[k, 1] - 1):
            count = _emit_range(output_of(rows), count, buffer_of(residues), place, place + 1)
    return count


@entry
def emit_repeats(residues: BufferArrays, spans: NDArray, rows: OutputArrays, count: int) -> int:
    """The cycles of each residue when it repeats: those of a circle, and its whole range."""
    output = output_of(rows)
    for k in range(len(spans)):
        stack, depth = skip(buffer_of(residues), spans[k, 0]), spans[k, 1] - spans[k, 0]
        if depth:
            lowest, count = close_junction(stack, depth, int64(NO_GAP), output, count)
            count = emit(output, count, stack, lowest, highest_place(stack, depth))
    return count


@entry
def measure_cycles(
    bars: NDArray, pairs: NDArray, threshold: float, ranges: NDArray, means: NDArray
) -> int:
    """Keep the rows whose range exceeds `threshold`, with pairs in time order; return how many.

    `ranges` may share the memory of `bars`.
    """
    ends, indices, kept = address(bars), address(pairs), 0
    for row in range(len(bars)):
        low, high = float64(ends[2 * row]), float64(ends[2 * row + 1])
        a, b = indices[2 * row], indices[2 * row + 1]
        indices[2 * kept], indices[2 * kept + 1] = min(a, b), max(a, b)
        address(ranges)[kept], address(means)[kept] = high - low, low / 2 + high / 2
        kept += high - low > threshold
    return kept
