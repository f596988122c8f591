"""Which bar merges into which, and the samples that each one covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._engine.compute import machine_keys, signal_pairs
from .._engine.ranks import birth_ranks
from .._input.containers import as_signal
from .._input.options import Bool, Float, NanPolicy, Options
from .._input.signal import NONE_MISSING
from .merging import grow_tree


class MergeTree(NamedTuple):
    """The result of `merge_tree`. Each array has one row for each bar.

    Attributes
    ----------
    pairs : ndarray of intp, shape (k, 2)
        The rows of `pairs`. The roots, which are the essential bars, come last.
    parents : ndarray of intp, shape (k,)
        The row of the bar that each bar merges into. A root is its own parent.
    windows : ndarray of intp, shape (k, 2)
        The half-open range from the first to the last sample that each bar's component covers
        just before it dies. A window that wraps around a circle has a negative start, so that
        ``x[np.arange(start, stop)]`` holds its samples. A root covers its whole piece, and a
        whole circle is ``(0, n)``. Two windows are nested or apart.
    """

    pairs: NDArray[np.intp]
    parents: NDArray[np.intp]
    windows: NDArray[np.intp]


def merge_tree(
    x: ArrayLike,
    *,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    nan_policy: NanPolicy = "raise",
) -> MergeTree:
    """Compute how the valleys of a signal nest, in linear time.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    periodic, superlevel, min_persistence, nan_policy
        As in `diagram`. With ``"split"`` the result is a forest, with one root for each piece.

    Returns
    -------
    MergeTree
        The ``pairs`` of the bars, the `parents` that they merge into, and their `windows`.

    Raises
    ------
    ValueError, TypeError
        As in `pairs`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> tree = pl.merge_tree([0, 5, 1, 3, 2, 4])
    >>> tree.pairs.tolist(), tree.parents.tolist(), tree.windows.tolist()
    ([[4, 3], [2, 1], [0, 6]], [1, 2, 2], [[4, 5], [2, 6], [0, 6]])
    >>> pl.merge_tree([1, 5, 0, 4, 2], periodic=True).windows.tolist()
    [[-1, 1], [0, 5]]
    """
    options = Options(x, periodic, superlevel, min_persistence, nan_policy=nan_policy)
    signal = as_signal(x)
    pairs = signal_pairs(signal, options)
    length, count = len(signal), len(pairs)
    parents, windows = buffers.allocate(count, np.intp), buffers.allocate((count, 2), np.intp)
    if not count:
        return MergeTree(pairs, parents, windows)

    keyed, dtype = machine_keys(signal)
    keys = keyed.keys(0, length, dtype, options.superlevel)
    missing = NONE_MISSING if nan_policy == "raise" else keyed.missing(0, length)
    split = nan_policy == "split" and missing.size > 0
    ranks, scratch = birth_ranks(pairs, length), buffers.allocate(6 * count, np.intp)
    grow_tree(keys, missing, split, options.periodic, pairs, *ranks, scratch, parents, windows)

    if split:
        is_root = pairs[:, 1] == length
        windows[is_root] = _pieces_around(pairs[is_root, 0], missing, options.periodic)
    if options.periodic or missing.size:
        is_whole_circle = options.periodic and not split
        _tidy(windows[:-1] if is_whole_circle else windows, missing, length)
    return MergeTree(pairs, parents, windows)


def _pieces_around(births: NDArray, missing: NDArray, periodic: bool) -> NDArray:
    """The start and stop of the piece that holds each birth. One over the junction is last."""
    pieces = np.flatnonzero(np.diff(missing, prepend=True, append=True)).reshape(-1, 2)
    if periodic and not (missing[0] or missing[-1]):
        pieces[-1, 1] = pieces[0, 1]
        pieces = pieces[1:]
    return pieces[np.searchsorted(pieces[:, 0], births, "right") - 1]


def _tidy(windows: NDArray, missing: NDArray, length: int) -> None:
    """Trim gaps off the ends of windows, and give those that wrap a negative start."""
    firsts, lasts = windows[:, 0] % length, (windows[:, 1] - 1) % length
    if missing.size:
        places, seen = np.flatnonzero(~missing), np.cumsum(~missing)
        firsts = places[(seen[firsts] - ~missing[firsts]) % len(places)]
        lasts = places[seen[lasts] - 1]
    windows[:, 0], windows[:, 1] = firsts - length * (firsts > lasts), lasts + 1
