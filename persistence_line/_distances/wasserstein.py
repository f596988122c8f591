"""The Wasserstein distance: the least sum, over a matching, of each move to the power `order`.

It is the Hungarian method. The bars of `a` are added one by one, each along the shortest augmenting
path. A bar of `b` has a potential, which is taken off the cost of reaching it. It starts at 0, and
falls when bars of `a` compete for it. That lets Dijkstra's method find the paths. The bars of `b`
that stay free are then added in the same way, with the roles exchanged.

    a is (0, 10) (2, 10), b is (3, 11) (20, 22), and the order is 1
    (0, 10) takes (3, 11) for 3, which beats its 5 to the diagonal
    (2, 10) could go to the diagonal for 4, but takes (3, 11) and sends (0, 10) there, for 1 - 3 + 5
    (20, 22) is still free, and goes to the diagonal for 1
    the distance is 1 + 5 + 1

Moves are measured in a unit near the bottleneck distance. The best matching then costs at least 1,
and less than 8 for each bar. So a power that overflows or underflows does not matter.
"""

from math import frexp, inf, ldexp, sqrt
from typing import NamedTuple

from .._jit.atomics import read_shared
from .._jit.decorators import inlined, internal
from .._jit.simd.keys import bits_of
from .bottleneck import bottleneck
from .search import FREE, Bars, Search, augment, between, cheapest, offer, to_diagonal


class _Costs(NamedTuple):
    """A move costs `(move / unit) ** order`. For the orders 1 and 2, `scale` is `1 / unit`."""

    order: float
    is_euclidean: bool
    unit: float
    scale: float


@internal
def wasserstein(a: Bars, b: Bars, order: float, is_euclidean: bool, search: Search) -> float:
    """The distance of finite bars."""
    if a.size > b.size:
        a, b = b, a
    unit = bottleneck(a, b, is_euclidean and order > 2, search)
    if not 0 < unit < inf:
        return unit
    if order == 1 or order == 2:  # A power of two rounds no move.
        unit = max(ldexp(0.5, frexp(unit)[1]), 2.0**-1020)
    costs = _Costs(order, is_euclidean, unit, 1 / unit)
    for i in range(a.size):
        search.partner_of_a[i] = FREE
    for j in range(b.size):
        search.partner_of_b[j], search.potentials[j] = FREE, 0.0
    if order == 1:
        _match_equal_bars(a, b, search)
    _add_free_bars(a, b, costs, search)
    _add_free_bars(b, a, costs, _exchange_roles(a, b, costs, search))
    total = 0.0
    for i in range(a.size):
        j = search.partner_of_a[i]
        total += _alone(a, i, costs) if j == FREE else _together(a, i, b, j, costs)
    for j in range(b.size):
        total += _alone(b, j, costs) if search.partner_of_b[j] == FREE else 0.0
    return unit * total ** (1 / order)


@inlined
def _match_equal_bars(a: Bars, b: Bars, search: Search) -> None:
    """For order 1, equal bars need no other partner, and the potential -inf keeps paths away."""
    j = 0
    for i in range(a.size):
        while j < b.size and _sort_key(b, j) < _sort_key(a, i):
            j += 1
        if j < b.size and _sort_key(b, j) == _sort_key(a, i):
            search.partner_of_a[i], search.partner_of_b[j], search.potentials[j] = j, i, -inf
            j += 1


@inlined
def _sort_key(bars: Bars, i: int) -> tuple[float, float, float]:
    return bars.births[i] / 2 - bars.deaths[i] / 2, bars.births[i], bars.deaths[i]


@inlined
def _exchange_roles(a: Bars, b: Bars, costs: _Costs, search: Search) -> Search:
    """The search from `b` to `a`. The potentials of two partners add up to the cost of the pair."""
    of_a, of_b, spare, parents, tolls, potentials, stop = search
    for i in range(a.size):
        j = of_a[i]
        if j == FREE:
            spare[i] = _alone(a, i, costs)
        else:
            cost = _together(a, i, b, j, costs)
            spare[i] = -inf if potentials[j] == -inf else cost - potentials[j]
    return Search(of_b, of_a, potentials, parents, tolls, spare, stop)


@internal
def _add_free_bars(a: Bars, b: Bars, costs: _Costs, search: Search) -> None:
    highest = 0.0  # Paths start at the highest potential, so that no length is negative.
    for j in range(b.size):
        highest = max(highest, search.potentials[j])
    for root in range(a.size):
        if search.partner_of_a[root] == FREE and not _add(a, root, b, highest, costs, search):
            return


@inlined
def _add(a: Bars, root: int, b: Bars, start: float, costs: _Costs, search: Search) -> bool:
    """Add a bar along the shortest path, and update the potentials. Return False after Ctrl-C."""
    for j in range(b.size):
        search.costs[j], search.tolls[j] = inf, -search.potentials[j]
    # The path to bar i is `start` long. The best way out sends the bar `leaving` to the diagonal.
    i, way_out, leaving = root, inf, root
    while True:
        if read_shared(search.stop):
            return False
        if start + _alone(a, i, costs) < way_out:
            way_out, leaving = start + _alone(a, i, costs), i
        least = _reach_from(a, i, b, start, costs, search)
        if bits_of(way_out) <= least:
            length, i, j = way_out, leaving, FREE
            break
        j = cheapest(search, b.size, least)
        length, i = search.costs[j], search.partner_of_b[j]
        if i == FREE:
            i = search.parents[j]
            break
        # With the loop below, this lowers its potential by the length of the path beyond it.
        search.potentials[j] += length
        start = search.potentials[j] - _together(a, i, b, j, costs)
        search.costs[j] = search.tolls[j] = inf
    for k in range(b.size):
        search.potentials[k] -= length if search.tolls[k] == inf else 0.0
    augment(search, i, j)
    return True


@inlined
def _reach_from(a: Bars, i: int, b: Bars, start: float, costs: _Costs, search: Search) -> int:
    """Call `_offer_all`, whose loop LLVM vectorises only where it knows the order and the norm."""
    order, is_euclidean, unit, scale = costs
    if order == 1 and is_euclidean:
        return _offer_all(a, i, b, start, _Costs(1.0, True, unit, scale), search)
    if order == 1:
        return _offer_all(a, i, b, start, _Costs(1.0, False, unit, scale), search)
    if order == 2 and is_euclidean:
        return _offer_all(a, i, b, start, _Costs(2.0, True, unit, scale), search)
    if order == 2:
        return _offer_all(a, i, b, start, _Costs(2.0, False, unit, scale), search)
    return _offer_all(a, i, b, start, costs, search)


@inlined
def _offer_all(a: Bars, i: int, b: Bars, start: float, costs: _Costs, search: Search) -> int:
    least = bits_of(inf)
    for j in range(b.size):
        least = min(least, offer(search, i, j, start + _together(a, i, b, j, costs)))
    return least


@inlined
def _together(a: Bars, i: int, b: Bars, j: int, costs: _Costs) -> float:
    order, is_euclidean, unit, scale = costs
    if order != 1 and order != 2:
        return (between(a, i, b, j, is_euclidean) / unit) ** order
    if not is_euclidean:
        move = between(a, i, b, j, is_euclidean) * scale
        return move if order == 1 else move * move
    across, up = (a.births[i] - b.births[j]) * scale, (a.deaths[i] - b.deaths[j]) * scale
    return sqrt(across * across + up * up) if order == 1 else across * across + up * up


@inlined
def _alone(bars: Bars, i: int, costs: _Costs) -> float:
    move, order = to_diagonal(bars, i, costs.is_euclidean) / costs.unit, costs.order
    return move if order == 1 else move * move if order == 2 else move**order
