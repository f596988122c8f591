"""The distances between checked diagrams, each of which has its lower and upper ends as rows."""

from functools import partial
from itertools import accumulate
from math import fabs, inf

import numpy as np
from numpy.typing import NDArray

from .._engine import buffers, threads
from .._input.signal import FLOAT64, INT64
from .._jit.atomics import fetch_and_add, read_shared
from .._jit.decorators import entry, inlined
from .._jit.pointers import CACHE_LINE, Pointer, address, at, cache_aligned, pointer_like
from .bottleneck import bottleneck
from .search import Bars, Search
from .wasserstein import wasserstein

Norms = tuple[float, bool]  # The order, inf for the bottleneck, and whether moves are Euclidean.

_PER_LINE = CACHE_LINE // 8  # items
_QUICK_WORK = 10**7  # costs that take well under a second to compute, with any `order`


def distances(diagrams: list[NDArray], rows: int | None, norms: Norms, workers: int) -> NDArray:
    """The distances from the first `rows` diagrams to the others, or with None among them all."""
    count = len(diagrams)
    matrix = np.zeros((count, count) if rows is None else (rows, count - rows))
    if not matrix.size:
        return matrix
    sizes = [ends.shape[1] for ends in diagrams]
    offsets, longest = np.array([0, *accumulate(sizes)], INT64), max(sizes)
    bars, shared = np.empty((2, offsets[-1])), np.zeros(_PER_LINE + 1, INT64)

    def fill(_: int) -> None:
        memory = buffers.allocate((11, longest + 2 * _PER_LINE), FLOAT64)  # for a `Search`
        _fill(bars, offsets, norms, memory, shared, matrix)

    def sort_and_fill(team: int) -> None:
        for ends, start in zip(diagrams, accumulate(sizes, initial=0), strict=False):
            if not shared[0]:
                order = np.lexsort((ends[1], ends[0], ends[0] / 2 - ends[1] / 2))
                bars[:, start : start + len(order)] = ends.take(order, axis=1)
        threads.run(fill, team, team)

    if matrix.size * (longest + 2) ** 3 <= _QUICK_WORK:  # At worst a pair takes cubic time.
        sort_and_fill(1)
    else:
        team = threads.thread_count(workers, matrix.size)
        threads.run_stoppable(partial(sort_and_fill, team), shared)
    return matrix


@entry
def _fill(
    bars: NDArray, offsets: NDArray, norms: Norms, memory: NDArray, shared: NDArray, out: NDArray
) -> None:
    """Fill parts of the matrix until all are taken. They are small, so threads end together.

    `shared` has the flag to stop and, on another cache line, the number of parts that are taken.
    """
    search, taken = _search_in(memory, address(shared)), at(address(shared), _PER_LINE)
    columns, part, start = out.shape[1], out.size // 4096 + 1, 0
    first_column = len(offsets) - 1 - columns  # It is 0 if the rows are the columns too.
    while start < out.size:
        start = part * fetch_and_add(taken)
        for cell in range(start, min(start + part, out.size)):
            i, j = divmod(cell, columns)
            if read_shared(search.stop):
                return
            if i < first_column + j:
                a, b = _bars_of(bars, offsets, i), _bars_of(bars, offsets, first_column + j)
                out[i, j] = _distance(a, b, norms[0], norms[1], search)
                if not first_column:
                    out[j, i] = out[i, j]


@inlined
def _search_in(memory: NDArray, stop: Pointer) -> Search:
    """Each array starts on a cache line, which makes the vector loops a fifth faster."""
    floats, size = cache_aligned(address(memory)), (memory.shape[1] - _PER_LINE) & -_PER_LINE
    of_a, costs, copies = pointer_like(stop, floats), at(floats, 3 * size), at(floats, 7 * size)
    tolls, of_b, parents = at(costs, size), at(of_a, size), at(of_a, 2 * size)
    a_potentials, b_potentials = at(costs, 2 * size), at(costs, 3 * size)
    return Search(of_a, of_b, costs, parents, tolls, a_potentials, b_potentials, copies, stop)


@inlined
def _bars_of(bars: NDArray, offsets: NDArray, number: int) -> Bars:
    births = at(address(bars), offsets[number])
    return Bars(births, at(births, bars.shape[1]), offsets[number + 1] - offsets[number])


@inlined
def _distance(a: Bars, b: Bars, order: float, is_euclidean: bool, search: Search) -> float:
    """Infinite bars come first, sorted by their ends. On a line, matching in order is best."""
    (count, finite_a), (count_b, finite_b), largest = _split(a), _split(b), 0.0
    for k in range(min(count, count_b)):
        largest = max(largest, _infinite_move(a, b, k))
    if count != count_b or largest == inf:
        return inf
    if order == inf:
        return max(largest, bottleneck(finite_a, finite_b, is_euclidean, 1.0, search))
    rest = wasserstein(finite_a, finite_b, order, is_euclidean, search)
    if not largest or rest == inf:
        return rest
    unit = 1.0 if order == 1 else max(largest, rest)  # No power may overflow.
    total = (rest / unit) ** order
    for k in range(count):
        total += (_infinite_move(a, b, k) / unit) ** order
    return unit * total ** (1 / order)


@inlined
def _split(bars: Bars) -> tuple[int, Bars]:
    """The number of infinite bars, and the finite bars."""
    k = 0
    while k < bars.size and (bars.births[k] == -inf or bars.deaths[k] == inf):
        k += 1
    return k, Bars(at(bars.births, k), at(bars.deaths, k), bars.size - k)


@inlined
def _infinite_move(a: Bars, b: Bars, k: int) -> float:
    """The distance of the finite ends of the k-th bars; inf unless the infinite ends agree."""
    across = 0.0 if a.births[k] == b.births[k] else fabs(a.births[k] - b.births[k])
    return across + (0.0 if a.deaths[k] == b.deaths[k] else fabs(a.deaths[k] - b.deaths[k]))
