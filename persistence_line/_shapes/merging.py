"""The windows and parents of finished bars, by replaying their merges from left to right.

Along the signal, the births and the deaths of the bars alternate. A death joins the components on
its two sides, once the lower deaths next to it have done so. Each component knows its elder bar
and its first and last samples, which only move outwards: so all of it takes linear time.
A bar's window is the samples that its component covers just before it dies.

    samples     10 50 20 40 30 45     the bars are (30, 40), (20, 50) and (10, inf)
    birth 10    the death 50 that follows it waits on the stack
    birth 20    the next death, 40, is lower than 50, so it waits too
    birth 30    no death follows, so those that wait are replayed, the lowest first:
                40 joins the component of 30 to that of 20, which becomes its parent
                50 joins the component of 20, which now covers 20 40 30 45, to that of 10
"""

from numba import int64, uint64
from numpy.typing import NDArray

from .._engine.ranks import rank
from .._jit.decorators import entry, inlined
from .._jit.pointers import Pointer, address, at, present
from .._jit.simd.bits import choose

NO_ROW = -1

# An entry of the stack is a death that waits: the row of its bar, its sample, and then the elder
# bar and the first sample of the component on its left.
_ROW, _DEATH, _LEFT_ELDER, _LEFT_FIRST, _ENTRY = range(5)

# The keys, their number, the flags of the missing ones, `split` and `periodic`.
_Signal = tuple[Pointer, int, Pointer, bool, bool]


@inlined
def _is_below(keys: Pointer, i: int, j: int) -> bool:
    return (keys[i] < keys[j]) | ((keys[i] == keys[j]) & (i < j))


@inlined
def _flood(signal: _Signal, edge: int, step: int, death: int) -> int:
    """Move `edge` outwards over the samples below `death`, and over gaps unless they `split`."""
    keys, length, gaps, split, periodic = signal
    if uint64(edge + step) < uint64(length) and not present(gaps):
        edge += step * _is_below(keys, edge + step, death)  # This spares most loops a second pass.
    while True:
        i = edge + step
        if uint64(i) >= uint64(length):
            if not periodic:
                return edge
            i -= step * length
        is_missing = present(gaps) and gaps[i] != 0
        if (is_missing and split) or not (is_missing or _is_below(keys, i, death)):
            return edge
        edge = i


@inlined
def _order_along_the_signal(
    pairs: Pointer,
    count: int,
    length: int,
    bits: NDArray,
    before: NDArray,
    born: Pointer,
    dies: Pointer,
) -> None:
    """`born[i]` gets the row of the i-th birth, and `dies[i]` that of the death after it.

    No death follows the last birth of a piece, nor the birth before the maximum of a whole circle.
    """
    for i in range(count):
        dies[i] = NO_ROW
    for row in range(count):
        born[rank(bits, before, pairs[2 * row])] = row
        if pairs[2 * row + 1] < length:
            births_before = rank(bits, before, pairs[2 * row + 1])
            dies[(births_before if births_before else count) - 1] = row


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
    row, death = left[_ROW], left[_DEATH]
    right_dies = row == elder
    # The side that dies has grown up to the death on one end. Its other end is its `edge`.
    edge = _flood(signal, choose(right_dies, last, left[_LEFT_FIRST]), 2 * right_dies - 1, death)
    window[2 * row] = choose(right_dies, death + 1, edge)
    window[2 * row + 1] = choose(right_dies, edge + 1, death)
    parent[row] = elder = choose(right_dies, left[_LEFT_ELDER], elder)
    return elder, choose(right_dies, left[_LEFT_FIRST], edge), choose(right_dies, edge, last)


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

    `bits` and `before` rank the births. A window that wraps has start >= stop, and that of a root
    is the whole signal.
    """
    keys, length = address(samples), len(samples)
    signal = keys, length, address(missing), split, periodic
    pairs, count, parent, window = address(rows), len(rows), address(parents), address(windows)
    born, dies = address(scratch), at(address(scratch), count)
    _order_along_the_signal(pairs, count, length, bits, before, born, dies)

    # Start after a birth that no death follows, so that the last step empties the stack.
    place = count - 1
    while dies[place] != NO_ROW:
        place -= 1

    stack, depth = at(dies, count), int64(0)  # The lowest death that waits is on top.
    for _ in range(count):
        place = place + 1 if place + 1 < count else 0
        elder, upcoming = born[place], dies[place]
        first = last = pairs[2 * elder]
        next_death = pairs[2 * upcoming + 1] if upcoming != NO_ROW else 0
        while depth:  # Replay the deaths that are lower than the next one.
            top = at(stack, _ENTRY * (depth - 1))
            if upcoming != NO_ROW and _is_below(keys, next_death, top[_DEATH]):
                break
            elder, first, last = _merge(signal, top, elder, first, last, parent, window)
            depth -= 1
        if upcoming == NO_ROW:  # The piece ends here, and its elder is a root.
            parent[elder], window[2 * elder], window[2 * elder + 1] = elder, 0, length
        else:
            top = at(stack, _ENTRY * depth)
            top[_ROW], top[_DEATH] = upcoming, next_death
            top[_LEFT_ELDER], top[_LEFT_FIRST] = elder, first
            depth += 1
