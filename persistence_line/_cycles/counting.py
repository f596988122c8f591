"""Load cycles by rainflow counting, whose four-point rule is the paper's pattern 1324."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.entries import BufferArrays
from .._core.sieve import WORK
from .._engine import buffers
from .._engine.output import Rows, kernel_threshold
from .._engine.reducer import no_samples, reduce
from .._engine.rows import persistence
from .._input.containers import as_signal
from .._input.options import NanPolicy, Options, check_choice
from .._input.signal import FLOAT64, NONE_MISSING, Signal
from .four_point import emit_repeats, emit_steps, measure_cycles, reduce_apart


class Cycles(NamedTuple):
    """Load cycles, with one item of the first four arrays for each."""

    ranges: NDArray[np.floating]
    means: NDArray[np.floating]
    counts: NDArray[np.floating]
    pairs: NDArray[np.intp]
    residue: NDArray[np.intp]


def rainflow(
    x: ArrayLike,
    *,
    residue: Literal["half", "repeat", "keep"] = "half",
    min_persistence: float = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Cycles:
    """Count the load cycles of a signal by the four-point rainflow method, in linear time.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. They need not be turning points.
    residue : {"half", "repeat", "keep"}
        What to do with the turning points that close no cycle. ``"half"`` counts each step between
        them as half a cycle, as ASTM E1049 does. ``"repeat"`` closes them all, as if the signal
        were repeated without end. ``"keep"`` counts nothing for them.
    min_persistence : float
        Keep the cycles whose range is greater than this.
    nan_policy, workers
        As in `diagram`. Under ``"split"`` each piece is counted as a record of its own.

    Returns
    -------
    ranges, means : ndarray, shape (k,)
        The difference and the middle of each cycle's two extremes. The closed cycles come first.
    counts : ndarray, shape (k,)
        1, or 0.5 for a half cycle.
    pairs : ndarray of intp, shape (k, 2)
        The indices of the two extremes, in time order.
    residue : ndarray of intp
        The samples that close no cycle, and under ``"split"`` a missing one after each piece. Put
        ``x[residue]`` in front of the next chunk to continue a count with ``"keep"``.

    Raises
    ------
    ValueError, TypeError
        If `residue` is unknown, and as in `diagram`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> cycles = pl.rainflow([0, 3, -2, 6, 1, 4, -3, 2])
    >>> cycles.ranges, cycles.counts
    (array([3., 3., 5., 8., 9., 5.]), array([1. , 0.5, 0.5, 0.5, 0.5, 0.5]))
    """
    options = Options(min_persistence=min_persistence, nan_policy=nan_policy, workers=workers)
    check_choice("residue", residue, ("half", "repeat", "keep"))
    signal = as_signal(x)
    signal.require_floats()
    # A threshold in the reducer could skip samples of the residue.
    rows = Rows(signal.dtype, options.but(min_persistence=0), len(signal), indices=True)
    missing = signal.missing(0, len(signal)) if nan_policy == "split" else NONE_MISSING
    left, spans = _reduce_pieces(signal, missing, rows) if missing.size else _reduce(signal, rows)
    closed = rows.count
    if residue != "keep":
        rows.reserve(len(left[0]))
        emit = emit_steps if residue == "half" else emit_repeats
        rows.count = emit(left, spans, rows.output, rows.count)
    return _measured(rows, closed if residue == "half" else rows.count, options, left[1])


def _reduce(signal: Signal, rows: Rows) -> tuple[BufferArrays, NDArray]:
    """The residue, and its span in those arrays."""
    left = reduce(signal, rows, no_samples(signal.dtype, True, is_open=True))
    return (left.keys, left.indices), np.array([[0, left.depth]], np.int64)


def _reduce_pieces(signal: Signal, missing: NDArray, rows: Rows) -> tuple[BufferArrays, NDArray]:
    """The residues of the pieces with the gaps between them, and their spans."""
    length, dtype = len(signal), signal.dtype
    edges = np.flatnonzero(np.diff(missing, prepend=True, append=True))
    if missing[-1]:  # an empty last piece keeps that gap in the residue, for the next chunk
        edges = np.append(edges, [length, length])
    spans = edges.astype(np.int64).reshape(-1, 2)
    spare = buffers.for_keys(WORK + int(np.diff(spans).max()), dtype, True)
    keys, indices = buffers.for_keys(length + 2, dtype, True)
    rows.reserve(length // 2)
    rows.count = reduce_apart(
        signal.keys(0, length, dtype), spans, spare, (keys, indices), rows.output
    )
    return (keys[: spans[-1, 1]], indices[: spans[-1, 1]]), spans


def _measured(rows: Rows, whole: int, options: Options, residue: NDArray) -> Cycles:
    """The cycles among `rows`, of which those from `whole` on are halves."""
    bars, pairs = rows.bars[: rows.count], rows.pairs[: rows.count]
    threshold = kernel_threshold(options.min_persistence, FLOAT64)
    halves = np.count_nonzero(persistence(bars[whole:]) > threshold)
    # Ranges and counts take over the memory of the bars: fresh pages would add a seventh.
    spent, means = bars.reshape(-1), np.empty(len(bars), rows.dtype)
    kept = measure_cycles(bars, pairs, threshold, spent, means)
    ranges, counts = buffers.trimmed(rows.bars.reshape(-1), 2 * kept).reshape(2, kept)
    counts[: kept - halves], counts[kept - halves :] = 1, 0.5
    means, pairs = buffers.trimmed(means, kept), buffers.trimmed(rows.pairs, kept)
    return Cycles(ranges, means, counts, pairs.astype(np.intp, copy=False), residue.astype(np.intp))
