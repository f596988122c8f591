"""Image persistence of two functions. docs/two-functions.md has the proof."""

from __future__ import annotations

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.normalization import back_to_bounds
from .._engine.compute import signal_rows
from .._input.options import Bool, Float, Int, NanPolicy, Options, as_flag
from .bounds import Bounds, Normalization

Bars = NDArray[np.floating]
Pairs = NDArray[np.intp]


@overload
def image_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    dimension: Int = ...,
    periodic: Bool = ...,
    superlevel: Bool = ...,
    min_persistence: Float = ...,
    essential: Bool = ...,
    sort: Bool = ...,
    nan_policy: NanPolicy = ...,
    workers: Int = ...,
    return_indices: Literal[False] = ...,
) -> Bars: ...
@overload
def image_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    dimension: Int = ...,
    periodic: Bool = ...,
    superlevel: Bool = ...,
    min_persistence: Float = ...,
    essential: Bool = ...,
    sort: Bool = ...,
    nan_policy: NanPolicy = ...,
    workers: Int = ...,
    return_indices: Literal[True],
) -> tuple[Bars, Pairs]: ...
@overload
def image_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    dimension: Int = ...,
    periodic: Bool = ...,
    superlevel: Bool = ...,
    min_persistence: Float = ...,
    essential: Bool = ...,
    sort: Bool = ...,
    nan_policy: NanPolicy = ...,
    workers: Int = ...,
    return_indices: Bool,
) -> Bars | tuple[Bars, Pairs]: ...
def image_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    dimension: Int = 0,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    essential: Bool = True,
    sort: Bool = False,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
    return_indices: Bool = False,
) -> Bars | tuple[Bars, Pairs]:
    """Compute the bars that every signal between `f` and `g` has.

    This is the persistence of the image of the map from the components of ``{g <= t}`` to those
    of ``{f <= t}``. With ``superlevel=True`` the map goes from ``{f >= t}`` to ``{g >= t}``.

    Parameters
    ----------
    f, g : array_like, shape (n,)
        The lower and the upper bound: ``f <= g``, also with ``superlevel=True``.
    dimension, periodic, superlevel, min_persistence, essential, sort, nan_policy, workers
        As in `diagram`. A sample is missing if it is missing in either function.
    return_indices : bool
        Whether to return ``pairs`` too.

    Returns
    -------
    bars : ndarray, shape (k, 2)
        Rows of (birth, death): float32 if both functions give float32, otherwise float64.
    pairs : ndarray of intp, shape (k, 2)
        Only with `return_indices`. The bar of a row ``(b, d)`` is ``(g[b], f[d])``: a valley of
        the upper bound and a pass of the lower. With ``superlevel=True`` it is ``(f[b], g[d])``.
        An essential bar has ``d = len(f)``.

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
    >>> pl.image_diagram([0, 2, 0, 0, 0], [0, 4, 3, 4, 1], return_indices=True)[1].tolist()
    [[4, 1], [0, 5]]
    """
    options = Options(
        f, periodic, superlevel, min_persistence, essential, sort, nan_policy, workers, dimension
    )
    return_indices = as_flag("return_indices", return_indices)
    bounds = Bounds.of(f, g, options)
    if options.dimension == 1:
        bars, pairs = _loop(bounds, options)
        return (bars, pairs) if return_indices else bars

    h = Normalization(bounds, options.superlevel)
    bars, pairs = signal_rows(h, options, values=True, indices=return_indices)
    if not return_indices:
        return bars
    # The pairs are those of h. Each index moves to a sample at which f or g has the same value.
    lower, upper = bounds.whole()
    valleys, passes = (lower, upper) if options.superlevel else (upper, lower)
    back_to_bounds(valleys, passes, bars, pairs)
    return bars, pairs


def _loop(bounds: Bounds, options: Options) -> tuple[NDArray, NDArray]:
    """The image has a loop once the smaller of the two sets is the whole circle."""
    bounds.check()
    sign = -1 if options.superlevel else 1
    # `tops` gets the highest sample of each block and its index. Of equal ones, that is the last.
    tops, is_cut = [], False
    for start, stop in bounds.f.small_parts():
        f, g, missing = bounds.block(start, stop)
        heights = -f if options.superlevel else g
        if missing.size:
            heights = np.where(missing, np.nan, heights)
            is_cut = options.nan_policy == "split"
        top = np.fmax.reduce(heights)
        if not np.isnan(top):
            tops.append((top, stop - 1 - (heights == top)[::-1].argmax()))
    if is_cut or not (tops and options.periodic and options.essential):
        return np.empty((0, 2), bounds.dtype), np.empty((0, 2), np.intp)
    top, index = max(tops)
    bars = np.array([[sign * top, sign * np.inf]], bounds.dtype)
    return bars, np.array([[index, len(bounds.f)]], np.intp)
