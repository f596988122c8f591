"""Image persistence of two functions: the diagram of their normalization h. See docs/proofs.md."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.normalization import clamp, sweep
from .._engine import buffers
from .._engine.compute import signal_rows
from .._input.options import Bool, Float, Int, Keywords, NanPolicy, Options, as_flag
from .._input.signal import Signal
from .._jit.decorators import entry, inlined
from .bounds import Bounds

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The samples that `_Normalization` reads at a time when it looks back. This divides the length of a
# block, so that the search stops at the end of any block that has been swept.
_LOOK_BACK = 1 << 14

_Bars = NDArray[np.floating]
_Pairs = NDArray[np.intp]


@overload
def image_diagram(
    f: ArrayLike, g: ArrayLike, *, return_indices: Literal[False] = ..., **options: Unpack[Keywords]
) -> _Bars: ...
@overload
def image_diagram(
    f: ArrayLike, g: ArrayLike, *, return_indices: Literal[True], **options: Unpack[Keywords]
) -> tuple[_Bars, _Pairs]: ...
@overload
def image_diagram(
    f: ArrayLike, g: ArrayLike, *, return_indices: Bool, **options: Unpack[Keywords]
) -> _Bars | tuple[_Bars, _Pairs]: ...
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
) -> _Bars | tuple[_Bars, _Pairs]:
    """Compute the bars that every signal between `f` and `g` has.

    This is the persistence of the image of the map from the components of ``{g <= t}`` to those
    of ``{f <= t}``. With ``superlevel=True`` the map goes from ``{f >= t}`` to ``{g >= t}``.

    Parameters
    ----------
    f, g : array_like, shape (n,)
        The lower and the upper bound: ``f <= g``, also with ``superlevel=True``. They must hold at
        all samples at once, which ordinary error bars do not. An unknown one is ±inf, not NaN.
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

    See Also
    --------
    kernel_diagram, cokernel_diagram : What the bounds leave in doubt.
    Guide : docs/two-functions.md#valleys-that-are-certain

    References
    ----------
    M. Glisse, "Fast persistent homology computation for functions on ℝ", arXiv:2301.04745, section
    5.

    D. Cohen-Steiner, H. Edelsbrunner, J. Harer and D. Morozov, "Persistent homology for kernels,
    images, and cokernels", SODA 2009.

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
        f,
        dimension=dimension,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        essential=essential,
        sort=sort,
        nan_policy=nan_policy,
        workers=workers,
    )
    return_indices = as_flag("return_indices", return_indices)
    bounds = Bounds.of(f, g, options)
    if options.dimension == 1:
        bars, pairs = _image_loop(bounds, options)
        return (bars, pairs) if return_indices else bars

    h = _Normalization(bounds, options.superlevel)
    bars, pairs = signal_rows(h, options, values=True, indices=return_indices)
    if not return_indices:
        return bars
    # The pairs are those of h. Each index moves to a sample at which f or g has the same value.
    lower, upper = bounds.whole()
    valleys, passes = (lower, upper) if options.superlevel else (upper, lower)
    _back_to_bounds(valleys, passes, bars, pairs)
    return bars, pairs


def _image_loop(bounds: Bounds, options: Options) -> tuple[NDArray, NDArray]:
    """The image has a loop once the smaller of the two sets is the whole circle."""
    bounds.check()
    sign = -1 if options.superlevel else 1
    # `tops` gets the highest sample of each block and its index. Of equal ones, that is the last.
    tops = []
    is_cut = False
    for start, stop in bounds.f.small_parts():
        f, g, missing = bounds.block(start, stop)
        heights = -f if options.superlevel else g
        if missing.size:
            heights = np.where(missing, np.nan, heights)
            is_cut = options.nan_policy == "split"
        top = np.fmax.reduce(heights)
        if not np.isnan(top):
            from_the_end = (heights == top)[::-1].argmax()
            tops.append((top, stop - 1 - from_the_end))
    if is_cut or not (tops and options.periodic and options.essential):
        return np.empty((0, 2), bounds.dtype), np.empty((0, 2), np.intp)
    top, index = max(tops)
    bars = np.array([[sign * top, sign * np.inf]], bounds.dtype)
    return bars, np.array([[index, len(bounds.f)]], np.intp)


class _Normalization:
    """The normalization h of `bounds`, as a source that can be read in any order.

    h starts above all samples, or for `superlevel` below them. It starts there again after a gap
    that splits the signal. `levels[i]` is the value of h before sample i, where that is known.
    """

    def __init__(self, bounds: Bounds, superlevel: bool) -> None:
        self.bounds = bounds
        self.dtype = bounds.dtype
        outside = -np.inf if superlevel else np.inf
        self.reset = outside if bounds.options.nan_policy == "split" else np.nan
        self.levels = {0: outside}
        if bounds.options.periodic:  # A circle starts at the level that h has after going around.
            self.levels[0] = self._level_before(len(self))

    def __len__(self) -> int:
        return len(self.bounds.f)

    def read(self, start: int, stop: int) -> Signal:
        f, g, missing = self.bounds.block(start, stop)
        h = buffers.allocate(stop - start, self.dtype)
        level = sweep(f, g, missing, self.reset, self._level_before(start), h)
        if isnan(level):  # Some sample is missing or out of order.
            self.bounds.check()
        self.levels[stop] = level
        return Signal(h)

    def _level_before(self, stop: int) -> float:
        """The value of h before sample `stop`, without sweeping from the start.

        The clamps are composed backwards, until they allow only one level or reach a known one.
        """
        low, high = -np.inf, np.inf
        while low < high and stop not in self.levels:
            start = (stop - 1) // _LOOK_BACK * _LOOK_BACK
            block = self.bounds.block(start, stop)
            low, high = _composed_clamp(*block, self.reset, low, high)
            stop = start
        known = self.levels.get(stop, low)  # If none is known, then low == high.
        return min(max(known, low), high)


@entry
def _composed_clamp(
    f: NDArray, g: NDArray, missing: NDArray, reset: float, low: float, high: float
) -> tuple[float, float]:
    """The clamp that equals these steps followed by the clamp to [low, high].

    Each step of the sweep clamps the level to an interval, and so do several steps together. They
    are composed backwards until that interval is a point, which on noise takes only a few.
    """
    i = len(f)
    while i and low < high:
        i -= 1
        if not (missing.size and missing[i]):
            low, high = clamp(float(f[i]), low, high), clamp(float(g[i]), low, high)
        elif not isnan(reset):
            low = high = clamp(reset, low, high)
    return low, high


@entry
def _back_to_bounds(valleys: NDArray, passes: NDArray, bars: NDArray, pairs: NDArray) -> None:
    """Move each index of h back along its plateau, to a sample whose bound has that value.

    h falls only onto one bound and rises only onto the other. No two indices share a plateau, so
    the time is linear.
    """
    length = len(valleys)
    for row in range(len(pairs)):
        pairs[row, 0] = _last_touch(valleys, passes, bars[row, 0], pairs[row, 0])
        if pairs[row, 1] < length:
            pairs[row, 1] = _last_touch(passes, valleys, bars[row, 1], pairs[row, 1])


@inlined
def _last_touch(bound: NDArray, other: NDArray, value: float, index: int) -> int:
    for i in range(index, index - len(bound), -1):  # a negative i is over the junction
        if bound[i] == value and not isnan(other[i]):
            return i if i >= 0 else i + len(bound)
    return index
