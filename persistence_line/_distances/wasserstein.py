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

A potential may start at anything up to its bar's cost to the diagonal, and good starts give short
paths. So if the paths prove long, we start again from a few bars of each diagram, and double their
number until all are in. Each matching gives the potentials for the next.

Moves are measured in a unit near the bottleneck distance. The best matching then costs 1/4 or more,
and less than 8 for each bar. So larger costs can be capped, and no power that matters overflows.
"""

from math import frexp, gcd, inf, ldexp, sqrt
from typing import NamedTuple

from numba import int64

from .._jit.atomics import read_shared
from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer, at
from .._jit.simd.keys import bits_of
from .bottleneck import bottleneck
from .search import FREE, Bars, Search, augment, between, cheapest, offer, to_diagonal

_STEPS_PER_BAR = 4.0  # With more steps of the search than this, we start again.
_GOLDEN_RATIO = 0.618  # With such jumps, every first part of a copy has bars of all lengths.


class _Costs(NamedTuple):
    """A move costs `(move / unit) ** order`. For the orders 1 and 2, `scale` is `1 / unit`."""

    order: float
    is_euclidean: bool
    unit: float
    scale: float
    cap: float


@internal
def wasserstein(a: Bars, b: Bars, order: float, is_euclidean: bool, search: Search) -> float:
    """The distance of finite bars."""
    is_low = order == 1 or order == 2  # Then a rough unit will do. A power of two rounds no move.
    unit = bottleneck(a, b, is_euclidean and not is_low, 2.0 if is_low else 1.0, search)
    if not 0 < unit < inf:
        return unit
    unit = max(ldexp(0.5, frexp(unit)[1]), 2.0**-1020) if is_low else unit
    costs = _Costs(order, is_euclidean, unit, 1 / unit, 8.0 * (a.size + b.size))
    given = (a, b) if a.size <= b.size else (b, a)
    a, b = _copies(given, order, 0.0, search)
    if _match(a, b, int64(0), costs, search, _STEPS_PER_BAR * (a.size + b.size)) < 0:
        (a, b), known = _copies(given, order, _GOLDEN_RATIO, search), int64(0)
        for k in range(12, -1, -1):
            some_a, some_b = Bars(*a[:2], a.size >> k), Bars(*b[:2], b.size >> k)
            _match(some_a, some_b, known, costs, search, inf)
            known = some_a.size
    total = 0.0
    for i in range(a.size):
        j = search.partner_of_a[i]
        total += _alone(a, i, costs) if j == FREE else _together(a, i, b, j, costs)
    for j in range(b.size):
        total += _alone(b, j, costs) if search.partner_of_b[j] == FREE else 0.0
    return unit * total ** (1 / order)


@inlined
def _copies(given: tuple[Bars, Bars], order: float, jump: float, search: Search) -> tuple:
    (a, b), target, kept = given, search.copies, search.parents
    first = _copy(a, b, order, jump, target, kept)
    return first, _copy(b, a, order, jump, at(target, 2 * a.size), kept)


@internal
def _copy(a: Bars, b: Bars, order: float, jump: float, target: Pointer, kept: Pointer) -> Bars:
    """Copy `a`, moving on by the share `jump` of its bars each time, but at least by one.

    For order 1 the bars that `b` has too are left out, since they are best matched with each other.
    """
    size = j = 0
    for i in range(a.size):
        while j < b.size and _sort_key(b, j) < _sort_key(a, i):
            j += 1
        if order == 1 and j < b.size and _sort_key(b, j) == _sort_key(a, i):
            j += 1
        else:
            kept[size], size = i, size + 1
    stride = int(jump * size)
    while gcd(stride, size) != 1:
        stride += 1
    for k in range(size):
        i = kept[k * stride % size]
        target[k], target[size + k] = a.births[i], a.deaths[i]
    return Bars(target, at(target, size), size)


@inlined
def _sort_key(bars: Bars, i: int) -> tuple[float, float, float]:
    return bars.births[i] / 2 - bars.deaths[i] / 2, bars.births[i], bars.deaths[i]


@internal
def _match(a: Bars, b: Bars, known: int, costs: _Costs, search: Search, steps: float) -> float:
    """Find the best matching unless that takes more than these `steps`; return how many are left.

    The first `known` bars of `a` have potentials. Those of two partners add up to their cost, and
    those of any other two bars to no more.
    """
    of_a, of_b, least, parents, tolls, a_potentials, b_potentials, copies, stop = search
    # Each bar of `b` starts with the highest potential that the known bars and the diagonal allow.
    for j in range(b.size):
        of_b[j], tolls[j], least[j] = FREE, 0.0, _alone(b, j, costs) if known else 0.0
    for i in range(a.size):
        of_a[i] = FREE
        if i < known and not read_shared(stop):
            _reach_from(a, i, b, -a_potentials[i], costs, search)
    for j in range(b.size):
        b_potentials[j] = least[j]
    steps = _add_free_bars(a, b, costs, search, steps)
    for i in range(a.size):
        j = of_a[i]
        cost = _alone(a, i, costs) if j == FREE else _together(a, i, b, j, costs) - b_potentials[j]
        a_potentials[i] = cost
    back = Search(of_b, of_a, least, parents, tolls, b_potentials, a_potentials, copies, stop)
    return _add_free_bars(b, a, costs, back, steps)


@internal
def _add_free_bars(a: Bars, b: Bars, costs: _Costs, search: Search, steps: float) -> float:
    highest = 0.0  # Paths start at the highest potential, so that no length is negative.
    for j in range(b.size):
        highest = max(highest, search.potentials[j])
    for root in range(a.size):
        if search.partner_of_a[root] == FREE and steps >= 0:
            steps -= _add(a, root, b, highest, costs, search)
    return steps


@inlined
def _add(a: Bars, root: int, b: Bars, start: float, costs: _Costs, search: Search) -> float:
    """Add a bar along the shortest path, and count the steps. They are inf after Ctrl-C."""
    for j in range(b.size):
        search.costs[j], search.tolls[j] = inf, -search.potentials[j]
    # The path to bar i is `start` long. The best way out sends the bar `leaving` to the diagonal.
    i, way_out, leaving, steps = root, inf, root, 0.0
    while True:
        if read_shared(search.stop):
            return inf
        steps += 1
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
        # Add the length so far to its potential. The loop below subtracts the whole length.
        search.potentials[j] += length
        start = search.potentials[j] - _together(a, i, b, j, costs)
        search.costs[j] = search.tolls[j] = inf
    for k in range(b.size):
        search.potentials[k] -= length if search.tolls[k] == inf else 0.0
    augment(search, i, j)
    return steps


@internal
def _reach_from(a: Bars, i: int, b: Bars, start: float, costs: _Costs, search: Search) -> int:
    """Call `_offer_all`, whose loop LLVM vectorises only where it knows the order and the norm."""
    order, is_euclidean, unit, scale, cap = costs
    if order == 1 and is_euclidean:
        return _offer_all(a, i, b, start, _Costs(1.0, True, unit, scale, cap), search)
    if order == 1:
        return _offer_all(a, i, b, start, _Costs(1.0, False, unit, scale, cap), search)
    if order == 2 and is_euclidean:
        return _offer_all(a, i, b, start, _Costs(2.0, True, unit, scale, cap), search)
    if order == 2:
        return _offer_all(a, i, b, start, _Costs(2.0, False, unit, scale, cap), search)
    return _offer_all(a, i, b, start, costs, search)


@inlined
def _offer_all(a: Bars, i: int, b: Bars, start: float, costs: _Costs, search: Search) -> int:
    least = bits_of(inf)
    for j in range(b.size):
        least = min(least, offer(search, i, j, start + _together(a, i, b, j, costs)))
    return least


@inlined
def _together(a: Bars, i: int, b: Bars, j: int, costs: _Costs) -> float:
    order, is_euclidean, unit, scale, _ = costs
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
    return min(move if order == 1 else move * move if order == 2 else move**order, costs.cap)
