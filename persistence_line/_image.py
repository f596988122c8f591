"""Image persistence of two functions. docs/two-functions.md has the proof."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._bounds import Bounds, Sweep
from ._engine.compute import signal_bars
from ._input.options import NanPolicy, Options
from ._input.signal import Signal


def image_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    dimension: int = 0,
    periodic: bool = False,
    superlevel: bool = False,
    min_persistence: float = 0,
    essential: bool = True,
    sort: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> NDArray[np.floating]:
    """Compute the bars that every signal between `f` and `g` has.

    This is the persistence of the image of the map from the components of ``{g <= t}`` to those
    of ``{f <= t}``. With ``superlevel=True`` the map goes from ``{f >= t}`` to ``{g >= t}``.

    Parameters
    ----------
    f, g : array_like, shape (n,)
        The lower and the upper bound: ``f <= g``, also with ``superlevel=True``.
    dimension, periodic, superlevel, min_persistence, essential, sort, nan_policy, workers
        As in `diagram`. A sample is missing if it is missing in either function.

    Returns
    -------
    ndarray, shape (k, 2)
        Rows of (birth, death): float32 if both functions give float32, otherwise float64.

    Raises
    ------
    ValueError
        If the lengths differ or ``f > g`` somewhere, and as in `diagram`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.image_diagram([0, 2, 0, 0, 0], [0, 4, 3, 4, 1])
    array([[ 1.,  2.],
           [ 0., inf]])
    """
    options = Options(
        periodic, superlevel, min_persistence, essential, sort, nan_policy, workers, dimension
    )
    bounds = Bounds.of(f, g, options, has_policy=True)
    if dimension:
        return _image_loop(bounds, options)
    return signal_bars(Sweep(bounds, options.superlevel), options)


def _image_loop(bounds: Bounds, options: Options) -> NDArray:
    """The image has a loop once the smaller of the two sets is the whole circle."""
    bounds.check()
    essence = []  # of the bound that gives that set: its extremes, and its gaps
    for start, stop in bounds.f.spans():
        f, g, missing = bounds.block(start, stop, False)
        bound = f if options.superlevel else g
        if missing.size:
            bound = bound[~missing]
            essence.append(np.nan)
        essence += [bound.min(), bound.max()] if bound.size else []
    return signal_bars(Signal(np.array(essence, bounds.dtype)), options)
