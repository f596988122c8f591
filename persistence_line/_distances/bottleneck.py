"""The bottleneck distance: the least δ for which a matching moves no bar by more than δ.

A bar is long if it is longer than 2δ, and so cannot go to the diagonal. By the theorem of
Mendelsohn and Dulmage, a matching exists if the long bars of `a` have distinct partners in `b`
within δ, and likewise from `b` to `a`. These are two one-sided problems. On the plain route, δ
starts at a lower bound, and rises only when a search cannot go on without that.

    a is (0, 20) (3, 19) (5, 7), and b is (-2, 19) (1, 20) (9, 10)
    the second longest bars differ in length by 3, so δ starts at 1.5
    (0, 20) takes (1, 20), which is within δ
    (3, 19) reaches (1, 20) at 2, whose partner (0, 20) moves on to (-2, 19); δ rises to 2
    (5, 7) is no longer than 2δ = 4, and nor is any later bar
    from b to a, δ need not rise, so the distance is 2

The few longest bars mostly decide, and the others are then never looked at. If they do not, the
route of `bottleneck_tree` takes over.
"""

from math import inf
from typing import NamedTuple

from numba import boolean

from .._jit.atomics import read_shared
from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer, not_null
from .._jit.simd.keys import smaller
from .bars import DIAGONAL, Bars, between, half_length, record, to_diagonal
from .bottleneck_tree import BottleneckTrees, bisect
from .memory import Integers
from .search import FREE, GAVE_UP, Search, augment, mark_reached, nearest, offer
from .tree import in_tree_order

# The difference of two half lengths is rounded by less than this share of the larger, or if they
# are subnormal, by less than the smallest normal float.
_ROUNDING = 2.0**-48
_SMALLEST_NORMAL = 2.0**-1022


class Bottleneck(NamedTuple):
    """The memory of both routes.

    In the second one-sided problem, `second_partners` takes the place of `search.partner_of_a`. So
    the partners of the long bars of both diagrams are there at the end.
    """

    search: Search
    second_partners: Integers


@internal
def bottleneck(
    a: Bars,
    b: Bars,
    is_euclidean: bool,
    excess: float,
    memory: Bottleneck,
    trees: BottleneckTrees | None,
    budget: int,
    matching: Pointer,
    stop_flag: Pointer,
) -> float:
    """The distance of finite, sorted bars, or sooner a number up to `excess` times as large.

    Without `trees` it takes the plain route, and gives up once a side has computed `budget` moves.
    δ rises only after a failure, which proves a lower bound. So the excess does not compound over
    the two sides. The `matching` is for the maximum norm and no excess.
    """
    first = memory.search
    second = Search(
        memory.second_partners, first.partner_of_b, first.lengths, first.parents, first.tolls
    )
    delta = _lower_bound(a, b)
    if trees is None:
        delta = _match_long_bars(a, b, delta, is_euclidean, excess, first, budget, stop_flag)
        if delta == GAVE_UP:
            return delta
        delta = _match_long_bars(b, a, delta, is_euclidean, excess, second, budget, stop_flag)
    else:
        a = in_tree_order(a, trees.a, reach=0.0, stop_flag=stop_flag)
        b = in_tree_order(b, trees.b, reach=0.0, stop_flag=stop_flag)
        delta = bisect(a, b, delta, is_euclidean, excess, first, trees, stop_flag)
        delta = bisect(b, a, delta, is_euclidean, excess, second, trees, stop_flag)
    if delta == GAVE_UP or read_shared(stop_flag):
        return GAVE_UP
    if not_null(matching):
        _merge(a, b, delta, first, second, matching)
    return delta


@inlined
def _lower_bound(a: Bars, b: Bars) -> float:
    """δ is at least the difference of the k-th largest half lengths, for each k.

    A move changes a half length by at most δ. So each of the k longest bars of one diagram has a
    partner, or a place on the diagonal, that is at most δ less in half length.
    """
    delta = 0.0
    for k in range(max(a.size, b.size)):
        first = half_length(a, k) if k < a.size else 0.0
        second = half_length(b, k) if k < b.size else 0.0
        longer, shorter = max(first, second), min(first, second)
        if longer <= delta:
            break
        delta = max(delta, longer * (1 - _ROUNDING) - shorter - _SMALLEST_NORMAL)
    return delta


@internal
def _match_long_bars(
    a: Bars,
    b: Bars,
    delta: float,
    is_euclidean: bool,
    excess: float,
    search: Search,
    budget: int,
    stop_flag: Pointer,
) -> float:
    """Raise `delta` until all long bars of `a` have partners.

    The length of a path is that of its last move. Its other moves are within δ already.
    """
    for j in range(b.size):
        search.partner_of_b[j] = FREE
    for root in range(a.size):
        way_out = to_diagonal(a, root, is_euclidean)
        if way_out <= delta:
            break
        for j in range(b.size):
            search.lengths[j] = inf
            search.tolls[j] = 0.0
        search.partner_of_a[root] = FREE
        i = root
        while i != FREE:
            budget -= b.size
            if budget < 0 or read_shared(stop_flag):
                return GAVE_UP
            if is_euclidean:  # LLVM vectorises the loop only where it knows the norm.
                least = _offer_all(a, i, b, search, is_euclidean=boolean(True))
            else:
                least = _offer_all(a, i, b, search, is_euclidean=boolean(False))
            # The bars that the search has met came before the root, so none is shorter. If the root
            # goes to the diagonal, so can all the later bars.
            if way_out <= least:
                return way_out
            j = nearest(search, b.size, max(least, delta))
            if search.lengths[j] > delta:
                delta = min(excess * search.lengths[j], way_out)
            mark_reached(search, j)
            i = search.partner_of_b[j]
        augment(search, search.parents[j], j)
    return delta


@inlined
def _offer_all(a: Bars, i: int, b: Bars, search: Search, is_euclidean: bool) -> float:
    least = inf
    for j in range(b.size):
        least = smaller(least, offer(search, i, j, between(a, i, b, j, is_euclidean)))
    return least


@inlined
def _merge(
    a: Bars, b: Bars, delta: float, first: Search, second: Search, matching: Pointer
) -> None:
    """Record one matching that has the long bars of both, as Mendelsohn and Dulmage's proof does.

    The long bars of `a` take their partners from the first problem. Then a long bar of `b` that is
    left over takes its partner from the second. That partner may leave another bar, which does the
    same if it is long. No bar of `a` ever loses its place, and none changes partners twice.
    """
    for i in range(a.size):
        if half_length(a, i) > delta:
            record(matching, a, i, b, first.partner_of_a[i])
    for start in range(b.size):
        j = start if matching[b.rows[start]] == DIAGONAL else FREE
        while j != FREE and half_length(b, j) > delta:
            i = second.partner_of_a[j]
            left_over = first.partner_of_a[i] if half_length(a, i) > delta else FREE
            record(matching, a, i, b, j)
            if left_over != FREE:
                matching[b.rows[left_over]] = DIAGONAL
            j = left_over
