"""The merge tree: which bar merges into which, and the samples that each one covers.

The merges of the finished bars are replayed from left to right. Along the signal, births and deaths
alternate. A death joins the components on its two sides, once the lower deaths next to it have done
so. Each component knows its elder bar and its first and last samples, which only move outwards: so
all of it takes linear time.

    samples     10 50 20 40 30 45     the bars are (30, 40), (20, 50) and (10, inf)
    birth 10    the death 50 that follows it waits on the stack
    birth 20    the next death, 40, is lower than 50, so it waits too
    birth 30    no death follows, so those that wait are replayed, the lowest first:
                40 joins the component of 30 to that of 20, which becomes its parent
                50 joins the component of 20, which now covers 20 40 30 45, to that of 10
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._engine.compute import keys_for_kernels, signal_pairs
from .._engine.sorting import birth_ranks, rank
from .._input.containers import as_signal
from .._input.options import Bool, Float, NanPolicy, Options
from .._input.signal import NONE_MISSING
from .._jit.decorators import entry, inlined
from .._jit.pointers import Pointer, address, at, not_null, row_of
from .._jit.simd.bits import choose

_NO_ROW = -1

# An entry of the stack is a death that waits: the row of its bar, its sample, and then the elder
# bar and the first sample of the component on its left.
_ROW, _DEATH, _LEFT_ELDER, _LEFT_FIRST, _ENTRY = range(5)

# The scratch array has a column for each bar. The stack fills as many rows as an entry has items.
_BORN, _DIES, _STACK = range(3)
_SCRATCH_ROWS = _STACK + _ENTRY

# The keys, their number, the flags of the missing ones, `split` and `periodic`.
_Signal = tuple[Pointer, int, Pointer, bool, bool]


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

    See Also
    --------
    persistence_line.plot.merge_tree : Draws the result.
    Guide : docs/diagrams.md#how-the-valleys-nest

    References
    ----------
    R. Biswas, S. Cultrera di Montesano, H. Edelsbrunner and M. Saghafian, "Geometric
    characterization of the persistence of 1D maps", Journal of Applied and Computational Topology
    8, 2024, for windows.

    Examples
    --------
    >>> import persistence_line as pl
    >>> tree = pl.merge_tree([0, 5, 1, 3, 2, 4])
    >>> tree.pairs.tolist(), tree.parents.tolist(), tree.windows.tolist()
    ([[4, 3], [2, 1], [0, 6]], [1, 2, 2], [[4, 5], [2, 6], [0, 6]])
    >>> pl.merge_tree([1, 5, 0, 4, 2], periodic=True).windows.tolist()
    [[-1, 1], [0, 5]]
    """
    options = Options(
        x,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        nan_policy=nan_policy,
    )
    signal = as_signal(x)
    pairs = signal_pairs(signal, options)
    length = len(signal)
    count = len(pairs)
    parents = buffers.allocate(count, np.intp)
    windows = buffers.allocate((count, 2), np.intp)
    if not count:
        return MergeTree(pairs, parents, windows)

    keyed, dtype = keys_for_kernels(signal)
    keys = keyed.keys(0, length, dtype, options.superlevel)
    missing = NONE_MISSING if nan_policy == "raise" else keyed.missing(0, length)
    split = nan_policy == "split" and missing.size > 0
    bits, before = birth_ranks(pairs, length)
    scratch = buffers.allocate((_SCRATCH_ROWS, count), np.intp)
    _grow_tree(
        keys, missing, split, options.periodic, pairs, bits, before, scratch, parents, windows
    )

    if split:
        is_root = pairs[:, 1] == length
        windows[is_root] = _pieces_around(pairs[is_root, 0], missing, options.periodic)
    if options.periodic or missing.size:
        is_whole_circle = options.periodic and not split
        _trim_windows(windows[:-1] if is_whole_circle else windows, missing, length)
    return MergeTree(pairs, parents, windows)


@entry
def _grow_tree(
    samples: NDArray,
    missing: NDArray,
    split: bool,
    periodic: bool,
    rows: NDArray,
    bits: NDArray,
    before: NDArray,
    scratch: NDArray,
    parents: NDArray,
    windows: NDArray,
) -> None:
    """Fill `parents` and `windows` for the pairs in `rows`.

    `bits` and `before` rank the births. A window that wraps has start >= stop, and that of a root
    is the whole signal.
    """
    keys = address(samples)
    length = len(samples)
    signal = keys, length, address(missing), split, periodic
    pairs = address(rows)
    count = len(rows)
    parent = address(parents)
    window = address(windows)
    born, dies = row_of(scratch, _BORN), row_of(scratch, _DIES)

    # `born[i]` gets the row of the i-th birth, and `dies[i]` that of the death after it. No death
    # follows the last birth of a piece, nor the birth before the maximum of a whole circle.
    for i in range(count):
        dies[i] = _NO_ROW
    for row in range(count):
        born[rank(bits, before, pairs[2 * row])] = row
        if pairs[2 * row + 1] < length:
            births_before = rank(bits, before, pairs[2 * row + 1])
            dies[(births_before if births_before else count) - 1] = row

    # Start after a birth that no death follows, so that the last step empties the stack.
    place = count - 1
    while dies[place] != _NO_ROW:
        place -= 1

    stack = row_of(scratch, _STACK)  # The lowest death that waits is on top.
    depth = int64(0)
    for _ in range(count):
        place = place + 1 if place + 1 < count else 0
        elder = born[place]
        upcoming = dies[place]
        first = last = pairs[2 * elder]
        next_death = pairs[2 * upcoming + 1] if upcoming != _NO_ROW else 0
        while depth:  # Replay the deaths that are lower than the next one.
            top = at(stack, _ENTRY * (depth - 1))
            if upcoming != _NO_ROW and _is_below(keys, next_death, top[_DEATH]):
                break
            elder, first, last = _merge(signal, top, elder, first, last, parent, window)
            depth -= 1
        if upcoming == _NO_ROW:  # The piece ends here, and its elder is a root.
            parent[elder] = elder
            window[2 * elder] = 0
            window[2 * elder + 1] = length
        else:
            top = at(stack, _ENTRY * depth)
            top[_ROW] = upcoming
            top[_DEATH] = next_death
            top[_LEFT_ELDER] = elder
            top[_LEFT_FIRST] = first
            depth += 1


@inlined
def _is_below(keys: Pointer, i: int, j: int) -> bool:
    return (keys[i] < keys[j]) | ((keys[i] == keys[j]) & (i < j))


@inlined
def _merge(
    signal: _Signal,
    left: Pointer,
    elder: int,
    first: int,
    last: int,
    parent: Pointer,
    window: Pointer,
) -> tuple[int, int, int]:
    """Replay the death in the entry `left`: record the parent and the window of its bar.

    `elder`, `first` and `last` describe the component on its right. Returns those of the union.
    Either side may be the one that dies, so `choose` takes the place of a branch.
    """
    row = left[_ROW]
    death = left[_DEATH]
    right_dies = row == elder
    # The side that dies has grown up to the death on one end. Its other end is its `edge`.
    edge = choose(right_dies, last, left[_LEFT_FIRST])
    outwards = 2 * right_dies - 1  # This is 1 or -1, without a branch.
    edge = _flood(signal, edge, outwards, death)
    window[2 * row] = choose(right_dies, death + 1, edge)
    window[2 * row + 1] = choose(right_dies, edge + 1, death)
    elder = choose(right_dies, left[_LEFT_ELDER], elder)
    parent[row] = elder
    return elder, choose(right_dies, left[_LEFT_FIRST], edge), choose(right_dies, edge, last)


@inlined
def _flood(signal: _Signal, edge: int, step: int, death: int) -> int:
    """Move `edge` outwards over the samples below `death`, and over gaps unless they `split`."""
    keys, length, gaps, split, periodic = signal
    if uint64(edge + step) < uint64(length) and not not_null(gaps):
        edge += step * _is_below(keys, edge + step, death)  # This spares most loops a second pass.
    while True:
        i = edge + step
        if uint64(i) >= uint64(length):
            if not periodic:
                return edge
            i -= step * length
        is_missing = not_null(gaps) and gaps[i] != 0
        is_passed = not split if is_missing else _is_below(keys, i, death)
        if not is_passed:
            return edge
        edge = i


def _pieces_around(births: NDArray, missing: NDArray, periodic: bool) -> NDArray:
    """The start and stop of the piece that holds each birth. One over the junction is last."""
    pieces = np.flatnonzero(np.diff(missing, prepend=True, append=True)).reshape(-1, 2)
    if periodic and not (missing[0] or missing[-1]):
        pieces[-1, 1] = pieces[0, 1]
        pieces = pieces[1:]
    return pieces[np.searchsorted(pieces[:, 0], births, "right") - 1]


def _trim_windows(windows: NDArray, missing: NDArray, length: int) -> None:
    """Trim gaps off the ends of windows, and give those that wrap a negative start."""
    firsts, lasts = windows[:, 0] % length, (windows[:, 1] - 1) % length
    if missing.size:
        places = np.flatnonzero(~missing)
        seen = np.cumsum(~missing)
        firsts = places[(seen[firsts] - ~missing[firsts]) % len(places)]
        lasts = places[seen[lasts] - 1]
    wraps = firsts > lasts
    windows[:, 0] = firsts - length * wraps
    windows[:, 1] = lasts + 1
