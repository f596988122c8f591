"""Kernel and cokernel persistence of two functions f <= g, as docs/two-functions.md proves them.

Both take the bars of one function and shorten them, in three steps:

    step        kernel                                  cokernel
    1. levels   s[i], from which i's hill is bridged    r[i], from which i's valley meets G
    2. pair     the finite pairs (b, d) of g            all pairs (b, d) of f
    3. shorten  to (max(g[b], s[d]), g[d])              to (f[b], min(f[d], r[b]))

On a circle, some bars of the kernel exchange their deaths before step 3. For superlevel sets, f
and g change places and every comparison is reversed. The comments speak of sublevel sets.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._engine.bars import persistence
from .._engine.compute import signal_pairs
from .._engine.connection import connection_levels
from .._engine.output import kernel_threshold
from .._engine.sorting import sorted_rows
from .._input.floats import with_nans
from .._input.options import Bool, Float, Int, NanPolicy, Options
from .._input.signal import FLOAT64, Signal
from .._jit.decorators import entry
from .bounds import Bounds
from .circle import exchange_deaths


def kernel_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    sort: Bool = False,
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
    options = Options(f, periodic, superlevel, min_persistence, sort=sort, nan_policy=nan_policy)
    functions = _with_levels(Bounds.of(f, g, options), pairs_g=not options.superlevel)
    pairs = signal_pairs(
        Signal(functions.paired), options.but(essential=functions.is_circle, sort=False)
    )
    if functions.is_circle:
        exchange_deaths(functions.paired, functions.levels, pairs, options.superlevel)
    return _shortened(functions, pairs, options, is_kernel=True)


def cokernel_diagram(
    f: ArrayLike,
    g: ArrayLike,
    *,
    dimension: Int = 0,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    sort: Bool = False,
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
        f,
        periodic,
        superlevel,
        min_persistence,
        sort=sort,
        nan_policy=nan_policy,
        dimension=dimension,
    )
    functions = _with_levels(Bounds.of(f, g, options), pairs_g=options.superlevel)
    if options.dimension == 1:
        return _cokernel_loop(functions, options)
    pairs = signal_pairs(Signal(functions.paired), options.but(sort=False))
    return _shortened(functions, pairs, options, is_kernel=False)


class _Functions(NamedTuple):
    """The function whose pairs get shortened, the other function, and the levels r or s.

    All three are NaN where either function misses a sample.
    """

    paired: NDArray
    other: NDArray
    levels: NDArray
    is_circle: bool


def _with_levels(bounds: Bounds, pairs_g: bool) -> _Functions:
    """Step 1. The levels are s if the pairs will be those of g, and otherwise r."""
    (f, g), options = bounds.whole(), bounds.options
    paired, other, sign = (g, f, -1.0) if pairs_g else (f, g, 1.0)  # s is r upside down
    levels, split = buffers.allocate(len(f), f.dtype), options.nan_policy == "split"
    if connection_levels(paired, other, sign, split, options.periodic, levels):
        return _Functions(paired, other, levels, options.periodic and len(f) > 0)
    bounds.check()  # If this passes, each NaN among the levels is a gap that the policy allows.
    missing = np.isnan(levels)
    paired, other = (with_nans(Signal(x, missing), x.dtype) for x in (paired, other))
    return _Functions(paired, other, levels, options.periodic and not (split or missing.all()))


def _shortened(functions: _Functions, pairs: NDArray, options: Options, is_kernel: bool) -> NDArray:
    """Step 3. A bar of the kernel is born later than its pair; one of the cokernel dies sooner."""
    sign = -1.0 if options.superlevel else 1.0
    threshold = kernel_threshold(options.min_persistence, FLOAT64)
    # The bars overwrite the pairs: a new buffer would add 9 to 15% to the time of the whole call.
    bars = pairs.view(functions.paired.dtype).reshape(-1, 2)
    births = buffers.allocate(len(pairs) if options.sort else 0, np.intp)
    count = _shorten(
        functions.paired, functions.levels, pairs, sign, is_kernel, threshold, bars, births
    )
    bars = buffers.trimmed(bars, count)
    if options.sort:
        # The births stand in for the deaths, since `sorted_rows` reads `len(x)` as infinite.
        pairs = births[:count, None].repeat(2, axis=1)
        return sorted_rows(bars, pairs, len(functions.paired), indices=False)[0]
    return bars


def _cokernel_loop(functions: _Functions, options: Options) -> NDArray:
    """The bar of dimension 1, which lasts while F is the whole circle and G is not yet."""
    if not functions.is_circle:
        return np.empty((0, 2), functions.paired.dtype)
    highest = np.nanmin if options.superlevel else np.nanmax
    loop = np.array([[highest(functions.paired), highest(functions.other)]])
    return loop[persistence(loop) > kernel_threshold(options.min_persistence, FLOAT64)]


@entry
def _shorten(
    keys: NDArray,
    levels: NDArray,
    pairs: NDArray,
    sign: float,
    is_kernel: bool,
    threshold: float,
    bars: NDArray,
    births: NDArray,
) -> int:
    """Write the bars of `pairs` that stay longer than `threshold`, and return their number.

    A kernel bar starts no sooner than the level of its death's sample, and a cokernel bar ends
    no later than the level of its birth's. `births` gets their birth indices, unless it is empty.
    `bars` may share its memory with `pairs`.
    """
    count = uint64(0)
    for row in range(len(pairs)):
        b, d = uint64(pairs[row, 0]), uint64(pairs[row, 1])
        birth, death = sign * keys[b], sign * keys[d] if d < uint64(len(keys)) else inf
        if is_kernel:
            birth = max(birth, sign * levels[d])
        else:
            death = min(death, sign * levels[b])
        bars[count, 0], bars[count, 1] = sign * birth, sign * death
        if births.size:
            births[count] = b
        count += uint64(death - birth > threshold)
    return count
