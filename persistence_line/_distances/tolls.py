"""Finding the bars of a tree that are cheap to reach, for the Wasserstein distance.

The price of the bar j, for a bar i of the other diagram, is the cost of their move plus j's toll.
Each node has floors, which give a lower bound on the prices of its bars. A walk through the tree
skips the nodes whose bound is too high.

In general, the bound is the cost of the move to the node's box, plus its least toll. That is poor
if the tolls fall where the costs rise. For order 1 and the maximum norm there is a better one. A
cost is then the largest of four differences, one for each of the coordinates ±birth and ±death.
So a node keeps the least of `coordinate + toll` for each of the four:

    a node has the bars (4, 9) with the toll 3, and (7, 9) with the toll 0
    from (1, 9), both have the price 6
    the general bound is 3 + 0, and the better one is min(4 + 3, 7 + 0) - 1 = 6
"""

from math import inf
from typing import NamedTuple

from numba import int64, uint64

from .._jit.decorators import inlined, internal
from .._jit.pointers import at
from .._jit.simd.bits import lowest_bit
from .._jit.simd.keys import smaller
from .bars import Bars
from .costs import Costs, cost_of_move, for_constant_norms, together
from .memory import Floats
from .search import NO_BAR
from .tree import ROOT, SIDES, Tree, gaps_to_box, node_after, range_of

# The better bound is rounded like the coordinates, not like the costs. So it is used only if all
# ends lie within this many times the mean length of a move.
_WIDEST = 2.0**12

# A price errs by less than this share of the numbers that it comes from. A walk skips what is
# cheaper by no more than that, since it could not skip ties otherwise.
_ROUNDING = 2.0**-50
# Potentials can be far larger than any cost that matters. Up to this many times the cost of δ, they
# count among those numbers. Beyond that, we would sooner walk through ties than overlook more.
_LARGEST_SIZE = 16

_Floors = tuple[float, float, float, float]  # They are in the order of the sides of a box.


class Tolls(NamedTuple):
    """A toll for each bar, which may be inf, and SIDES floors for each node."""

    of_bars: Floats
    floors: Floats


class Frame(NamedTuple):
    """An end has the coordinate `scale * (end - origin)`. For the general bound, `scale` is 0."""

    origin: float
    scale: float


@inlined
def frame_for(a: Bars, b: Bars, costs: Costs, mean_cost: float) -> Frame:
    """The frame for the better bound, if that is precise enough for moves of this mean cost."""
    low = inf
    high = -inf
    for bars in (a, b):
        for i in range(bars.size):
            low = min(low, bars.births[i])
            high = max(high, bars.deaths[i])
    is_narrow = (high - low) * costs.scale <= _WIDEST * mean_cost
    if costs.order == 1 and not costs.is_euclidean and is_narrow:
        return Frame(origin=low, scale=costs.scale)
    return Frame(origin=0.0, scale=0.0)


@inlined
def _coordinates(bars: Bars, i: int, frame: Frame) -> tuple[float, float]:
    origin, scale = frame
    return scale * (bars.births[i] - origin), scale * (bars.deaths[i] - origin)


@internal
def set_all_floors(tolls: Tolls, tree: Tree, frame: Frame) -> None:
    for k in range(SIDES * 2 * tree.first_leaf):
        tolls.floors[k] = inf
    for leaf in range(tree.first_leaf, 2 * tree.first_leaf):
        update_floors(tolls, tree, leaf, frame)


@internal
def update_floors(tolls: Tolls, tree: Tree, leaf: int, frame: Frame) -> None:
    """Mend the floors of a leaf and its ancestors. After a toll has fallen, this is a must.

    After one has risen, the old floors are still lower bounds, and only rule out less.
    """
    floors: _Floors = inf, inf, inf, inf
    start, stop = range_of(tree, leaf)
    for j in range(start, stop):
        birth, death = _coordinates(tree.bars, j, frame)
        toll = tolls.of_bars[j]
        floors = _smaller_of_each(floors, (toll + birth, toll + death, toll - birth, toll - death))
    node = leaf
    while node and floors != _floors_of(tolls, node):
        for side in range(SIDES):
            tolls.floors[SIDES * node + side] = floors[side]
        sibling = node ^ 1  # For the root this is the unused node 0, whose floors are inf.
        floors = _smaller_of_each(floors, _floors_of(tolls, sibling))
        node //= 2


@inlined
def _floors_of(tolls: Tolls, node: int) -> _Floors:
    floors = at(tolls.floors, SIDES * node)
    return floors[0], floors[1], floors[2], floors[3]


@inlined
def _smaller_of_each(p: _Floors, q: _Floors) -> _Floors:
    return smaller(p[0], q[0]), smaller(p[1], q[1]), smaller(p[2], q[2]), smaller(p[3], q[3])


class Query(NamedTuple):
    """The bar i of `a` asks for the bars of a tree."""

    a: Bars
    i: int
    tree: Tree
    costs: Costs
    frame: Frame


@inlined
def rounding_error(query: Query, size: float) -> float:
    """That of a price of about this size."""
    _, death = _coordinates(query.a, query.i, query.frame)  # It is the larger of the two.
    return _ROUNDING * (min(size, _LARGEST_SIZE * query.costs.of_delta) + death)


@internal
def cheapest(query: Query, tolls: Tolls, ceiling: float, lowest: float) -> tuple[float, int]:
    """The least price below `ceiling` and its bar, or else `ceiling` and NO_BAR.

    No price is below `lowest`, so a bar that ties with it ends the walk.
    """
    a, i, tree, costs, _ = query
    best = int64(NO_BAR)
    leaf = int64(ROOT)
    while leaf:
        clearly_below = ceiling - rounding_error(query, abs(ceiling))
        if clearly_below <= lowest:
            break
        leaf, mask, _ = next_leaf(costs, query, tolls, leaf, clearly_below)
        while mask:
            j = bar_of(tree, leaf, mask)
            mask &= mask - 1
            price = together(a, i, tree.bars, j, costs) + tolls.of_bars[j]
            if price < ceiling:
                ceiling = price
                best = j
        leaf = node_after(leaf)
    return ceiling, best


@inlined
def bar_of(tree: Tree, leaf: int, mask: int) -> int:
    """The first bar of a mask from `next_leaf`."""
    start, _ = range_of(tree, leaf)
    return start + lowest_bit(uint64(mask))


@for_constant_norms
def next_leaf(
    costs: Costs, query: Query, tolls: Tolls, node: int, ceiling: float
) -> tuple[int, int, int]:
    """Walk on from `node`, to a leaf that has prices below `ceiling`.

    Returns that leaf and a mask with a bit for each such bar, or two zeros if there is none; and
    the number of nodes that the walk has looked at.
    """
    a, i, tree, _, frame = query
    looks = 0
    while node:
        looks += 1
        if _lower_bound(a, i, tree, node, tolls, costs, frame) >= ceiling:
            node = node_after(node)
        elif node < tree.first_leaf:
            node *= 2
        else:
            start, stop = range_of(tree, node)
            mask = 0
            for k in range(stop - start):
                price = together(a, i, tree.bars, start + k, costs) + tolls.of_bars[start + k]
                mask |= (price < ceiling) << k
            if mask:
                return node, mask, looks
            node = node_after(node)
    return 0, 0, looks


@inlined
def _lower_bound(
    a: Bars, i: int, tree: Tree, node: int, tolls: Tolls, costs: Costs, frame: Frame
) -> float:
    later_birth, later_death, earlier_birth, earlier_death = _floors_of(tolls, node)
    if frame.scale:
        birth, death = _coordinates(a, i, frame)
        if_later = max(later_birth - birth, later_death - death)
        if_earlier = max(earlier_birth + birth, earlier_death + death)
        return max(if_later, if_earlier)
    least_toll = later_birth  # All four floors are this, since every coordinate is 0.
    across, up = gaps_to_box(a, i, tree, node)
    return cost_of_move(across, up, costs) + least_toll
