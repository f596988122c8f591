"""Betti matching: which valley of one signal is which valley of another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.alternating import pair_edges, path_scratch_size
from .._engine import buffers
from .._engine.compute import machine_keys, signal_pairs
from .._input.containers import as_signal
from .._input.options import Options, as_flag
from .._input.signal import FLOAT64, INT64, Signal

_FINITE = Options(essential=False)


class Matching(NamedTuple):
    """The finite bars of two signals, as rows (birth index, death index)."""

    x_matched: NDArray[np.intp]
    y_matched: NDArray[np.intp]
    x_unmatched: NDArray[np.intp]
    y_unmatched: NDArray[np.intp]


def betti_matching(x: ArrayLike, y: ArrayLike, *, superlevel: bool = False) -> Matching:
    """Match the valleys of two signals by where they lie, in linear time.

    Two bars match if they become the same bar of the lower envelope ``min(x, y)``. So valleys
    match if they overlap, not if they are equally deep.

    Parameters
    ----------
    x, y : array_like, shape (n,)
        Real samples, such as a prediction and the truth. None may be missing.
    superlevel : bool
        Match the peaks instead.

    Returns
    -------
    x_matched, y_matched : ndarray of intp, shape (k, 2)
        Rows of ``pairs(x, essential=False)`` and of ``pairs(y, essential=False)``. Row i of one
        goes with row i of the other.
    x_unmatched, y_unmatched : ndarray of intp
        The other rows of each.

    Raises
    ------
    ValueError, TypeError
        If the lengths differ or a sample is missing, and as in `pairs`.

    Notes
    -----
    The matching is that of Stucki et al., "Topologically faithful image segmentation via induced
    matching of persistence barcodes", ICML 2023, in one dimension.

    Examples
    --------
    >>> import persistence_line as pl
    >>> found = pl.betti_matching([0, 5, 1, 5, 5, 5, 5], [0, 4, 2, 4, 4, 3, 4])
    >>> found.x_matched.tolist(), found.y_matched.tolist(), found.y_unmatched.tolist()
    ([[2, 1]], [[2, 1]], [[5, 4]])
    """
    x_keys, y_keys = _comparable(as_signal(x), as_signal(y, "y"), as_flag("superlevel", superlevel))
    envelope = np.minimum(x_keys, y_keys)
    # Of the two edges at the sample where a bar dies, the later one ends it. It has that index.
    edges = signal_pairs(Signal(envelope), _FINITE)[:, 1].copy()
    x_pairs, x_rows = _bars_ended(x_keys, envelope, edges)
    y_pairs, y_rows = _bars_ended(y_keys, envelope, edges)
    in_both = (x_rows >= 0) & (y_rows >= 0)
    x_matched, x_unmatched = _divided(x_pairs, x_rows.compress(in_both))
    y_matched, y_unmatched = _divided(y_pairs, y_rows.compress(in_both))
    return Matching(x_matched, y_matched, x_unmatched, y_unmatched)


def _comparable(x: Signal, y: Signal, superlevel: bool) -> tuple[NDArray, NDArray]:
    """Keys of one type for both signals, in the exact order of all their samples."""
    length, dtype = len(x), FLOAT64
    if len(y) != length:
        raise ValueError(f"x and y must have the same length; got {length} and {len(y)}")
    x.require_complete(hint=False)
    y.require_complete(hint=False)
    if x.is_wide() or y.is_wide():
        both = np.concatenate([x.values, y.values])
        if x.values.dtype != y.values.dtype and both.dtype.kind not in "iu":  # That has rounded.
            both = np.concatenate([x.values.astype(object), y.values.astype(object)])
        keys, dtype = machine_keys(as_signal(both))
        x, y = keys[:length], keys[length:]
    return x.keys(0, length, dtype, superlevel), y.keys(0, length, dtype, superlevel)


def _bars_ended(keys: NDArray, envelope: NDArray, edges: NDArray) -> tuple[NDArray, NDArray]:
    """The pairs of a signal, and the row among them whose birth each of the edges ends, or -1."""
    pairs = signal_pairs(Signal(keys), _FINITE)
    if not len(edges):
        return pairs, edges
    by_sample = buffers.allocate(len(keys), INT64)
    pair_edges(keys, envelope, buffers.allocate(path_scratch_size(len(keys)), INT64), by_sample)
    births = by_sample.take(edges)
    # Reuse that array for the row of each birth: a new one would have to be paged in.
    by_sample[births] = -1
    by_sample[pairs[:, 0]] = np.arange(len(pairs))
    return pairs, by_sample.take(births)


def _divided(pairs: NDArray, rows: NDArray) -> tuple[NDArray, NDArray]:
    """Those rows, and the others."""
    is_other = np.ones(len(pairs), bool)
    is_other[rows] = False
    return pairs.take(rows, axis=0), pairs.compress(is_other, axis=0)
