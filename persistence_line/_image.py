"""Image persistence of two functions. docs/two-functions.md has the proof."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._bounds import Bounds, Sweep
from ._engine.compute import loop_of_residue
from ._engine.reducer import Reducer
from ._engine.rows import ranking
from ._input.options import NanPolicy, Options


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
    length = len(bounds.f)
    if dimension:
        return _image_loop(bounds, options)
    reducer = Reducer(bounds.dtype, options, True, options.sort, length)
    reducer.consume(Sweep(bounds, options.superlevel).read, length, close=True)
    bars, pairs = reducer.take()
    return bars[ranking(bars, pairs, length)] if options.sort else bars


def _image_loop(bounds: Bounds, options: Options) -> NDArray:
    """The image has a loop once the smaller of the two sets is the whole circle."""
    bounds.check()
    tops, is_cut = [], False
    for start, stop in bounds.f.spans():
        _, upper, missing = bounds.block(start, stop, options.superlevel)
        if missing.size:
            upper, is_cut = upper[~missing], options.nan_policy == "split"
        tops += [upper.max()] if upper.size else []
    return loop_of_residue(np.array(tops, bounds.dtype), is_cut, options)
