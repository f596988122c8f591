"""The reducer's operations on arrays, for the engine. An empty array is a null pointer.

The arrays come in plain tuples, which cross from Python fastest, with the fields of a bundle.
"""

from typing import Any

from numba import int64
from numpy.typing import NDArray

from .bundles import Residue, Samples, Sink, Track, new_track, part
from .jit import allocating_entry, entry, inlined
from .reducer import close, emit_essential, join, reduce, reduce_and_close
from .sieve import FOUND_NAN, WORK
from .simd.memory import address, keep_alive, move, null_like, skip

TrackArrays = tuple[NDArray, NDArray]
SinkArrays = tuple[NDArray, NDArray, Any, bool]
ResidueArrays = tuple[TrackArrays, TrackArrays, int, int, int]
Sizes = tuple[int, int, int, int]  # a residue's depth, gap and pieces; then the count of rows


@inlined
def track_of(arrays: TrackArrays) -> Track:
    return Track(address(arrays[0]), address(arrays[1]))


@inlined
def sink_of(arrays: SinkArrays) -> Sink:
    return Sink(address(arrays[0]), address(arrays[1]), arrays[2], arrays[3])


@inlined
def _residue(arrays: ResidueArrays) -> Residue:
    return Residue(track_of(arrays[0]), track_of(arrays[1]), arrays[2], arrays[3], arrays[4])


@inlined
def samples_of(x: NDArray, position: int, sink: Sink) -> Samples:
    return Samples(address(x), null_like(sink.pairs), len(x), position, sink.negate)


@entry
def reduce_block(
    x: NDArray,
    missing: NDArray | None,
    split: bool,
    position: int,
    scratch: tuple[TrackArrays, TrackArrays, TrackArrays],
    rows: SinkArrays,
    count: int,
) -> Sizes:
    spare, stack, minima = track_of(scratch[0]), track_of(scratch[1]), track_of(scratch[2])
    sink = sink_of(rows)
    samples = samples_of(x, position, sink)
    rest, count = reduce(samples, missing, position, split, spare, stack, minima, sink, count)
    return rest.depth, rest.gap, rest.pieces, count


@entry
def join_residues(left: ResidueArrays, right: ResidueArrays, rows: SinkArrays, count: int) -> Sizes:
    joined, count = join(_residue(left), _residue(right), sink_of(rows), count)
    return joined.depth, joined.gap, joined.pieces, count


@allocating_entry
def reduce_after(
    x: NDArray, position: int, left: ResidueArrays, stack: TrackArrays, rows: SinkArrays
) -> tuple[int, int]:
    """Reduce a block without gaps, and join it to a copy of `left` in `stack`.

    Returns the depth, or FOUND_NAN, and the count of rows.
    """
    sink, old = sink_of(rows), _residue(left)
    work, memory = new_track(WORK + 2 * len(x), address(x), len(stack[1]) > 0)
    samples = samples_of(x, position, sink)
    rest, count = reduce(samples, None, 0, False, skip(work, len(x)), work, work, sink, int64(0))
    if rest.depth != FOUND_NAN:
        move(track_of(stack), old.stack, old.depth)
        copy = Residue(track_of(stack), old.minima, old.depth, old.gap, old.pieces)
        rest, count = join(copy, rest, sink, count)
    keep_alive(memory)
    return rest.depth, count


@entry
def close_residue(
    residue: ResidueArrays, essential: int, length: int, rows: SinkArrays, count: int
) -> tuple[int, int]:
    return close(_residue(residue), essential, length, sink_of(rows), count)


@entry
def emit_minima(minima: TrackArrays, pieces: int, length: int, rows: SinkArrays, count: int) -> int:
    return emit_essential(track_of(minima), pieces, length, sink_of(rows), count)


@entry
def reduce_many(
    x: NDArray,
    missing: NDArray | None,
    split: bool,
    periodic: bool,
    essential: int,
    spans: NDArray,
    scratch: TrackArrays,
    rows: SinkArrays,
    bounds: NDArray,
) -> bool:
    """Reduce and close `x[start:stop]` for each row of `spans`; return False at a NaN.

    A row of `bounds` gets a signal's first row, its first essential row, and its end.
    """
    sink, work, count = sink_of(rows), track_of(scratch), int64(0)
    samples = samples_of(x, int64(0), sink)
    for k in range(len(spans)):
        signal = part(samples, spans[k, 0], spans[k, 1])
        bounds[k, 0] = count
        finite, count = reduce_and_close(
            signal, missing, split, periodic, essential, work, sink, count
        )
        if count == FOUND_NAN:
            return False
        bounds[k, 1], bounds[k, 2] = finite, count
    return True
