"""Kernel and cokernel persistence of two functions. docs/two-functions.md has the proofs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._bounds import Bounds
from ._engine.compute import signal_pairs
from ._engine.reducer import kernel_threshold
from ._engine.rows import by_persistence, values_at
from ._input.options import Options
from ._input.signal import FLOAT64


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
