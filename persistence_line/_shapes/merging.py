"""The windows and parents of finished bars, by replaying their merges from left to right.

Along the signal, the births and the deaths of the bars alternate. A death joins the components on
its two sides, once the lower deaths next to it have done so. Each component knows its elder bar
and its first and last samples, which only move outwards: so all of it takes linear time.
"""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .._engine.ranks import count_marks, mark, rank
from .._jit.decorators import allocating_entry, inlined, internal
from .._jit.pointers import Pointer, address, present

NO_ROW = -1


@allocating_entry
def grow_tree(
    keys: NDArray,
    missing: NDArray,
    split: bool,
    periodic: bool,
    pairs: NDArray,
    order: NDArray,
    parents: NDArray,
    windows: NDArray,
) -> None:
    """Fill `parents` and `windows`, with `order` as scratch of the shape of `pairs`.

    A window that wraps has start >= stop, and that of a root is the whole signal.
    """
    words = len(keys) // 64 + 1
    _line_up(pairs, len(keys), np.zeros(words, np.uint64), np.empty(words, np.int64), order)
    stack = np.empty((len(pairs), 4), np.int64)
    _replay(keys, missing, split, periodic, pairs, order, stack, parents, windows)


@internal
def _line_up(pairs: NDArray, length: int, bits: NDArray, before: NDArray, order: NDArray) -> None:
    """`order[i]` gets the row of the i-th birth, and that of the death between it and the next.

    There is no such death at the end of a piece, nor at the top of a whole circle.
    """
    for row in range(len(pairs)):
        mark(bits, pairs[row, 0])
    count_marks(bits, before)
    order[:, 1] = NO_ROW
    for row in range(len(pairs)):
        order[uint64(rank(bits, before, pairs[row, 0])), 0] = row
        if pairs[row, 1] < length:
            order[rank(bits, before, pairs[row, 1]) - 1, 1] = row  # -1 is over the junction


@inlined
def _is_below(keys: NDArray, i: int, j: int) -> bool:
    a, b = keys[uint64(i)], keys[uint64(j)]
    return (a < b) | ((a == b) & (i < j))


@inlined
def _flood(
    keys: NDArray, gaps: Pointer, split: bool, periodic: bool, edge: int, step: int, death: int
) -> int:
    """Move `edge` outwards over the samples below `death`, and over gaps unless they `split`."""
    while True:
        i = edge + step
        if uint64(i) >= uint64(len(keys)):
            if not periodic:
                return edge
            i -= step * len(keys)
        if split if present(gaps) and gaps[i] else not _is_below(keys, i, death):
            return edge
        edge = i


@internal
def _replay(
    keys: NDArray,
    missing: NDArray,
    split: bool,
    periodic: bool,
    pairs: NDArray,
    order: NDArray,
    stack: NDArray,
    parents: NDArray,
    windows: NDArray,
) -> None:
    """`stack` holds the deaths that wait, highest first, each with the component on its left.

    An entry is the death's row and sample, then that component's elder and first sample.
    """
    count, gaps, depth = len(pairs), address(missing), uint64(0)
    start = 0  # after a place without a death, so that the last step empties the stack
    while order[start - 1, 1] != NO_ROW:
        start += 1
    for place in range(start - count, start):
        elder, upcoming = order[place, 0], order[place, 1]
        first = last = pairs[uint64(elder), 0]
        next_death = pairs[upcoming, 1]
        while depth:
            top = depth - uint64(1)
            row, death = stack[top, 0], stack[top, 1]
            if upcoming != NO_ROW and _is_below(keys, next_death, death):
                break
            depth, left_elder, first = top, stack[top, 2], stack[top, 3]
            right_dies = row == elder
            step = 1 if right_dies else -1
            edge = _flood(keys, gaps, split, periodic, last if right_dies else first, step, death)
            first, last = (first, edge) if right_dies else (edge, last)
            elder = left_elder if right_dies else elder
            parents[uint64(row)] = elder
            windows[uint64(row), 0] = death + 1 if right_dies else edge
            windows[uint64(row), 1] = edge + 1 if right_dies else death
        if upcoming == NO_ROW:
            parents[elder], windows[elder, 0], windows[elder, 1] = elder, 0, len(keys)
        else:
            stack[depth, 0], stack[depth, 1] = upcoming, next_death
            stack[depth, 2], stack[depth, 3] = elder, first
            depth += uint64(1)
