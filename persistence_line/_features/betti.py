"""How many components each signal has at each level."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.whole import Diagrams
from .._input.batches import as_batch
from .._input.containers import as_signal
from .._input.options import NanPolicy, Options
from .._input.signal import FLOAT64
from .._input.units import in_one_unit
from .columns import BettiCurves
from .feeding import add_bars, diagram_if_short


def betti_curve(
    x: ArrayLike | Iterable[ArrayLike],
    levels: ArrayLike,
    *,
    axis: int = -1,
    periodic: bool = False,
    superlevel: bool = False,
    min_persistence: float = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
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

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.betti_curve([0, 5, 1, 3, 2, 4], [-1, 0, 2, 3, 5])
    array([0, 1, 3, 2, 1])
    """
    options = Options(
        x, periodic, superlevel, min_persistence, nan_policy=nan_policy, workers=workers
    )
    in_one_unit("x", x, levels=levels)
    checked = as_signal(levels, "levels")
    checked.require_complete(hint=False)
    checked.require_floats(hint=False)
    floats = checked.keys(0, len(checked), FLOAT64)
    found = diagram_if_short(x, axis, options)
    if found is not None:
        return _of_one_diagram(found, floats, options.superlevel)
    batch = as_batch(x, axis, "x", any_rank=True)
    curves = BettiCurves(len(batch), floats, options.superlevel)
    add_bars(batch, options, curves)
    return curves.counts.reshape(*batch.shape, len(checked))


def _of_one_diagram(found: Diagrams, levels: NDArray, superlevel: bool) -> NDArray[np.intp]:
    """The births up to each level, less the deaths. A few bars are not worth compiling a kernel."""
    bars, row_numbers = found
    if superlevel:
        bars, levels = -bars, -levels
    births, deaths = np.sort(bars[:, 0]), np.sort(bars[: row_numbers[0, 1], 1])
    return births.searchsorted(levels, "right") - deaths.searchsorted(levels, "right")
