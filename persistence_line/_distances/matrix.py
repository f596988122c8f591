"""The distances between diagrams: each pair by the plain route, or else by that with a tree."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import boolean
from numpy.typing import NDArray

from .._engine import threads
from .._engine.buffers import NO_INDICES
from .._input.signal import INT64
from .._jit.atomics import fetch_and_add, read_shared
from .._jit.decorators import entry
from .._jit.pointers import CACHE_LINE, address, at
from .bars import Columns, part_of
from .memory import laid_out, memory_for
from .pair import distance
from .reading import JoinedDiagrams
from .search import GAVE_UP
from .sorting import sort_bars
from .tree import room_for_tree
from .wasserstein import Memory, Trees


class Norms(NamedTuple):
    """How moves add up, with None for the bottleneck distance, and how each is measured.

    Numba compiles a kernel for None on its own, and leaves the Wasserstein distance out of it.
    """

    order: float | None
    is_euclidean: bool


BOTTLENECK = Norms(order=None, is_euclidean=False)

MOST_FOR_WASSERSTEIN = 1_000_000  # bars in a diagram

# The plain route may compute _BUDGET moves for a pair, and _BUDGET_PER_BAR more for each of its
# bars. The latter take less time than the route with a tree would. The former take a few
# milliseconds, and spare a program with small diagrams the compilation of that route.
_BUDGET = 1 << 22
_BUDGET_PER_BAR = 1000

_QUICK_WORK = 10**7  # This many moves take well under a second, with any `order`.
_PARTS = 4096  # A matrix has up to this many parts, so that the threads end together.

# The threads share a flag to stop, and on another cache line the counts of the parts that are
# taken and of the pairs that are done.
_STOP = 0
_TAKEN = CACHE_LINE // INT64.itemsize
_DONE = _TAKEN + 1


def distance_matrix(
    diagrams: JoinedDiagrams,
    *,
    rows: int | None,
    norms: Norms,
    workers: int,
    matching: NDArray = NO_INDICES,
    report: Callable[[int], object] | None = None,
) -> NDArray:
    """The distances from the first `rows` diagrams to the others, or with None among them all.

    For a single pair, `matching` may have DIAGONAL for each bar. It then gets the partners' rows.
    `report` gets the number of pairs that are done: now and then, and at the end.
    """
    count = len(diagrams.offsets) - 1
    matrix = np.zeros((count, count) if rows is None else (rows, count - rows))
    shared = np.zeros(_DONE + 1, INT64)
    # At worst a pair takes cubic time.
    worst_work = matrix.size * (diagrams.longest + 2) ** 3 + len(diagrams.ends)
    is_quick = worst_work <= _QUICK_WORK
    team = 1 if is_quick else threads.thread_count(workers, matrix.size)
    compute = partial(_compute, diagrams, norms, team, shared, matrix, matching)
    if is_quick:
        compute()
    else:
        threads.run_stoppable(compute, shared, report and (lambda: report(shared.item(_DONE))))
    if report:
        report(shared.item(_DONE))
    return matrix


def _compute(
    diagrams: JoinedDiagrams,
    norms: Norms,
    team: int,
    shared: NDArray,
    matrix: NDArray,
    matching: NDArray,
) -> None:
    ends, offsets, longest, _ = diagrams
    bars = memory_for(Columns, len(ends))
    starts = np.empty_like(offsets)
    if not sort_bars(ends, offsets, bars, starts, memory_for(Columns, longest), shared):
        diagrams.explain_fault()
    if norms.order is not None and longest > MOST_FOR_WASSERSTEIN:
        _require_few_bars(diagrams, np.diff(starts))
    if not matrix.size:
        return

    budget = _BUDGET, _BUDGET_PER_BAR
    gave_up = []

    def fill(with_trees: bool) -> None:
        memory = memory_for(Memory, longest)
        trees = memory_for(Trees, room_for_tree(longest)) if with_trees else None
        gave_up.append(_fill(bars, starts, *norms, memory, trees, budget, shared, matrix, matching))

    threads.run(lambda _: fill(with_trees=False), tasks=team, workers=team)
    if any(gave_up) and not shared[_STOP]:
        shared[_TAKEN] = 0
        threads.run(lambda _: fill(with_trees=True), tasks=team, workers=team)


def _require_few_bars(diagrams: JoinedDiagrams, sizes: NDArray) -> None:
    has_too_many = sizes > MOST_FOR_WASSERSTEIN
    if has_too_many.any():
        number = int(has_too_many.argmax())
        raise ValueError(
            f"{diagrams.name_of(number)} has {sizes[number]:,} bars, but the Wasserstein distance "
            f"takes at most {MOST_FOR_WASSERSTEIN:,}; drop the short ones with min_persistence "
            "or top"
        )


@entry
def _fill(
    bars: NDArray,
    starts: NDArray,
    order: float | None,
    is_euclidean: bool,
    memory: NDArray,
    tree_memory: NDArray | None,
    budget: tuple[int, int],
    shared: NDArray,
    matrix: NDArray,
    matching: NDArray,
) -> bool:
    """Fill parts of the matrix until all are taken, and return whether a cell is left at GAVE_UP.

    With `tree_memory`, it fills only such cells, and leaves none.
    """
    columns = laid_out(Columns, bars)
    stop_flag = at(address(shared), _STOP)  # Python sets it after Ctrl-C, and discards the results.
    for_each_pair, for_each_bar = budget
    width = matrix.shape[1]
    first_column = len(starts) - 1 - width  # It is 0 if the rows are the columns too.
    part = matrix.size // _PARTS + 1
    gave_up = boolean(False)
    while True:
        first_cell = part * fetch_and_add(at(address(shared), _TAKEN), 1)
        if first_cell >= matrix.size or read_shared(stop_flag):
            return gave_up
        done = 0
        for cell in range(first_cell, min(first_cell + part, matrix.size)):
            i, j = divmod(cell, width)
            is_wanted = i < first_column + j and (tree_memory is None or matrix[i, j] == GAVE_UP)
            if is_wanted and not read_shared(stop_flag):
                a = part_of(columns, starts[i], starts[i + 1])
                b = part_of(columns, starts[first_column + j], starts[first_column + j + 1])
                matrix[i, j] = distance(
                    a,
                    b,
                    order,
                    is_euclidean,
                    memory=laid_out(Memory, memory),
                    trees=None if tree_memory is None else laid_out(Trees, tree_memory),
                    budget=for_each_pair + for_each_bar * (a.size + b.size),
                    matching=address(matching),
                    stop_flag=stop_flag,
                )
                gave_up |= matrix[i, j] == GAVE_UP
                done += matrix[i, j] != GAVE_UP
                if not first_column:
                    matrix[j, i] = matrix[i, j]
        fetch_and_add(at(address(shared), _DONE), done)
