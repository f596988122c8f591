"""The bottleneck distance: the least δ for which a matching moves no bar by more than δ.

A bar that is no longer than 2δ may go to the diagonal. By the theorem of Mendelsohn and Dulmage, a
matching exists if the longer bars of `a` have distinct partners in `b` within δ, and likewise from
`b` to `a`. So δ starts at a lower bound, and rises only when a search cannot go on without that.

    a is (0, 20) (3, 19) (5, 7), and b is (-2, 19) (1, 20) (9, 10)
    the second longest bars differ in length by 3, so δ starts at 1.5
    (0, 20) takes (1, 20), which is within δ
    (3, 19) reaches (1, 20) at 2, whose partner (0, 20) moves on to (-2, 19); δ rises to 2
    (5, 7) is no longer than 2δ = 4, and nor is any later bar
    from b to a, δ need not rise, so the distance is 2

The few longest bars mostly decide, and the others are then never looked at.
"""

from math import inf

from numba import boolean

from .._jit.atomics import read_shared
from .._jit.decorators import inlined, internal
from .._jit.simd.keys import bits_of
from .search import FREE, Bars, Search, augment, between, cheapest, offer, to_diagonal


@internal
def bottleneck(a: Bars, b: Bars, is_euclidean: bool, excess: float, search: Search) -> float:
    """The distance of finite bars, or sooner a number that is up to `excess` times as large."""
    delta = 0.0
    # δ is at least the difference of the k-th largest half lengths, less a margin for rounding.
    for k in range(max(a.size, b.size)):
        first = to_diagonal(a, k, boolean(False)) if k < a.size else 0.0
        second = to_diagonal(b, k, boolean(False)) if k < b.size else 0.0
        if max(first, second) <= delta:
            break
        delta = max(delta, max(first, second) * (1 - 2.0**-48) - min(first, second))
    delta = _match_long_bars(a, b, delta, is_euclidean, excess, search)
    return _match_long_bars(b, a, delta, is_euclidean, excess, search)


@internal
def _match_long_bars(
    a: Bars, b: Bars, delta: float, is_euclidean: bool, excess: float, search: Search
) -> float:
    """Raise `delta` until all bars of `a` that are too long for the diagonal have partners."""
    for j in range(b.size):
        search.partner_of_b[j] = FREE
    for root in range(a.size):
        way_out = to_diagonal(a, root, is_euclidean)
        if way_out <= delta:
            break
        for j in range(b.size):
            search.costs[j], search.tolls[j] = inf, 0.0
        i, search.partner_of_a[root] = root, FREE
        while i != FREE:
            if is_euclidean:  # LLVM vectorises the loop only where it knows the norm.
                least = _offer_all(a, i, b, boolean(True), search)
            else:
                least = _offer_all(a, i, b, boolean(False), search)
            # No bar of the tree is shorter than the root. If that goes to the diagonal, so can the
            # later bars.
            if bits_of(way_out) <= least or read_shared(search.stop):
                return way_out
            j = cheapest(search, b.size, max(least, bits_of(delta)))
            delta = min(excess * search.costs[j], way_out) if search.costs[j] > delta else delta
            i = search.partner_of_b[j]
            search.costs[j] = search.tolls[j] = inf
        augment(search, search.parents[j], j)
    return delta


@inlined
def _offer_all(a: Bars, i: int, b: Bars, is_euclidean: bool, search: Search) -> int:
    least = bits_of(inf)
    for j in range(b.size):
        least = min(least, offer(search, i, j, between(a, i, b, j, is_euclidean)))
    return least
