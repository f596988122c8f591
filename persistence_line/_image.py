"""Image, kernel and cokernel persistence of two functions. docs/two-functions.md has the proofs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._bounds import Bounds, Sweep
from ._compute import loop_of_residue, signal_pairs
from ._options import NanPolicy, Options
from ._reducer import Reducer, kernel_threshold
from ._rows import by_persistence, ranking, values_at
from ._validate import FLOAT64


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


def kernel_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    superlevel: bool = False,
    min_persistence: float = 0,
    sort: bool = False,
) -> NDArray[np.floating]:
    """Compute the levels at which `g` separates valleys that `f` already joins, on a line.

    This is the persistence of the kernel of the map of `image_diagram`. No bar is essential.

    Parameters
    ----------
    f, g : array_like, shape (n,)
        The lower and the upper bound, without missing samples.
    superlevel, min_persistence, sort
        As in `diagram`.

    Returns
    -------
    ndarray, shape (k, 2)
        Rows of (birth, death).

    Raises
    ------
    ValueError
        If a sample is missing, and as in `image_diagram`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.kernel_diagram([0, 2, 0, 0, 0], [0, 4, 3, 4, 1], sort=True)
    array([[2., 4.],
           [3., 4.]])
    """
    options = Options(superlevel=superlevel, min_persistence=min_persistence, sort=sort)
    return _shortened_bars(f, g, options, is_kernel=True)


def cokernel_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    superlevel: bool = False,
    min_persistence: float = 0,
    sort: bool = False,
) -> NDArray[np.floating]:
    """Compute the levels at which a valley of `f` holds no point of `g` yet, on a line.

    This is the persistence of the cokernel of the map of `image_diagram`. No bar is essential.
    The parameters, result and errors are those of `kernel_diagram`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.cokernel_diagram([0, 2, 0, 0, 0], [0, 4, 3, 4, 1])
    array([[0., 1.]])
    """
    options = Options(superlevel=superlevel, min_persistence=min_persistence, sort=sort)
    return _shortened_bars(f, g, options, is_kernel=False)


def _shortened_bars(f: ArrayLike, g: ArrayLike, options: Options, is_kernel: bool) -> NDArray:
    """Kernel bars are the source's bars, born later; cokernel bars the target's, dying sooner."""
    bounds = Bounds.of(f, g, options, has_policy=False)
    from_g = is_kernel != options.superlevel
    reach = bounds.reach(negate=from_g)
    signal = bounds.g if from_g else bounds.f
    pairs = signal_pairs(signal, options.but(essential=not is_kernel, sort=False))
    bars = values_at(signal, pairs, options.superlevel).astype(bounds.dtype, copy=False)
    moved, fixed = (0, 1) if is_kernel else (1, 0)
    (np.maximum if from_g else np.minimum)(
        bars[:, moved], reach[pairs[:, fixed]], out=bars[:, moved]
    )
    low, high = bars.T[::-1] if options.superlevel else bars.T
    with np.errstate(over="ignore", invalid="ignore"):
        lengths = np.subtract(high, low, dtype=FLOAT64)
    rows = np.flatnonzero(lengths > kernel_threshold(options.min_persistence, FLOAT64))
    if options.sort:
        rows = rows[by_persistence(lengths[rows], pairs[rows, 0])]
    return bars.take(rows, axis=0)
