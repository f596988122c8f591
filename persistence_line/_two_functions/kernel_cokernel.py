"""Kernel and cokernel persistence of two functions. docs/two-functions.md has the proofs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._engine.compute import signal_pairs
from .._engine.output import kernel_threshold
from .._engine.reach import reach, shorten
from .._engine.rows import persistence
from .._engine.sorting import sorted_rows
from .._input.floats import with_nans
from .._input.options import NanPolicy, Options
from .._input.signal import FLOAT64, Signal
from .bounds import Bounds


def kernel_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    periodic: bool = False,
    superlevel: bool = False,
    min_persistence: float = 0,
    sort: bool = False,
    nan_policy: NanPolicy = "raise",
) -> NDArray[np.floating]:
    """Compute the levels at which `g` separates valleys that `f` already joins.

    This is the persistence of the kernel of the map of `image_diagram`. No bar is essential, and
    none has dimension 1. It takes linear time on a line; on a whole circle some bars are sorted.

    Parameters
    ----------
    f, g : array_like, shape (n,)
        The lower and the upper bound: ``f <= g``, also with ``superlevel=True``.
    periodic, superlevel, min_persistence, sort, nan_policy
        As in `diagram`. A sample is missing if it is missing in either function.

    Returns
    -------
    ndarray, shape (k, 2)
        Rows of (birth, death): float32 if both functions give float32, otherwise float64.

    Raises
    ------
    ValueError, TypeError
        As in `image_diagram`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.kernel_diagram([0, 2, 0, 0, 0], [0, 4, 3, 4, 1], sort=True)
    array([[2., 4.],
           [3., 4.]])
    """
    options = Options(
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        sort=sort,
        nan_policy=nan_policy,
    )
    swept = _sweep(f, g, options, from_g=not options.superlevel)
    if swept.is_circle:
        pairs = _pairs_on_a_circle(swept, options)
    else:
        pairs = signal_pairs(Signal(swept.own), options.but(essential=False, sort=False))
    return _shortened(swept, pairs, options, is_kernel=True)


def cokernel_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    dimension: int = 0,
    periodic: bool = False,
    superlevel: bool = False,
    min_persistence: float = 0,
    sort: bool = False,
    nan_policy: NanPolicy = "raise",
) -> NDArray[np.floating]:
    """Compute the levels at which a valley of `f` holds no point of `g` yet, in linear time.

    This is the persistence of the cokernel of the map of `image_diagram`. No bar is essential.
    With ``dimension=1`` a whole circle has the bar ``(max(f), max(g))``, if that is longer than
    `min_persistence`. The other parameters, the result and the errors are those of
    `kernel_diagram`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.cokernel_diagram([0, 2, 0, 0, 0], [0, 4, 3, 4, 1])
    array([[0., 1.]])
    >>> pl.cokernel_diagram([0, 2, 0, 0, 0], [0, 4, 3, 4, 1], dimension=1, periodic=True)
    array([[2., 4.]])
    """
    options = Options(
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        sort=sort,
        nan_policy=nan_policy,
        dimension=dimension,
    )
    swept = _sweep(f, g, options, from_g=options.superlevel)
    if options.dimension == 1:
        return _cokernel_loop(swept, options)
    pairs = signal_pairs(Signal(swept.own), options.but(sort=False))
    return _shortened(swept, pairs, options, is_kernel=False)


class _Swept(NamedTuple):
    """The function whose bars get shortened, the other one, and the levels r or s of the docs.

    All three are NaN where either function misses a sample.
    """

    own: NDArray
    other: NDArray
    levels: NDArray
    is_circle: bool


def _sweep(f: ArrayLike, g: ArrayLike, options: Options, from_g: bool) -> _Swept:
    bounds = Bounds.of(f, g, options)
    lower, upper = bounds.whole()
    own, other, sign = (upper, lower, -1.0) if from_g else (lower, upper, 1.0)
    levels, split = buffers.allocate(len(own), own.dtype), options.nan_policy == "split"
    if reach(own, other, sign, split, options.periodic, levels):
        return _Swept(own, other, levels, options.periodic and len(own) > 0)
    bounds.check()  # so every NaN among the levels is a gap that the policy allows
    missing = np.isnan(levels)
    own, other = (with_nans(Signal(x, missing), x.dtype) for x in (own, other))
    return _Swept(own, other, levels, options.periodic and not (split or missing.all()))


def _shortened(swept: _Swept, pairs: NDArray, options: Options, is_kernel: bool) -> NDArray:
    """Kernel bars are the source's bars, born later; cokernel bars the target's, dying sooner."""
    sign = -1.0 if options.superlevel else 1.0
    threshold = kernel_threshold(options.min_persistence, FLOAT64)
    bars = pairs.view(swept.own.dtype).reshape(-1, 2)  # fresh pages would cost more than the pass
    births = buffers.allocate(len(pairs) if options.sort else 0, np.intp)
    count = shorten(swept.own, swept.levels, pairs, sign, is_kernel, threshold, bars, births)
    bars = bars[:count] if 2 * count > len(bars) else bars[:count].copy()
    if options.sort:
        pairs = births[:count, None].repeat(2, axis=1)  # of which none looks essential
        return sorted_rows(bars, pairs, len(swept.own), indices=False)[0]
    return bars


def _pairs_on_a_circle(swept: _Swept, options: Options) -> NDArray:
    """The pairs that shorten to the kernel of a circle.

    Where a bar takes over another's top, its level in `swept.levels` moves there too.
    """
    sign = -1 if options.superlevel else 1
    own, levels = swept.own, swept.levels
    pairs = signal_pairs(Signal(own), options.but(sort=False))
    bottoms, tops = pairs.T
    highest = np.nanmin(own) if options.superlevel else np.nanmax(own)
    tops[-1] = np.flatnonzero(own == highest)[-1]  # of equal tops, only the last is no death

    is_bridging = sign * levels[tops] >= sign * own[bottoms]
    is_bridging[-1] = True
    rows = np.flatnonzero(is_bridging)
    chain = rows[_records(sign * levels[tops[rows]], sign * own[tops[rows]])]
    earlier, later = chain[:-1], chain[1:]
    levels[tops[earlier]] = levels[tops[later]]
    tops[later] = tops[earlier]
    tops[chain[0]] = bottoms[chain[0]]  # which leaves no bar
    return pairs


def _records(births: NDArray, tops: NDArray) -> NDArray:
    """By falling birth, the first bar and each one whose top is the highest so far."""
    first, last = births.argmax(), tops.argmax()
    rivals = np.flatnonzero((tops > tops[first]) & (births >= births[last]))
    order = np.append(first, rivals[np.argsort(-births[rivals], kind="stable")])
    return order[tops[order] == np.maximum.accumulate(tops[order])]


def _cokernel_loop(swept: _Swept, options: Options) -> NDArray:
    """The target is the whole circle, and the source is not yet."""
    if not swept.is_circle:
        return np.empty((0, 2), swept.own.dtype)
    highest = np.nanmin if options.superlevel else np.nanmax
    loop = np.array([[highest(swept.own), highest(swept.other)]])
    return loop[persistence(loop) > kernel_threshold(options.min_persistence, FLOAT64)]
