"""How many components each signal has at each level."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.batches import as_batch
from .._input.containers import as_signal
from .._input.options import Bool, Float, Int, NanPolicy, Options
from .._input.signal import FLOAT64
from .._input.units import in_one_unit
from .columns import BettiCurves
from .feeding import add_bars, diagram_if_short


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
    if (found := diagram_if_short(x, axis, options)) is not None:
        curves = BettiCurves(1, floats, options.superlevel)
        curves.add(0, found)
        return curves.counts[0]
    batch = as_batch(x, axis, "x", any_rank=True)
    curves = BettiCurves(len(batch), floats, options.superlevel)
    add_bars(batch, options, curves)
    return curves.counts.reshape(*batch.shape, len(checked))
