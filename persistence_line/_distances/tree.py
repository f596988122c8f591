"""A k-d tree, in which a search looks only at the bars near its own.

The bars are put in an order in which each node has a range of them. The root has all. A node splits
its bars by a straight line, and fills its left child first, which holds a power of two of them:

    node       1                   Node k has the children 2 k and 2 k + 1, as in a binary heap.
             2   3                 Here a leaf holds 2 bars, and there are 5.
            4 5 6 7                So the leaf 7 is empty.
    bars   01 23 4

The splitting goes on within the leaves. So every second bar is a sample with the same density as
the whole, and is in the order of a tree too.
"""

from math import inf
from typing import NamedTuple

from numba import int64, uint64

from .._jit.atomics import read_shared
from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer, at
from .._jit.simd.bits import lowest_bit
from .._jit.simd.keys import smaller
from .bars import Bars, Columns, copy_bar, part_of

LEAF = 32  # A leaf has up to this many bars, which one vector loop compares.
ROOT = 1

# A box is four numbers. They are the least of these coordinates, over all the bars of its node.
BIRTH, DEATH, MINUS_BIRTH, MINUS_DEATH, SIDES = range(5)

# Steps of this share of a range, which is 1 over the golden ratio, spread evenly over it.
GOLDEN_SHARE = (5**0.5 - 1) / 2

# A direction gives each bar a place, as the sum of its birth and its death with these two weights.
_Direction = tuple[float, float]
_BY_BIRTH = 1.0, 0.0
_BY_DEATH = 0.0, 1.0
_BY_MIDDLE = 0.5, 0.5
_BY_HALF_LENGTH = -0.5, 0.5

_THIN = 3.0  # A node is thin if it is this many times as long as it is wide. This is tuned.
_NO_WIDTH = 2.0**-30  # A width below this share of the length may be only rounding.


class Tree(NamedTuple):
    """The nodes from `first_leaf` on are the leaves. They are as many as that number."""

    bars: Bars
    boxes: Pointer
    first_leaf: int


def room_for_tree(bars: int) -> int:
    """The items for an array that has one for each bar, or SIDES for each node."""
    nodes = 4 * (bars // LEAF + 1)
    return max(bars, SIDES * nodes)


@internal
def in_tree_order(source: Bars, target: Bars | Columns, reach: float, stop_flag: Pointer) -> Bars:
    """A copy of the bars in the order of a tree. `target` may be where they are now.

    Thin nodes that are shorter than `reach` are split lengthwise on every second level.
    """
    bars = part_of(target, 0, source.size)
    for i in range(bars.size):
        copy_bar(bars, i, source, i)
    half = int64(1)
    while 2 * half < bars.size:
        half *= 2
    is_even_level = True
    while half and not read_shared(stop_flag):
        for start in range(0, bars.size - half, 2 * half):
            node = part_of(bars, start, min(start + 2 * half, bars.size))
            _split(node, half, _direction(node, reach if is_even_level else 0.0))
        half //= 2
        is_even_level = not is_even_level
    return bars


@inlined
def _direction(bars: Bars, reach: float) -> _Direction:
    """The direction in which to split a node: mostly that of the wider side of its box.

    For order 1 and the maximum norm, a move costs the change of the middle plus that of the half
    length. If all bars must move the same way in one of these, then the sum of those changes is
    the same for many matchings, and the other decides. So it matters even where it hardly varies,
    as among the bars of a tone that fades.
    """
    if reach:
        middles, half_lengths = _extent(bars, _BY_MIDDLE), _extent(bars, _BY_HALF_LENGTH)
        width, length = min(middles, half_lengths), max(middles, half_lengths)
        if length < reach and _NO_WIDTH * length < width < length / _THIN:
            return _BY_MIDDLE if middles < half_lengths else _BY_HALF_LENGTH
    return _BY_BIRTH if _extent(bars, _BY_BIRTH) >= _extent(bars, _BY_DEATH) else _BY_DEATH


@inlined
def _place(bars: Bars, i: int, direction: _Direction) -> float:
    weight_of_birth, weight_of_death = direction
    return weight_of_birth * bars.births[i] + weight_of_death * bars.deaths[i]


@inlined
def _extent(bars: Bars, direction: _Direction) -> float:
    lowest = minus_highest = inf
    for i in range(bars.size):
        lowest = smaller(lowest, _place(bars, i, direction))
        minus_highest = smaller(minus_highest, -_place(bars, i, direction))
    return -minus_highest - lowest


@inlined
def _split(bars: Bars, count: int, direction: _Direction) -> None:
    """Move the `count` bars with the lowest places to the front.

    This is Hoare's selection, which takes linear time on average.
    """
    first = 0
    last = bars.size - 1
    while first < last:
        pivot = _place(bars, first + int(GOLDEN_SHARE * (last - first)), direction)
        left, right = first, last
        while left <= right:
            while _place(bars, left, direction) < pivot:
                left += 1
            while _place(bars, right, direction) > pivot:
                right -= 1
            if left <= right:
                _swap(bars, left, right)
                left += 1
                right -= 1
        if right < count:
            first = left
        if count < left:
            last = right


@inlined
def _swap(bars: Bars, i: int, j: int) -> None:
    births, deaths, rows, _ = bars
    births[i], births[j] = births[j], births[i]
    deaths[i], deaths[j] = deaths[j], deaths[i]
    rows[i], rows[j] = rows[j], rows[i]


@internal
def tree_of(bars: Bars, boxes: Pointer) -> Tree:
    """The tree of bars that are in its order. This fills `boxes`; an empty box is all inf."""
    first_leaf = int64(1)
    while first_leaf * LEAF < bars.size:
        first_leaf *= 2
    tree = Tree(bars, boxes, first_leaf)
    for node in range(2 * first_leaf - 1, 0, -1):
        box = at(boxes, SIDES * node)
        for side in range(SIDES):
            if node < first_leaf:
                box[side] = min(
                    boxes[SIDES * 2 * node + side], boxes[SIDES * (2 * node + 1) + side]
                )
            else:
                box[side] = inf
                start, stop = range_of(tree, node)
                for j in range(start, stop):
                    box[side] = min(box[side], coordinates(bars, j)[side])
    return tree


@inlined
def coordinates(bars: Bars, i: int) -> tuple[float, float, float, float]:
    return bars.births[i], bars.deaths[i], -bars.births[i], -bars.deaths[i]


@inlined
def range_of(tree: Tree, leaf: int) -> tuple[int, int]:
    """The start and the stop of the bars of a leaf."""
    start = (leaf - tree.first_leaf) * LEAF
    return start, min(start + LEAF, tree.bars.size)


@inlined
def leaf_of(tree: Tree, j: int) -> int:
    return tree.first_leaf + j // LEAF


@inlined
def gaps_to_box(a: Bars, i: int, tree: Tree, node: int) -> tuple[float, float]:
    """How far the birth and the death of a bar must at least change to get into a node's box."""
    box = at(tree.boxes, SIDES * node)
    birth, death = a.births[i], a.deaths[i]
    across = max(max(box[BIRTH] - birth, box[MINUS_BIRTH] + birth), 0.0)
    up = max(max(box[DEATH] - death, box[MINUS_DEATH] + death), 0.0)
    return across, up


@inlined
def node_after(node: int) -> int:
    """Where a walk from left to right goes on, once it has finished or skipped a node.

    That is the right sibling of the node, or of its lowest ancestor that has one. It is 0 if there
    is none, and the walk is over. So a walk needs no stack.
    """
    following = (node + 1) >> lowest_bit(uint64(node + 1))
    return 0 if following == ROOT else following
