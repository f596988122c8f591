"""What both distances share: the search for an augmenting path.

A matching grows by one bar of `a` at a time. From that bar grows an alternating tree: it reaches a
bar of `b`, goes on from that bar's partner, and so forth. The search ends at a bar of `b` that is
free, or by sending a bar of the tree to the diagonal. Each bar on the path then takes the partner
of the next. Costs are computed where they are needed, so the memory is linear.
"""

from math import fabs, hypot, sqrt
from typing import NamedTuple

from .._jit.decorators import inlined
from .._jit.pointers import Pointer
from .._jit.simd.keys import bits_of

FREE = -1  # in place of a partner


class Bars(NamedTuple):
    """Bars with birth < death, the longest first."""

    births: Pointer
    deaths: Pointer
    size: int


class Search(NamedTuple):
    """The memory of one thread. Index i is a bar of `a`, and j is one of `b`."""

    partner_of_a: Pointer
    partner_of_b: Pointer
    costs: Pointer  # that of the cheapest way from the tree to j, or inf once j is in the tree
    parents: Pointer  # the bar i from which that way comes
    tolls: Pointer  # added to every way to j; inf keeps a bar of the tree from being reached again
    potentials_of_a: Pointer  # These three serve only the Wasserstein distance.
    potentials: Pointer
    copies: Pointer
    stop: Pointer  # Python sets this flag after Ctrl-C, and discards the result.


@inlined
def between(a: Bars, i: int, b: Bars, j: int, is_euclidean: bool) -> float:
    across, up = fabs(a.births[i] - b.births[j]), fabs(a.deaths[i] - b.deaths[j])
    return hypot(across, up) if is_euclidean else across if across > up else up


@inlined
def to_diagonal(bars: Bars, i: int, is_euclidean: bool) -> float:
    half_length = bars.deaths[i] / 2 - bars.births[i] / 2  # The whole length could overflow.
    return half_length * sqrt(2.0) if is_euclidean else half_length


@inlined
def offer(search: Search, i: int, j: int, cost: float) -> int:
    """Keep the way from i to j if it is the cheapest so far. Return the bits of j's cost.

    Floats that are not negative have the order of their bits, whose minimum LLVM can vectorise.
    """
    new, old = cost + search.tolls[j], search.costs[j]
    search.parents[j] = i if new < old else search.parents[j]
    search.costs[j] = new = new if new < old else old
    return bits_of(new)


@inlined
def cheapest(search: Search, size: int, limit: int) -> int:
    """A bar of `b` whose cost has bits up to `limit`, and a free one if possible."""
    first = 2 * size
    for j in range(size):
        rank = j if search.partner_of_b[j] == FREE else j + size
        first = min(first, rank if bits_of(search.costs[j]) <= limit else 2 * size)
    return first if first < size else first - size


@inlined
def augment(search: Search, i: int, j: int) -> None:
    """Give bar i the partner j, or FREE for the diagonal, and pass its old one up the tree."""
    while True:
        old, search.partner_of_a[i] = search.partner_of_a[i], j
        if j != FREE:
            search.partner_of_b[j] = i
        if old == FREE:  # This is the root.
            return
        i, j = search.parents[old], old
