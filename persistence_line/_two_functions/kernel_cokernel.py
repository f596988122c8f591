"""Kernel and cokernel persistence of two functions f <= g, as docs/proofs.md proves them.

They are not in Glisse's paper, but come from Cohen-Steiner, Edelsbrunner, Harer and Morozov. F and
G are the sublevel sets of f and g.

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
from .._engine.compute import signal_pairs
from .._engine.connection import connection_levels
from .._engine.reducer import kernel_threshold
from .._engine.sorting import persistence, sorted_rows
from .._input.options import Bool, Float, Int, NanPolicy, Options
from .._input.signal import FLOAT64, Signal, with_nans
from .._jit.decorators import entry
from .bounds import Bounds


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

    See Also
    --------
    image_diagram : The bars that are certain.
    cokernel_diagram : The valleys that are in doubt.
    Guide : docs/two-functions.md#what-stays-in-doubt

    References
    ----------
    D. Cohen-Steiner, H. Edelsbrunner, J. Harer and D. Morozov, "Persistent homology for kernels,
    images, and cokernels", SODA 2009.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.kernel_diagram([0, 2, 0, 0, 0], [0, 4, 3, 4, 1], sort=True)
    array([[2., 4.],
           [3., 4.]])
    """
    options = Options(
        f,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        sort=sort,
        nan_policy=nan_policy,
    )
    functions = _with_levels(Bounds.of(f, g, options), pairs_g=not options.superlevel)
    pairs = signal_pairs(
        Signal(functions.paired), options.but(essential=functions.is_circle, sort=False)
    )
    if functions.is_circle:
        _exchange_deaths(functions.paired, functions.levels, pairs, options.superlevel)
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

    See Also
    --------
    image_diagram : The bars that are certain.
    kernel_diagram : The passes that are in doubt.
    Guide : docs/two-functions.md#what-stays-in-doubt

    References
    ----------
    D. Cohen-Steiner, H. Edelsbrunner, J. Harer and D. Morozov, "Persistent homology for kernels,
    images, and cokernels", SODA 2009.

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
        dimension=dimension,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        sort=sort,
        nan_policy=nan_policy,
    )
    functions = _with_levels(Bounds.of(f, g, options), pairs_g=options.superlevel)
    if options.dimension == 1:
        return _cokernel_loop(functions, options)
    pairs = signal_pairs(Signal(functions.paired), options.but(sort=False))
    return _shortened(functions, pairs, options, is_kernel=False)


def _cokernel_loop(functions: _Functions, options: Options) -> NDArray:
    """The bar of dimension 1, which lasts while F is the whole circle and G is not yet."""
    if not functions.is_circle:
        return np.empty((0, 2), functions.paired.dtype)
    highest = np.nanmin if options.superlevel else np.nanmax
    loop = np.array([[highest(functions.paired), highest(functions.other)]])
    return loop[persistence(loop) > kernel_threshold(options.min_persistence, FLOAT64)]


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
    f, g = bounds.whole()
    options = bounds.options
    paired, other = (g, f) if pairs_g else (f, g)
    sign = -1.0 if pairs_g else 1.0  # s is r upside down.
    levels = buffers.allocate(len(f), f.dtype)
    split = options.nan_policy == "split"
    if connection_levels(paired, other, sign, split, options.periodic, levels):
        return _Functions(paired, other, levels, is_circle=options.periodic and len(f) > 0)
    bounds.check()  # If this passes, each NaN among the levels is a gap that the policy allows.
    missing = np.isnan(levels)
    paired, other = (with_nans(Signal(x, missing), x.dtype) for x in (paired, other))
    is_circle = options.periodic and not (split or missing.all())
    return _Functions(paired, other, levels, is_circle)


def _exchange_deaths(g: NDArray, s: NDArray, pairs: NDArray, superlevel: bool) -> None:
    """Change the pairs of `g` and the levels `s`, so that they shorten to a circle's kernel.

    The highest sample d of g now tops a hill too: add the pair `(b, d)` with `g[b]` read as `-inf`.
    Call a bar bridging if `s[d] >= g[b]`. List the bridging bars by falling birth, the empty ones
    too. The first is dropped, and each later one dies at the smaller of its own top and the highest
    top before it in the list. The other bars are as on a line.

    Proof. Let M have one basis vector for each bridged hill, with the same maps as before. A circle
    that G has not reached counts as one hill. The proof for the line splits M into the bars of the
    formula, the added one included. The kernel is M with one relation: from `max(f)` on, when all
    hills are bridged, their sum is zero, because the differences around a circle cancel.

    Let c₁, c₂, … be the classes of the bridging bars, youngest first. A bar is bridging exactly
    when its top was on no bridged hill before its birth, and all that later splits off its hill
    stays in its class. So every bridged hill is counted in exactly one cₖ, and the relation is `c₁
    + c₂ + … = 0`. The last hill is bridged at `max(f)`, which is thus the birth of c₁.

    Let Tₖ be the highest of the first k tops. Replace c₁ by the whole sum, which the relation
    removes at birth. Where the k-th top exceeds Tₖ₋₁, replace cₖ by `cₖ + cₖ₊₁ + …`. That class
    exists when cₖ does, since the others are older. It equals `-(c₁ + … + cₖ₋₁)`, so it vanishes at
    Tₖ₋₁, which is at least `max(f)`. Every other cₖ vanishes at its own top. The change is
    triangular, so the new classes span the kernel at every level. They are independent too, because
    the count is right: the deaths are the tops less the highest, so from `max(f)` on there is one
    bar fewer than in M, until M is zero. ∎

    A threshold may drop the short pairs of g first. The hill of such a pair split off a higher one
    at `g[b]`, so a bridging bar with a higher top is born no sooner than that. Only bars born in
    between can die at the short pair's top, and they are short too.
    """
    sign = -1 if superlevel else 1
    bottoms, tops = pairs.T

    # The highest sample tops a hill too, and joins the essential pair, which is the last.
    # Of several highest samples, only the last is not yet the death of a pair.
    highest = np.nanmin(g) if superlevel else np.nanmax(g)
    tops[-1] = np.flatnonzero(g == highest)[-1]

    # A bar is bridging if it is born when its hill is bridged. The added bar always is.
    is_bridging = sign * s[tops] >= sign * g[bottoms]
    is_bridging[-1] = True
    bridging = np.flatnonzero(is_bridging)

    # By falling birth, a bridging bar with the highest top so far dies at the highest top before
    # it. Shortening reads the birth from s at the top, so the birth moves there too.
    records = bridging[_record_tops(sign * s[tops[bridging]], sign * g[tops[bridging]])]
    earlier, later = records[:-1], records[1:]
    s[tops[earlier]] = s[tops[later]]
    tops[later] = tops[earlier]

    # The first bridging bar is dropped. It gets no length, so shortening leaves it out.
    tops[records[0]] = bottoms[records[0]]


def _record_tops(births: NDArray, tops: NDArray) -> NDArray:
    """By falling birth, the first bar and each one whose top is the highest so far."""
    first = births.argmax()
    highest = tops.argmax()
    # Only these bars can set a record, so the others need not be sorted.
    candidates = np.flatnonzero((tops > tops[first]) & (births >= births[highest]))
    order = np.append(first, candidates[np.argsort(-births[candidates], kind="stable")])
    return order[tops[order] == np.maximum.accumulate(tops[order])]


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
        birth = sign * keys[b]
        death = sign * keys[d] if d < uint64(len(keys)) else inf
        if is_kernel:
            birth = max(birth, sign * levels[d])
        else:
            death = min(death, sign * levels[b])
        bars[count, 0], bars[count, 1] = sign * birth, sign * death
        if births.size:
            births[count] = b
        count += uint64(death - birth > threshold)
    return count
