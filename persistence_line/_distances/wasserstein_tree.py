"""The shortest paths of the Wasserstein distance, for large diagrams.

The method is that of `wasserstein`. Four things make it fast:

1. Coarse to fine. A search is short if the potentials are nearly right already. So we first match a
   few bars from all over each diagram, then two or four times as many, and so on. Each matching
   gives the first potentials for the next.
2. A limit. A step offers only the paths that are shorter than a limit, and the tree finds those.
   The limit is a guess from the lengths of recent paths. If no path ends within it, the search
   moves the potentials as a path of that length would, and starts again with a higher limit.
3. Free bars first. For order 1, thousands of paths can tie. So each step first asks whether one
   ends at a free bar, and the search stops as soon as no other path can be shorter.
4. Plain steps. Where nearly all paths almost tie, the tree rules out too few bars to pay. A search
   that notices this goes on with the vector loops of the plain route. It never does so for order 1
   with the maximum norm, whose searches are short.

docs/proofs.md explains the tolerances, and bounds what they can change.
"""

from math import gcd, inf
from typing import NamedTuple

from numba import int64

from .._jit.atomics import read_shared
from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer
from .bars import Bars, Columns, copy_bar, part_of
from .costs import (
    Costs,
    Potentials,
    alone,
    offer_to_all,
    set_potentials_of_a,
    swapped,
    together,
    total_cost,
)
from .heap import Heap, remove_first, rise
from .memory import Floats, Integers
from .search import FREE, NO_BAR, Search, augment, exchanged, mark_reached, nearest
from .tolls import (
    Frame,
    Query,
    Tolls,
    bar_of,
    cheapest,
    frame_for,
    next_leaf,
    rounding_error,
    set_all_floors,
    update_floors,
)
from .tree import GOLDEN_SHARE, ROOT, Tree, in_tree_order, leaf_of, node_after, range_of, tree_of

# These numbers are tuned for speed. None of them changes the distance.
_COARSEST = 32  # The first sample of the smaller diagram has at most this many bars.
_REFINEMENT = 2  # Each sample has this many times the bars of the one before.
_REFINEMENT_WITH_TIES = 4  # The same factor, for the costs that `_has_many_ties` names.
_LONGEST_MOVE = 2.0  # Few moves are longer than this many units.
_FIRST_GUESS = 2.0**-10  # Before any is known, a path is taken for this share of the cost of δ.
_RECENT_PATHS = 8  # The usual length is a running mean of about this many.
_FIRST_LIMIT = 2.0  # The limit is this many times the usual length.
_NEXT_LIMIT = 4.0  # After a search without success, the limit grows by this factor.
_MOVES_PER_NODE = 15  # A look at a node takes as long as this many moves of a plain step.
_MOVES_PER_OFFER = 40  # An offer through the heap takes as long as this many.
_MOST_SLOW_STEPS = 8  # After this many in a row, a search goes on with plain steps.

_TIE = 2  # Two lengths tie if they differ by less than their two errors.


class WassersteinTrees(NamedTuple):
    """The memory of this route.

    In both kinds of `Tolls`, a bar's toll is minus its potential. But in `free`, a bar that has a
    partner has the toll inf. And in `all`, a bar that was offered a path has a toll so much higher
    that only a shorter path is below the limit.
    """

    sample_of_a: Columns
    sample_of_b: Columns
    boxes: Floats
    all: Tolls
    free: Tolls
    heap: Heap
    offered: Integers  # The bars that the current search has offered a path.
    plain_lengths: Floats  # Plain steps keep the lengths of the bars that are not yet reached here.


class _Problem(NamedTuple):
    """The bars of `a` search for partners in the tree of `b`, whose bars have the `potentials`."""

    a: Bars
    tree: Tree
    costs: Costs
    frame: Frame
    potentials: Pointer
    search: Search
    trees: WassersteinTrees
    stop_flag: Pointer


@inlined
def match_with_trees(
    a: Bars,
    b: Bars,
    costs: Costs,
    search: Search,
    potentials: Potentials,
    trees: WassersteinTrees,
    stop_flag: Pointer,
) -> None:
    """Put the bars in the order of a tree, and leave their best matching in `search`.

    The problem may be solved twice: whether the better bound of `tolls` was precise enough shows
    only in the result.
    """
    hoped_for = frame_for(a, b, costs, mean_cost=costs.of_delta)
    _match_coarse_to_fine(a, b, costs, hoped_for, search, potentials, trees, stop_flag)
    if hoped_for.scale and not read_shared(stop_flag):
        mean_cost = total_cost(a, b, costs, search) / max(a.size, b.size, 1)
        frame = frame_for(a, b, costs, mean_cost)
        if not frame.scale:  # Most moves have proved so short that their rounding could matter.
            _match_coarse_to_fine(a, b, costs, frame, search, potentials, trees, stop_flag)


@internal
def _match_coarse_to_fine(
    a: Bars,
    b: Bars,
    costs: Costs,
    frame: Frame,
    search: Search,
    potentials: Potentials,
    trees: WassersteinTrees,
    stop_flag: Pointer,
) -> None:
    reach = _LONGEST_MOVE * costs.unit if frame.scale else 0.0
    in_tree_order(a, a, reach, stop_flag)
    in_tree_order(b, b, reach, stop_flag)
    refinement = _REFINEMENT_WITH_TIES if _has_many_ties(costs) else _REFINEMENT
    stride = int64(1)
    while min(a.size, b.size) > _COARSEST * stride:
        stride *= refinement
    some_a = part_of(trees.sample_of_a, 0, 0)
    while stride and not read_shared(stop_flag):
        # Each bar of `b` starts with the highest potential that the last sample of `a` allows.
        some_b = _sample(b, stride, trees.sample_of_b)
        back = _problem(
            some_b, some_a, costs, frame, potentials.of_a, exchanged(search), trees, stop_flag
        )
        for j in range(some_b.size):
            potentials.of_b[j] = _highest_potential(back, j) if some_a.size else 0.0
            search.partner_of_b[j] = FREE
        some_a = _sample(a, stride, trees.sample_of_a)
        for i in range(some_a.size):
            search.partner_of_a[i] = FREE

        _add_free_bars(
            _problem(some_a, some_b, costs, frame, potentials.of_b, search, trees, stop_flag)
        )
        set_potentials_of_a(some_a, some_b, costs, search, potentials)
        back = _problem(
            some_b, some_a, costs, frame, potentials.of_a, exchanged(search), trees, stop_flag
        )
        _add_free_bars(back)
        set_potentials_of_a(some_b, some_a, costs, exchanged(search), swapped(potentials))
        stride //= refinement


@inlined
def _has_many_ties(costs: Costs) -> bool:
    """With order 1 and the maximum norm, many paths tie exactly, and that ends searches early.

    Finer samples and plain steps serve long searches. Here they would cost more than they gain.
    """
    return costs.order == 1 and not costs.is_euclidean


@internal
def _sample(bars: Bars, stride: int, target: Columns) -> Bars:
    """One of each `stride` neighbouring bars. The sample is in the order of a tree too.

    The bars of a periodic signal take turns between a few kinds. Always drawing the same one of
    the neighbours could draw one kind only, whose potentials would mislead. Steps of the golden
    share draw each kind about as often as it occurs, and more evenly than chance would.
    """
    size = int64(0)
    for start in range(0, bars.size, stride):
        i = start + int(GOLDEN_SHARE * size % 1 * stride)
        if i < bars.size:
            copy_bar(target, size, bars, i)
            size += 1
    return part_of(target, 0, size)


@internal
def _problem(
    a: Bars,
    b: Bars,
    costs: Costs,
    frame: Frame,
    potentials: Pointer,
    search: Search,
    trees: WassersteinTrees,
    stop_flag: Pointer,
) -> _Problem:
    """Build the tree of `b` and its tolls, in place of the last one."""
    tree = tree_of(b, trees.boxes)
    for j in range(b.size):
        search.lengths[j] = inf
        trees.all.of_bars[j] = -potentials[j]
        trees.free.of_bars[j] = -potentials[j] if search.partner_of_b[j] == FREE else inf
    set_all_floors(trees.all, tree, frame)
    set_all_floors(trees.free, tree, frame)
    return _Problem(a, tree, costs, frame, potentials, search, trees, stop_flag)


@inlined
def _query(problem: _Problem, i: int) -> Query:
    return Query(problem.a, i, problem.tree, problem.costs, problem.frame)


@inlined
def _highest_potential(problem: _Problem, i: int) -> float:
    """That which the bar i of `a` can have: its least price, or its cost to the diagonal."""
    way_out = alone(problem.a, i, problem.costs)
    if read_shared(problem.stop_flag):
        return way_out
    price, _ = cheapest(_query(problem, i), problem.trees.all, ceiling=way_out, lowest=-inf)
    return price


@internal
def _add_free_bars(problem: _Problem) -> None:
    a, search = problem.a, problem.search

    # First each bar takes a free one that is as cheap as any. If the bars lie along a line, and all
    # moves along it tie, then doing this in the order of the tree matches them all.
    for root in range(a.size):
        if search.partner_of_a[root] == FREE and not read_shared(problem.stop_flag):
            price = _highest_potential(problem, root)
            query = _query(problem, root)
            ceiling = price + _TIE * rounding_error(query, abs(price))
            _, j = cheapest(query, problem.trees.free, ceiling, lowest=price)
            if j != NO_BAR:
                _augment(problem, root, j)

    # The others come in an order that jumps about, so that no region runs out of free bars early.
    jump = int(GOLDEN_SHARE * a.size)
    while gcd(jump, a.size) != 1:
        jump += 1
    usual_length = _FIRST_GUESS * problem.costs.of_delta
    for k in range(a.size):
        root = k * jump % a.size
        if search.partner_of_a[root] == FREE:
            length = _add(problem, root, _FIRST_LIMIT * usual_length)
            if length:
                usual_length += (length - usual_length) / _RECENT_PATHS


@inlined
def _add(problem: _Problem, root: int, limit: float) -> float:
    """Add a bar along the shortest path. Return its length, or 0 if that is only rounding."""
    first = potential = _highest_potential(problem, root)
    while not read_shared(problem.stop_flag):
        length, i, j = _shortest_path(problem, root, potential, limit)
        potential += length
        if i != NO_BAR:
            _augment(problem, i, j)
            break
        limit *= _NEXT_LIMIT
    error = rounding_error(_query(problem, root), abs(potential))
    return potential - first if potential - first > _TIE * error else 0.0


@inlined
def _augment(problem: _Problem, i: int, j: int) -> None:
    augment(problem.search, i, j)
    if j != FREE:
        problem.trees.free.of_bars[j] = inf
        update_floors(problem.trees.free, problem.tree, leaf_of(problem.tree, j), problem.frame)


@inlined
def _shortest_path(
    problem: _Problem, root: int, potential: float, limit: float
) -> tuple[float, int, int]:
    """Run Dijkstra's method from a root with this potential, and update the potentials of `b`.

    Returns the length of the path, its last bar of `a`, and the free bar or FREE for the diagonal
    that this takes. If no path is shorter than `limit`, they are `limit`, NO_BAR and FREE.
    """
    a, tree, costs, _, potentials, search, trees, stop_flag = problem
    lengths, heap = search.lengths, trees.heap
    shortest = limit
    last_i = int64(NO_BAR)
    last_j = int64(FREE)
    waiting = offered = int64(0)
    slow_steps = 0  # These are the latest steps in a row that a plain step would have beaten.
    is_plain = False
    plain = search
    i = root
    length_to_i = 0.0
    while not read_shared(stop_flag):
        # A path that goes on from i has the length `base` plus the price of its next bar.
        base = length_to_i - potential
        query = _query(problem, i)

        # 1. End the path here, if that is the shortest so far: at the diagonal, or at a free bar.
        if base + alone(a, i, costs) < shortest:
            shortest = base + alone(a, i, costs)
            last_i, last_j = i, FREE
        error = rounding_error(query, abs(base) + abs(shortest))
        # By rule 1 of `wasserstein`, no price is below the potential of i.
        price, j = cheapest(query, trees.free, ceiling=shortest - base, lowest=potential + error)
        if j != NO_BAR:
            shortest = base + price
            last_i, last_j = i, j
        if shortest <= length_to_i + _TIE * error:  # No other path can be clearly shorter.
            break

        # 2. Offer the other paths, and find the nearest bar.
        if not is_plain and slow_steps == _MOST_SLOW_STEPS and not _has_many_ties(costs):
            is_plain = True
            plain = _plain_search(problem)
        if is_plain:
            least = offer_to_all(costs, a, i, tree.bars, base, plain)
            if least >= shortest:
                break
            j = nearest(plain, tree.bars.size, least)
            mark_reached(plain, j)
            if lengths[j] == inf:
                trees.offered[offered] = j
                offered += 1
            lengths[j] = least
        else:
            if not offered:  # The limit may fall only while no toll depends on it.
                limit = shortest
            waiting, offered, work = _offer_all(problem, i, base, limit, error, waiting, offered)
            slow_steps = slow_steps + 1 if work > tree.bars.size else 0
            if not waiting or lengths[heap.bars[0]] >= shortest:
                break
            j = heap.bars[0]
            waiting -= 1
            remove_first(heap, lengths, waiting)

        # 3. Reach that bar, and go on from its partner.
        trees.all.of_bars[j] = inf  # Not even a rounding error may offer it a path again.
        i = search.partner_of_b[j]
        length_to_i = lengths[j] = max(lengths[j], length_to_i)  # No step counts as negative.
        potential = together(a, i, tree.bars, j, costs) - potentials[j]
    _update_potentials(problem, offered, shortest)
    return shortest, last_i, last_j


@inlined
def _offer_all(
    problem: _Problem, i: int, base: float, limit: float, error: float, waiting: int, offered: int
) -> tuple[int, int, int]:
    """Offer the paths from i to bars with partners.

    Returns the new counts of the heap and of the list, and the work in moves of a plain step.
    """
    a, tree, costs, frame, potentials, search, trees, _ = problem
    ceiling = limit - base - error  # A path that only ties is not offered.
    work = 0
    leaf = int64(ROOT)
    while leaf:
        leaf, mask, looks = next_leaf(costs, _query(problem, i), trees.all, leaf, ceiling)
        work += _MOVES_PER_NODE * looks
        while mask:
            j = bar_of(tree, leaf, mask)
            mask &= mask - 1
            length = base + together(a, i, tree.bars, j, costs) - potentials[j]
            if search.partner_of_b[j] == FREE or length >= search.lengths[j]:
                continue
            if search.lengths[j] == inf:
                trees.offered[offered] = j
                offered += 1
                trees.heap.places[j] = waiting
                waiting += 1
            work += _MOVES_PER_OFFER
            search.lengths[j] = length
            search.parents[j] = i
            # With this toll, another path to j is below the limit only if it is shorter: for
            # base + cost + toll < limit is base + cost - potential < length.
            trees.all.of_bars[j] = (limit - length) - potentials[j]
            rise(trees.heap, search.lengths, j, trees.heap.places[j])
        if leaf:
            update_floors(trees.all, tree, leaf, frame)
        leaf = node_after(leaf)
    return waiting, offered, work


@inlined
def _plain_search(problem: _Problem) -> Search:
    """The state of the search so far, as plain steps keep it."""
    partner_of_a, partner_of_b, lengths, parents, tolls = problem.search
    plain_lengths = problem.trees.plain_lengths
    for j in range(problem.tree.bars.size):
        may_be_reached = (problem.trees.all.of_bars[j] < inf) & (partner_of_b[j] != FREE)
        tolls[j] = -problem.potentials[j] if may_be_reached else inf
        plain_lengths[j] = lengths[j] if may_be_reached else inf
    return Search(partner_of_a, partner_of_b, plain_lengths, parents, tolls)


@inlined
def _update_potentials(problem: _Problem, offered: int, shortest: float) -> None:
    """Lower each potential by how much nearer its bar was than the end of the path."""
    tree, potentials, lengths = problem.tree, problem.potentials, problem.search.lengths
    tolls = problem.trees.all
    for k in range(offered):
        bar = problem.trees.offered[k]
        if lengths[bar] < inf:  # Its leaf has not had its turn yet.
            leaf = leaf_of(tree, bar)
            start, stop = range_of(tree, leaf)
            for j in range(start, stop):  # Those without an offer have the length inf, and stay.
                potentials[j] -= max(shortest - lengths[j], 0.0)
                tolls.of_bars[j] = -potentials[j]
                lengths[j] = inf
            update_floors(tolls, tree, leaf, problem.frame)
