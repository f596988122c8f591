"""The persistence diagram of one signal, as values or as indices."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.compute import signal_bars, signal_pairs
from .._input.containers import USE_DIAGRAMS
from .._input.options import Bool, Float, Int, NanPolicy, Options
from .._input.stored import as_source


def diagram(
    x: ArrayLike,
    *,
    dimension: Int = 0,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    essential: Bool = True,
    sort: Bool = False,
    top: Int | None = None,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> NDArray[np.floating]:
    """Compute the persistence diagram of a signal, in linear time.

    Each valley is born at its minimum and dies at the pass where it joins a deeper valley.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. They are never modified, and ±inf are ordinary values. An array on disk or
        in chunks, as those of h5py, Zarr and Dask, is read a block at a time.
    dimension : {0, 1}
        0 gives the valleys. 1 gives ``[[max, inf]]`` for a whole circle, and otherwise no rows.
    periodic : bool
        Join the last sample to the first.
    superlevel : bool
        Follow the peaks instead: the pairs of ``-x`` with the values of ``x``.
    min_persistence : float
        Keep a finite bar if ``abs(death - birth) > min_persistence``.
    essential : bool
        Include the bars that never die, such as ``(min, inf)``. No threshold removes them.
    sort : bool
        Put the most persistent first, starting with the infinite bars; equal ones go by birth
        index. Otherwise essential bars are last, and the others in a fixed but unspecified order.
    top : int, optional
        Return only the first `top` rows of ``sort=True``. Memory then does not grow with the
        number of bars of a long signal, unless it is a zigzag that keeps narrowing or widening.
    nan_policy : {"raise", "omit", "split"}
        For NaN, masked and ``pd.NA`` samples: raise, join their neighbours, or cut the domain
        into pieces that each have an essential bar.
    workers : int
        The number of threads, or -1 for every core. It does not change the result.

    Returns
    -------
    ndarray, shape (k, 2)
        Rows of (birth, death): float32 for float32 and float16 input, otherwise float64.

    Raises
    ------
    ValueError
        If `x` is not 1-D, has a missing sample under ``nan_policy="raise"``, or has a value that
        float64 cannot hold (use `pairs`); or if an option is out of range.
    TypeError
        If `x` is complex, text or dates, or an option has the wrong type.

    See Also
    --------
    pairs : The indices of the same bars.
    diagrams : Many signals in one call.
    bottleneck_distance : How much two diagrams differ.
    Stream : A signal that arrives in chunks.
    Guide : docs/diagrams.md

    Notes
    -----
    `diagram` and `pairs` also work inside ``numba.njit`` functions, on 1-D float arrays and with
    `periodic`, `superlevel`, `min_persistence` and `essential`. Where the GIL is not held, as in a
    ``prange`` loop, a NaN does not raise: the result is the one row (NaN, NaN).

    References
    ----------
    M. Glisse, "Fast persistent homology computation for functions on ℝ", arXiv:2301.04745.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.diagram([2, 5, 0, 4, 1, 6, 3], sort=True)
    array([[ 0., inf],
           [ 2.,  5.],
           [ 1.,  4.],
           [ 3.,  6.]])
    >>> pl.diagram([2, 5, 0, 4, 1, 6, 3], periodic=True, dimension=1)
    array([[ 6., inf]])
    """
    options = Options(
        x,
        dimension=dimension,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        essential=essential,
        sort=sort,
        nan_policy=nan_policy,
        workers=workers,
        top=top,
    )
    return signal_bars(as_source(x, advice=USE_DIAGRAMS), options)


def pairs(
    x: ArrayLike,
    *,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    essential: Bool = True,
    sort: Bool = False,
    top: Int | None = None,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> NDArray[np.intp]:
    """Find the samples at which each bar of `diagram` is born and dies.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. Any 64-bit integers and long doubles are compared exactly.
    periodic, superlevel, min_persistence, essential, sort, top, nan_policy, workers
        As in `diagram`.

    Returns
    -------
    ndarray of intp, shape (k, 2)
        Rows of (birth index, death index), in the order of `diagram`. An essential bar dies at
        index ``len(x)``.

    Raises
    ------
    ValueError, TypeError
        As in `diagram`, except that no value is too large or too precise.

    See Also
    --------
    diagram : The values of the same bars.
    merge_tree : Also how the bars nest.
    Guide : docs/diagrams.md#where-the-bars-are

    Notes
    -----
    Of two equal samples the earlier is lower; with ``superlevel=True`` it is higher.

    Examples
    --------
    >>> import numpy as np
    >>> import persistence_line as pl
    >>> x = [3, 1, 4, 2, 5]
    >>> pl.pairs(x)
    array([[3, 2],
           [1, 5]])
    >>> np.append(x, np.inf)[pl.pairs(x)]
    array([[ 2.,  4.],
           [ 1., inf]])
    """
    options = Options(
        x,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        essential=essential,
        sort=sort,
        nan_policy=nan_policy,
        workers=workers,
        top=top,
    )
    return signal_pairs(as_source(x), options)
