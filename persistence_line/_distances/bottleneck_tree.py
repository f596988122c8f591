"""A one-sided problem of the bottleneck distance, for large diagrams.

We bisect δ between a lower and an upper bound. For each δ, phases of searches give partners to as
many long bars as they can. In a phase, all the long bars without a partner search side by side, and
no bar of `b` is reached twice. So a phase takes one query of the tree for each step, and about
linear time in all.

If all long bars get partners, the longest move is the new upper bound. If a phase finds none, no
larger matching exists until δ lets a search go on, and that is the new lower bound. After a failure
both bounds are lengths of moves, so they meet exactly.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from numba import boolean, int64, uint64

from .._jit.atomics import read_shared
from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer
from .._jit.simd.bits import first_bits, lowest_bit
from .bars import Bars, Columns, between, to_diagonal
from .memory import Floats, Integers
from .search import FREE, NO_BAR, Search, augment
from .tree import LEAF, ROOT, Tree, gaps_to_box, leaf_of, node_after, range_of, tree_of

# A try raises δ by at most this factor, since the upper bound starts far too high.
_LARGEST_RISE = 1.5


class BottleneckTrees(NamedTuple):
    """The memory of this route.

    `free` and `unreached` are sets of bars of `b`. A set has a bit for each bar in the item of its
    leaf. The item of any other node is 0 if and only if the set has no bar below it.
    """

    a: Columns
    b: Columns
    boxes: Floats
    free: Integers
    unreached: Integers
    queue: Integers  # The bars of `a` that wait for their turn to reach another bar, as a ring.
    roots: Integers  # For each bar of `a`, the root whose search has met it in this phase, if any.


@internal
def bisect(
    a: Bars,
    b: Bars,
    low: float,
    is_euclidean: bool,
    excess: float,
    search: Search,
    trees: BottleneckTrees,
    stop_flag: Pointer,
) -> float:
    """Raise `low` until all long bars of `a` have partners, and leave those in `search`."""
    tree = tree_of(b, trees.boxes)
    for j in range(b.size):
        search.partner_of_b[j] = FREE
    for i in range(a.size):
        search.partner_of_a[i] = FREE
    high = _longest_move(a, b, is_euclidean, search)
    delta = low
    while not read_shared(stop_flag):
        if _match(a, tree, delta, is_euclidean, search, trees, stop_flag):
            high = _longest_move(a, b, is_euclidean, search)
            if high <= excess * low:
                break
        else:
            low = _next_lower_bound(a, tree, high, is_euclidean, trees, stop_flag)
        delta = min(low / 2 + high / 2, _LARGEST_RISE * low)
        if high <= excess * low:  # One more try brings back the matching of the upper bound.
            delta = high
        elif not low < delta < high:  # The two are neighbouring floats.
            delta = low
    return max(low, high)


@internal
def _longest_move(a: Bars, b: Bars, is_euclidean: bool, search: Search) -> float:
    """That of the bars of `a`, each of which could also go to the diagonal."""
    longest = 0.0
    for i in range(a.size):
        j = search.partner_of_a[i]
        move = inf if j == FREE else between(a, i, b, j, is_euclidean)
        longest = max(longest, min(move, to_diagonal(a, i, is_euclidean)))
    return longest


@inlined
def _match(
    a: Bars,
    tree: Tree,
    delta: float,
    is_euclidean: bool,
    search: Search,
    trees: BottleneckTrees,
    stop_flag: Pointer,
) -> bool:
    """Whether all long bars can have partners within `delta`. It goes on from the last matching."""
    _fill(trees.free, tree)
    for i in range(a.size):
        j = search.partner_of_a[i]
        if j != FREE:
            is_long = to_diagonal(a, i, is_euclidean) > delta
            if is_long and between(a, i, tree.bars, j, is_euclidean) <= delta:
                _remove(trees.free, tree, j)
            else:
                search.partner_of_a[i] = FREE
                search.partner_of_b[j] = FREE
    while True:
        searches, successes = _phase(a, tree, delta, is_euclidean, search, trees, stop_flag)
        if successes == searches or not successes:
            return successes == searches


@inlined
def _phase(
    a: Bars,
    tree: Tree,
    delta: float,
    is_euclidean: bool,
    search: Search,
    trees: BottleneckTrees,
    stop_flag: Pointer,
) -> tuple[int, int]:
    """Search from each long bar without a partner. Count those searches, and their successes."""
    queue, roots = trees.queue, trees.roots
    _fill(trees.unreached, tree)
    searches = successes = waiting = int64(0)
    for i in range(a.size):
        roots[i] = NO_BAR
        is_root = search.partner_of_a[i] == FREE and to_diagonal(a, i, is_euclidean) > delta
        if is_root and not read_shared(stop_flag):
            roots[i] = i
            searches += 1
            if _take_free_bar(a, i, tree, delta, is_euclidean, search, trees):
                successes += 1
            else:
                queue[waiting] = i
                waiting += 1

    # The bars take turns, so that the first search does not reach all the bars that others need.
    head = int64(0)
    while waiting and not read_shared(stop_flag):
        i = queue[head % a.size]
        head += 1
        waiting -= 1
        if search.partner_of_a[roots[i]] != FREE:  # Its search has succeeded.
            continue
        j = _take(trees.unreached, tree, a, i, delta, is_euclidean)
        if j == NO_BAR:
            continue
        # j has a partner, since i has found no free bar, and no bar becomes free during a phase.
        search.parents[j] = i
        partner = search.partner_of_b[j]
        roots[partner] = roots[i]
        if _take_free_bar(a, partner, tree, delta, is_euclidean, search, trees):
            successes += 1
        else:
            queue[(head + waiting) % a.size] = partner
            queue[(head + waiting + 1) % a.size] = i
            waiting += 2
    return searches, successes


@inlined
def _take_free_bar(
    a: Bars,
    i: int,
    tree: Tree,
    delta: float,
    is_euclidean: bool,
    search: Search,
    trees: BottleneckTrees,
) -> bool:
    """Augment the matching if a free bar is within `delta` of bar i.

    Each bar asks for that before it reaches any other. So the bars that it reaches have partners.
    """
    j = _take(trees.free, tree, a, i, delta, is_euclidean)
    if j != NO_BAR:
        _remove(trees.unreached, tree, j)  # Else i could be met again, and overfill the queue.
        augment(search, i, j)
    return j != NO_BAR


@inlined
def _next_lower_bound(
    a: Bars, tree: Tree, high: float, is_euclidean: bool, trees: BottleneckTrees, stop_flag: Pointer
) -> float:
    """After a phase without success, the shortest move with which one of its searches could go on.

    Such a move takes a bar that was met to the diagonal, or to a bar that was not reached.
    """
    shortest = high
    for i in range(a.size):
        if trees.roots[i] != NO_BAR and not read_shared(stop_flag):
            shortest = min(shortest, to_diagonal(a, i, is_euclidean))
            while True:
                shorter = np.nextafter(shortest, 0.0)
                j = _find(trees.unreached, tree, a, i, shorter, is_euclidean)
                if j == NO_BAR:
                    break
                shortest = between(a, i, tree.bars, j, is_euclidean)
    return shortest


@internal
def _take(members: Pointer, tree: Tree, a: Bars, i: int, delta: float, is_euclidean: bool) -> int:
    """Take any bar within `delta` of bar i out of a set, or return NO_BAR."""
    j = _find(members, tree, a, i, delta, is_euclidean)
    if j != NO_BAR:
        _remove(members, tree, j)
    return j


@internal
def _find(members: Pointer, tree: Tree, a: Bars, i: int, delta: float, is_euclidean: bool) -> int:
    """The first bar of a set that is within `delta` of bar i, or NO_BAR."""
    node = int64(ROOT)
    while node:
        across, up = gaps_to_box(a, i, tree, node)
        if not members[node] or max(across, up) > delta:
            node = node_after(node)
        elif node < tree.first_leaf:
            node *= 2
        else:
            # No move is longer in the maximum norm than in the Euclidean, and it is far quicker.
            start, stop = range_of(tree, node)
            near = 0
            for k in range(stop - start):
                near |= (between(a, i, tree.bars, start + k, boolean(False)) <= delta) << k
            near &= members[node]
            while near:
                j = start + lowest_bit(uint64(near))
                if between(a, i, tree.bars, j, is_euclidean) <= delta:
                    return j
                near &= near - 1
            node = node_after(node)
    return NO_BAR


@internal
def _fill(members: Pointer, tree: Tree) -> None:
    """Put all bars in a set."""
    for node in range(2 * tree.first_leaf - 1, 0, -1):
        if node < tree.first_leaf:
            members[node] = members[2 * node] | members[2 * node + 1]
        else:
            start, stop = range_of(tree, node)
            members[node] = first_bits(stop - start)


@inlined
def _remove(members: Pointer, tree: Tree, j: int) -> None:
    node = leaf_of(tree, j)
    members[node] &= ~(1 << j % LEAF)
    while node > ROOT and not members[node]:
        node //= 2
        members[node] = members[2 * node] | members[2 * node + 1]
