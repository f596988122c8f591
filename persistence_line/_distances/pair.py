"""The distance of one pair of sorted diagrams, with their infinite bars."""

from math import inf

from numba import boolean

from .._jit.decorators import inlined
from .._jit.pointers import Pointer
from .bars import Bars, change, part_of, precedes, record
from .bottleneck import bottleneck
from .search import GAVE_UP
from .wasserstein import Memory, Trees, wasserstein


@inlined
def distance(
    a: Bars,
    b: Bars,
    order: float | None,
    is_euclidean: bool,
    memory: Memory,
    trees: Trees | None,
    budget: int,
    matching: Pointer,
    stop_flag: Pointer,
) -> float:
    """The Wasserstein distance, or for the order None the bottleneck distance; or else GAVE_UP."""
    if _comes_first(b, a):  # Then both orders of the arguments do the same, and round alike.
        a, b = b, a

    # Infinite bars come first, sorted by their finite ends. On a line, matching in order is best.
    count = _count_infinite(a)
    if count != _count_infinite(b):
        return inf
    longest = 0.0
    for k in range(count):
        longest = max(longest, _infinite_move(a, b, k))
        record(matching, a, k, b, k)
    if longest == inf:
        return inf

    finite_a, finite_b = part_of(a, count, a.size), part_of(b, count, b.size)
    if order is None:
        rest = bottleneck(
            finite_a,
            finite_b,
            is_euclidean=boolean(False),
            excess=1.0,
            memory=memory.bottleneck,
            trees=None if trees is None else trees.bottleneck,
            budget=budget,
            matching=matching,
            stop_flag=stop_flag,
        )
        return rest if rest == GAVE_UP else max(longest, rest)

    rest = wasserstein(
        finite_a, finite_b, order, is_euclidean, memory, trees, budget, matching, stop_flag
    )
    if not longest or rest in (GAVE_UP, inf):
        return rest
    unit = 1.0 if order == 1 else max(longest, rest)  # No power may overflow.
    total = (rest / unit) ** order
    for k in range(count):
        total += (_infinite_move(a, b, k) / unit) ** order
    return unit * total ** (1 / order)


@inlined
def _comes_first(a: Bars, b: Bars) -> bool:
    """The diagram with fewer bars comes first. Otherwise the first bars that differ decide."""
    if a.size != b.size:
        return a.size < b.size
    for k in range(a.size):
        if precedes(a, k, b, k) or precedes(b, k, a, k):
            return precedes(a, k, b, k)
    return False


@inlined
def _count_infinite(bars: Bars) -> int:
    count = 0
    while count < bars.size and (bars.births[count] == -inf or bars.deaths[count] == inf):
        count += 1
    return count


@inlined
def _infinite_move(a: Bars, b: Bars, k: int) -> float:
    """The distance of the finite ends of the k-th bars; inf unless the infinite ends agree."""
    return change(a.births[k], b.births[k]) + change(a.deaths[k], b.deaths[k])
