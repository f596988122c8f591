"""What both distances share: the search for an augmenting path.

A matching grows by one bar of `a` at a time, the root. A search from the root reaches a bar of `b`,
goes on from that bar's partner, and so forth. It ends at a bar of `b` that is free, or by sending a
bar of `a` to the diagonal. Each bar of `a` on the path then takes the bar that it has reached.

    the root is 0, and bar 1 has the partner P
    0 reaches P, and its partner 1 reaches Q, which is free
    so 1 takes Q, and 0 takes P

Moves are computed where they are needed, so the memory is linear.
"""

from math import inf
from typing import NamedTuple

from .._jit.decorators import inlined
from .memory import Floats, Integers

# This stands in place of the partner of a bar that is not yet added or is on the diagonal.
FREE = -1
NO_BAR = -1  # This stands in place of a bar that was looked for and not found.

GAVE_UP = -1.0  # in place of a distance, if the plain route has spent its budget


class Search(NamedTuple):
    """The state of a search. Index i is a bar of `a`, and j is one of `b`."""

    partner_of_a: Integers
    partner_of_b: Integers
    lengths: Floats  # that of the shortest path to j that was offered so far, or inf
    parents: Integers  # the bar i from which that path comes
    tolls: Floats  # This is added to every offer to j. It is inf once j is reached.


@inlined
def exchanged(search: Search) -> Search:
    """The same matching, for searches from `b` to `a`."""
    partner_of_a, partner_of_b, lengths, parents, tolls = search
    return Search(partner_of_b, partner_of_a, lengths, parents, tolls)


@inlined
def augment(search: Search, i: int, j: int) -> None:
    """Give bar i the partner j, or FREE for the diagonal, and pass its old one up the path."""
    while True:
        old = search.partner_of_a[i]
        search.partner_of_a[i] = j
        if j != FREE:
            search.partner_of_b[j] = i
        if old == FREE:  # Bar i is the root.
            return
        i, j = search.parents[old], old


# The rest serves the plain route, whose loops LLVM vectorises since they have no branch.


@inlined
def offer(search: Search, i: int, j: int, length: float) -> float:
    """Keep the path from i to j if it is the shortest so far. Return the length of the shortest."""
    new = length + search.tolls[j]
    old = search.lengths[j]
    search.parents[j] = i if new < old else search.parents[j]
    shorter = new if new < old else old
    search.lengths[j] = shorter
    return shorter


@inlined
def nearest(search: Search, size: int, limit: float) -> int:
    """A bar of `b` whose path is no longer than `limit`, and a free one if possible."""
    too_far = 2 * size
    best = too_far
    for j in range(size):
        rank = j if search.partner_of_b[j] == FREE else size + j
        best = min(best, rank if search.lengths[j] <= limit else too_far)
    return best if best < size else best - size


@inlined
def mark_reached(search: Search, j: int) -> None:
    """Keep `nearest` from choosing j again, and `offer` from changing its parent."""
    search.lengths[j] = inf
    search.tolls[j] = inf
