"""The windows and parents of finished bars, by replaying their merges from left to right.

Along the signal, the births and the deaths of the bars alternate. A death joins the components on
its two sides, once the lower deaths next to it have done so. Each component knows its elder bar
and its first and last samples, which only move outwards: so all of it takes linear time.
"""

from numba import int64, uint64
from numpy.typing import NDArray

from .._engine.ranks import rank
from .._jit.decorators import entry, inlined
from .._jit.pointers import Pointer, address, at, present
from .._jit.simd.bits import choose

NO_ROW = -1


@inlined
def _is_below(keys: Pointer, i: int, j: int) -> bool:
    return (keys[i] < keys[j]) | ((keys[i] == keys[j]) & (i < j))


@inlined
def _flood(
    keys: Pointer,
    length: int,
    gaps: Pointer,
    split: bool,
    periodic: bool,
    edge: int,
    step: int,
    death: int,
) -> int:
    """Move `edge` outwards over the samples below `death`, and over gaps unless they `split`."""
    if uint64(edge + step) < uint64(length) and not present(gaps):
        edge += step * _is_below(keys, edge + step, death)  # This spares most loops a second pass.
    while True:
        i = edge + step
        if uint64(i) >= uint64(length):
            if not periodic:
                return edge
            i -= step * length
        if split if present(gaps) and gaps[i] else not _is_below(keys, i, death):
            return edge
        edge = i


@entry
def grow_tree(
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
    """Fill `parents` and `windows` for the pairs in `rows`. `scratch` has six items for each.

    A window that wraps has start >= stop, and that of a root is the whole signal.
    """
    keys, length, gaps = address(samples), len(samples), address(missing)
    pairs, count, parent, window = address(rows), len(rows), address(parents), address(windows)

    # Find the row of the i-th birth, and that of the death between it and the next birth. There is
    # no such death at the end of a piece, nor at the top of a whole circle.
    born, dies = address(scratch), at(address(scratch), count)
    for i in range(count):
        dies[i] = NO_ROW
    for row in range(count):
        born[rank(bits, before, pairs[2 * row])] = row
        if pairs[2 * row + 1] < length:
            births_before = rank(bits, before, pairs[2 * row + 1])
            dies[(births_before if births_before else count) - 1] = row

    # Start after a place without a death, so that the last step empties the stack.
    place = count - 1
    while dies[place] != NO_ROW:
        place -= 1

    # The stack holds the deaths that wait, highest first. An entry is the death's row and sample,
    # then the elder and the first sample of the component on its left.
    stack, depth = at(dies, count), int64(0)
    for _ in range(count):
        place = place + 1 if place + 1 < count else 0
        elder, upcoming = born[place], dies[place]
        first = last = pairs[2 * elder]
        next_death = pairs[2 * upcoming + 1] if upcoming != NO_ROW else 0
        while depth:
            top = at(stack, 4 * (depth - 1))
            row, death = top[0], top[1]
            if upcoming != NO_ROW and _is_below(keys, next_death, death):
                break
            right_dies, step = row == elder, 2 * (row == elder) - 1
            edge = choose(right_dies, last, top[3])
            edge = _flood(keys, length, gaps, split, periodic, edge, step, death)
            first, last = choose(right_dies, top[3], edge), choose(right_dies, edge, last)
            parent[row] = elder = choose(right_dies, top[2], elder)
            window[2 * row] = choose(right_dies, death + 1, edge)
            window[2 * row + 1] = choose(right_dies, edge + 1, death)
            depth -= 1
        if upcoming == NO_ROW:
            parent[elder], window[2 * elder], window[2 * elder + 1] = elder, 0, length
        else:
            top = at(stack, 4 * depth)
            top[0], top[1], top[2], top[3] = upcoming, next_death, elder, first
            depth += 1
