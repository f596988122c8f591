"""Rainflow counting: the reducer's bars and residues as load cycles."""

from numba import float64, int64
from numpy.typing import NDArray

from .bundles import NO_GAP, Sink, Track, part
from .entries import SinkArrays, TrackArrays, samples_of, sink_of, track_of
from .jit import entry, inlined
from .junction import close_junction
from .runs import reduce_run
from .simd.memory import address, skip
from .stack import emit, highest_slot


@entry
def reduce_apart(
    x: NDArray, pieces: NDArray, spare: TrackArrays, residues: TrackArrays, rows: SinkArrays
) -> int:
    """Reduce `x[start:stop]` with open ends for each row of `pieces`; return the count of rows.

    The residues lie one after another, with a slot between them, and `pieces` gets their spans.
    """
    sink, first, count = sink_of(rows), int64(0), int64(0)
    samples = samples_of(x, int64(0), sink)
    for k in range(len(pieces)):
        piece, stack = part(samples, pieces[k, 0], pieces[k, 1]), skip(track_of(residues), first)
        depth, count = reduce_run(piece, track_of(spare), stack, sink, count)
        stack.indices[depth] = pieces[k, 1]  # the gap, or the end
        pieces[k, 0], pieces[k, 1] = first, first + depth
        first += depth + 1
    return count


@inlined
def _emit_range(sink: Sink, count: int, track: Track, a: int, b: int) -> int:
    low, high = (a, b) if track.keys[a] < track.keys[b] else (b, a)
    return emit(sink, count, track, low, high)


@entry
def emit_steps(residues: TrackArrays, spans: NDArray, rows: SinkArrays, count: int) -> int:
    """Each step of each residue is a half cycle."""
    for k in range(len(spans)):
        for slot in range(spans[k, 0], spans[k, 1] - 1):
            count = _emit_range(sink_of(rows), count, track_of(residues), slot, slot + 1)
    return count


@entry
def emit_repeats(residues: TrackArrays, spans: NDArray, rows: SinkArrays, count: int) -> int:
    """The cycles of each residue when it repeats: those of a circle, and its whole range."""
    sink = sink_of(rows)
    for k in range(len(spans)):
        stack, depth = skip(track_of(residues), spans[k, 0]), spans[k, 1] - spans[k, 0]
        if depth:
            lowest, count = close_junction(stack, depth, int64(NO_GAP), sink, count)
            count = emit(sink, count, stack, lowest, highest_slot(stack, depth))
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
