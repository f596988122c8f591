"""The Wasserstein distance: the least total cost of a matching, to the power `1 / order`.

It is the Hungarian method, by shortest augmenting paths as in Jonker and Volgenant. Each bar has a
potential. The potentials of all bars of `b`, and of those of `a` that are added, keep these rules:

1. Those of a bar of `a` and a bar of `b` add up to at most the cost of matching them. For partners,
   they add up to just that cost.
2. That of a bar is at most its cost to the diagonal, and is that cost if it was sent there.

So once each bar has a partner or was sent to the diagonal, the matching costs the sum of all
potentials, and no matching can cost less. docs/proofs.md has the proof.

The length of a step in a path is the cost of its move less the potentials of its bars, which by the
rules is not negative. So Dijkstra's method finds the shortest path. Each bar of `b` that it has
reached then loses as much potential as it was nearer than the end, and its partner gains that. This
keeps the rules, and gives each step of the path the length 0. Only the potentials of `b` are stored
meanwhile, since those of their partners follow from rule 1.

A first pass adds each bar of `a`. A second pass, with the roles exchanged, adds the bars of `b`
that are still free. In it, the bars of `a` on the diagonal count as free.

    a is (0, 10) (2, 10), b is (3, 11) (20, 22), the order is 1, and b starts with the potentials 0
    (0, 10) takes (3, 11) for 3, which beats its 5 to the diagonal
    (2, 10) could go to the diagonal for 4, but takes (3, 11) and sends (0, 10) there, for 1 - 3 + 5
    the search reached (3, 11) at 1 and ended at 3, so its potential falls to -2
    in the second pass, (20, 22) goes to the diagonal for 1
    the distance is 5 + 1 + 1, and the potentials are 5 and 3 for a, and -2 and 1 for b

This file has the plain route, and `wasserstein_tree` the other.
"""

from math import inf
from typing import NamedTuple

from numba import int64

from .._jit.atomics import read_shared
from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer, null_like
from .bars import Bars, Columns, copy_bar, part_of, precedes, record
from .bottleneck import Bottleneck, bottleneck
from .bottleneck_tree import BottleneckTrees
from .costs import (
    ROUGH_EXCESS,
    Costs,
    Potentials,
    alone,
    costs_for,
    is_low,
    offer_to_all,
    set_potentials_of_a,
    together,
    total_cost,
)
from .search import FREE, GAVE_UP, Search, augment, exchanged, mark_reached, nearest
from .wasserstein_tree import WassersteinTrees, match_with_trees

_SLOW_MOVE = 8  # For the budget, a move counts this many times if its loop is not vectorised.


class Memory(NamedTuple):
    """The memory of both routes. It includes that of the bottleneck distance."""

    bottleneck: Bottleneck
    a: Columns
    b: Columns
    potentials: Potentials


class Trees(NamedTuple):
    """The further memory of the route with a tree."""

    bottleneck: BottleneckTrees
    wasserstein: WassersteinTrees


@internal
def wasserstein(
    a: Bars,
    b: Bars,
    order: float,
    is_euclidean: bool,
    memory: Memory,
    trees: Trees | None,
    budget: int,
    matching: Pointer,
    stop_flag: Pointer,
) -> float:
    """The distance of finite, sorted bars.

    Without `trees` it takes the plain route, and gives up once it has computed `budget` moves.
    """
    is_rough = is_low(order)
    delta = bottleneck(
        a,
        b,
        is_euclidean=is_euclidean and not is_rough,
        excess=ROUGH_EXCESS if is_rough else 1.0,
        memory=memory.bottleneck,
        trees=None if trees is None else trees.bottleneck,
        budget=budget,
        matching=null_like(matching),
        stop_flag=stop_flag,
    )
    if delta in (GAVE_UP, inf):
        return delta
    count = a.size + b.size  # The equal bars count too: without them, δ could be larger.
    # For order 1, the triangle inequality lets equal bars be partners. At distance 0 they all are.
    a, b = _copies(a, b, memory, matching, pairs_equal_bars=order == 1 or delta == 0)
    if delta == 0:
        return delta
    costs = costs_for(order, is_euclidean, delta, count)
    search = memory.bottleneck.search
    if trees is None:
        if not _match(a, b, costs, memory, budget, stop_flag):
            return GAVE_UP
    else:
        match_with_trees(a, b, costs, search, memory.potentials, trees.wasserstein, stop_flag)
        if read_shared(stop_flag):
            return GAVE_UP

    for i in range(a.size):
        if search.partner_of_a[i] != FREE:
            record(matching, a, i, b, search.partner_of_a[i])
    return costs.unit * total_cost(a, b, costs, search) ** (1 / order)


@inlined
def _copies(
    a: Bars, b: Bars, memory: Memory, matching: Pointer, pairs_equal_bars: bool
) -> tuple[Bars, Bars]:
    """Copy the sorted bars. With `pairs_equal_bars`, those that both have are recorded instead."""
    i = j = size_of_a = size_of_b = int64(0)
    while i < a.size or j < b.size:
        if j == b.size or (i < a.size and (not pairs_equal_bars or precedes(a, i, b, j))):
            copy_bar(memory.a, size_of_a, a, i)
            size_of_a += 1
            i += 1
        elif i == a.size or precedes(b, j, a, i):
            copy_bar(memory.b, size_of_b, b, j)
            size_of_b += 1
            j += 1
        else:
            record(matching, a, i, b, j)
            i += 1
            j += 1
    return part_of(memory.a, 0, size_of_a), part_of(memory.b, 0, size_of_b)


@inlined
def _match(a: Bars, b: Bars, costs: Costs, memory: Memory, budget: int, stop_flag: Pointer) -> bool:
    """Find the best matching by the plain route. Return False if that exceeds the budget."""
    search = memory.bottleneck.search
    if not is_low(costs.order):
        budget //= _SLOW_MOVE
    if a.size * b.size > budget:  # Each bar of `a` takes a step at least.
        return False
    for i in range(a.size):
        search.partner_of_a[i] = FREE
    for j in range(b.size):
        search.partner_of_b[j] = FREE
        memory.potentials.of_b[j] = 0.0
    budget = _add_free_bars(a, b, costs, search, memory.potentials.of_b, budget, stop_flag)
    set_potentials_of_a(a, b, costs, search, memory.potentials)
    budget = _add_free_bars(
        b, a, costs, exchanged(search), memory.potentials.of_a, budget, stop_flag
    )
    return budget >= 0


@internal
def _add_free_bars(
    a: Bars,
    b: Bars,
    costs: Costs,
    search: Search,
    potentials: Pointer,
    budget: int,
    stop_flag: Pointer,
) -> int:
    """Add each free bar of `a`, and return what is left of the budget. `potentials` are of `b`."""
    for root in range(a.size):
        if budget < 0 or read_shared(stop_flag):
            return -1
        if search.partner_of_a[root] == FREE:
            budget -= b.size * _add(a, root, b, costs, search, potentials)
    return budget


@inlined
def _add(a: Bars, root: int, b: Bars, costs: Costs, search: Search, potentials: Pointer) -> int:
    """Add a bar along the shortest path, and count the steps of the search."""
    for j in range(b.size):
        search.lengths[j] = inf
        search.tolls[j] = -potentials[j]
    # The best way out so far has this length, and sends the bar `leaving` to the diagonal.
    way_out = inf
    leaving = root
    # A path that goes on from i has the length `base`, plus the cost of its move and the toll. The
    # root's potential counts as 0, which shifts the lengths of all paths alike.
    i = root
    base = 0.0
    steps = 0
    while True:
        steps += 1
        if base + alone(a, i, costs) < way_out:
            way_out = base + alone(a, i, costs)
            leaving = i
        length = offer_to_all(costs, a, i, b, base, search)
        if way_out <= length:
            length = way_out
            i, j = leaving, FREE
            break
        j = nearest(search, b.size, length)
        i = search.partner_of_b[j]
        if i == FREE:
            i = search.parents[j]
            break
        potential_of_i = together(a, i, b, j, costs) - potentials[j]
        base = length - potential_of_i
        mark_reached(search, j)
        potentials[j] += length  # The loop below takes off the length of the whole path.
    for k in range(b.size):
        is_reached = search.tolls[k] == inf
        potentials[k] -= length if is_reached else 0.0
    augment(search, i, j)
    return steps
