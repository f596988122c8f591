"""Which bar merges into which, and the samples that each one covers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine.compute import machine_keys, signal_pairs
from ._engine.rows import in_index_order
from ._input.containers import as_signal
from ._input.options import Options
from ._kernels.scans import next_covering, previous_higher


class MergeTree(NamedTuple):
    """A merge tree, with one row of each array for each bar."""

    pairs: NDArray[np.intp]
    parents: NDArray[np.intp]
    windows: NDArray[np.intp]


def merge_tree(x: ArrayLike, *, superlevel: bool = False, min_persistence: float = 0) -> MergeTree:
    """Compute how the valleys of a signal on a line nest, in linear time.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples, none of them missing.
    superlevel, min_persistence
        As in `diagram`.

    Returns
    -------
    pairs : ndarray of intp, shape (k, 2)
        The rows of `pairs`. The last is the root.
    parents : ndarray of intp, shape (k,)
        The row of the bar that each bar merges into. The root is its own parent.
    windows : ndarray of intp, shape (k, 2)
        The half-open range of samples that each bar's component covers just before it dies.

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
    """
    options = Options(superlevel=superlevel, min_persistence=min_persistence)
    signal = as_signal(x)
    signal.require_complete(hint=False)
    pairs = signal_pairs(signal, options)
    keyed, dtype = machine_keys(signal)
    windows = _windows(keyed.keys(0, len(signal), dtype, options.superlevel), pairs)
    return MergeTree(pairs, _parents(pairs, windows, len(signal)), windows)


def _windows(keys: NDArray, pairs: NDArray) -> NDArray:
    """A window runs from the death, past the birth, up to the next sample above the death."""
    length, (births, deaths) = len(keys), pairs[:-1].T
    windows, higher = np.empty_like(pairs), np.empty(length, np.intp)
    previous_higher(keys, False, higher)
    windows[:-1, 0] = np.where(births < deaths, higher[deaths], deaths) + 1
    previous_higher(keys[::-1], True, higher)
    windows[:-1, 1] = np.where(births < deaths, deaths, length - 1 - higher[length - 1 - deaths])
    windows[-1:] = 0, length
    return windows


def _parents(pairs: NDArray, windows: NDArray, length: int) -> NDArray:
    """The parent is the nearest bar beyond the death whose window holds the birth."""
    count = len(pairs)
    births, rows = in_index_order(pairs[:, 0], np.arange(count), length)
    waiting, right, left = np.empty(count, np.intp), np.arange(count), np.arange(count)
    next_covering(births, windows[rows, 0], waiting, right)
    next_covering(-births[::-1], 1 - windows[rows[::-1], 1], waiting, left)
    parents = np.empty(count, np.intp)
    parents[rows] = rows[np.where(pairs[rows, 1] > births, right, count - 1 - left[::-1])]
    return parents
