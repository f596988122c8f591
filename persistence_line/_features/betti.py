"""Betti curves: how many components each signal has at each level."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.reducer import END_ROW, FIRST_ESSENTIAL_ROW, FIRST_ROW
from .._engine import buffers
from .._engine.many import Diagrams
from .._input.batches import as_batch
from .._input.containers import as_signal
from .._input.options import Bool, Float, Int, NanPolicy, Options
from .._input.signal import FLOAT64
from .._input.units import in_one_unit
from .._jit.decorators import entry
from .._jit.pointers import address, at
from .feeding import ITEMS_PER_CALL, add_bars, diagram_if_short

_SEARCHES = 512  # That many births and deaths are looked up among the levels side by side.


def betti_curve(
    x: ArrayLike | Iterable[ArrayLike],
    levels: ArrayLike,
    *,
    axis: Int = -1,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> NDArray[np.intp]:
    """Count the stretches in which each signal is at or below each level.

    Parameters
    ----------
    x, axis
        As in `summary`.
    levels : array_like, shape (m,)
        In any order. They may be infinite, as may the samples.
    superlevel : bool
        Count the stretches at or above each level.
    min_persistence : float
        Do not count the bars of this length or less.
    periodic, nan_policy, workers
        As in `diagram`.

    Returns
    -------
    ndarray of intp
        The shape of `x` without `axis`, and a last axis for `levels`.

    Raises
    ------
    ValueError, TypeError
        If a level is NaN, and as in `diagram`, naming the signal as well as the sample.

    See Also
    --------
    summary : Statistics of the lengths of the bars.
    Guide : docs/recipes.md#classifying-and-clustering

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.betti_curve([0, 5, 1, 3, 2, 4], [-1, 0, 2, 3, 5])
    array([0, 1, 3, 2, 1])
    """
    options = Options(
        x,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        nan_policy=nan_policy,
        workers=workers,
    )
    in_one_unit("x", x, levels=levels)
    checked = as_signal(levels, "levels")
    checked.require_complete(hint=False)
    checked.require_floats(hint=False)
    floats = checked.keys(0, len(checked), FLOAT64)
    found = diagram_if_short(x, axis, options)
    if found is not None:
        curves = BettiCurves(signals=1, levels=floats, superlevel=options.superlevel)
        curves.add(0, found)
        return curves.counts[0]
    batch = as_batch(x, axis, "x", options.nan_policy, any_rank=True)
    curves = BettiCurves(len(batch), floats, options.superlevel)
    add_bars(batch, options, curves)
    return curves.counts.reshape(*batch.shape, len(checked))


class BettiCurves:
    """The number of components at each of the float64 `levels`, of shape (signals, levels)."""

    def __init__(self, signals: int, levels: NDArray, superlevel: bool) -> None:
        self.sign = -1.0 if superlevel else 1.0
        keys = -levels if superlevel else levels
        self.order = keys.argsort()
        self.rising = keys[self.order]
        self.counts = np.zeros((signals, len(levels)), np.intp)

    def add(self, first: int, found: Diagrams) -> None:
        bars = found.bars
        row_numbers = found.row_numbers
        levels = len(self.order)
        changes = buffers.allocate(levels + 1, np.intp)
        changes.fill(0)
        searches = buffers.allocate(_SEARCHES, np.intp)
        searches.fill(0)
        per_call = ITEMS_PER_CALL // (levels + 1) + 1
        for k in range(0, len(row_numbers), per_call):
            some = row_numbers[k : k + per_call]
            counts = self.counts[first + k :]
            _count_living_bars(
                bars, some, self.sign, self.rising, self.order, changes, searches, counts
            )


@entry
def _count_living_bars(
    bars: NDArray,
    row_numbers: NDArray,
    sign: float,
    levels: NDArray,
    order: NDArray,
    changes: NDArray,
    searches: NDArray,
    counts: NDArray,
) -> None:
    """Count the bars with `sign * birth <= level < sign * death`. An essential bar never dies.

    `levels` rise, and `order` has their columns in `counts`. `changes` and `searches` are scratch,
    and hold zeros before and after. The former counts births less deaths up to each level.
    """
    size = levels.size
    rising = address(levels)
    change = address(changes)
    below = address(searches)
    for signal in range(row_numbers.shape[0]):
        # These count single values, of which each row has two.
        first = 2 * row_numbers[signal, FIRST_ROW]
        finite = 2 * row_numbers[signal, FIRST_ESSENTIAL_ROW]
        stop = 2 * row_numbers[signal, END_ROW]
        while first < stop:
            values = at(address(bars), first)
            count = _SEARCHES if first + _SEARCHES < stop else stop - first
            # Count the levels below each value. The binary searches advance in step and without
            # branches, so that none has to wait for another.
            undecided = size
            while undecided > 0:
                half = (undecided + 1) >> 1
                for k in range(count):
                    below[k] += half * (rising[below[k] + half - 1] < sign * values[k])
                undecided -= half
            for birth in range(0, count, 2):
                change[below[birth]] += 1
                dies = first + birth < finite
                change[below[birth + 1]] -= dies
                below[birth] = below[birth + 1] = 0
            first += count
        alive = 0
        curve = at(address(counts), signal * size)
        columns = address(order)
        for k in range(size):
            alive += change[k]
            change[k] = 0
            curve[columns[k]] += alive
        change[size] = 0
