"""Removing the short bars of a signal, while the others stay exactly as they are."""

from __future__ import annotations

from math import inf, isfinite
from typing import Literal

import numpy as np
from numba import uint64
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._engine.compute import signal_pairs
from .._engine.connection import connection_levels
from .._input.containers import as_signal
from .._input.options import Bool, Float, NanPolicy, Options, check_choice
from .._input.signal import float_samples
from .._jit.decorators import entry, internal

# A cubic whose slope at an end is more than this many times its chord's is no longer monotonic.
_STEEPEST = 3.0


def simplify(
    x: ArrayLike,
    min_persistence: Float,
    *,
    method: Literal["fill", "pchip"] = "fill",
    periodic: Bool = False,
    superlevel: Bool = False,
    nan_policy: NanPolicy = "raise",
) -> NDArray[np.floating]:
    """Return a signal whose diagram is exactly ``diagram(x, min_persistence=min_persistence)``.

    It keeps the long bars exactly. It does not remove noise: the result can lie further from the
    clean signal than the noisy samples did.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    min_persistence : float
        Bars of this persistence or less are removed.
    method : {"fill", "pchip"}
        ``"fill"`` floods each removed valley to its death value (with `superlevel`, it cuts each
        removed peak), and so moves no sample by more than `min_persistence`. ``"pchip"`` is the
        curve of SciPy's `PchipInterpolator` through the extrema that stay and the ends of the
        signal: it is smooth, but may move a sample further.
    periodic, superlevel, nan_policy
        As in `diagram`.

    Returns
    -------
    ndarray, shape (n,)
        Of the dtype of `diagram`, with NaN at the missing samples.

    Raises
    ------
    ValueError, TypeError
        If `method` is unknown, and as in `diagram`.

    See Also
    --------
    diagram : Drops the short bars without changing the signal.
    Guide : docs/diagrams.md#removing-the-short-bars

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.simplify([0, 3, 2, 5, 1, 4], 1)
    array([0., 3., 3., 5., 1., 4.])
    """
    options = Options(
        x,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        nan_policy=nan_policy,
    )
    check_choice("method", method, ("fill", "pchip"))
    signal = as_signal(x)
    samples = float_samples(signal)
    pairs = signal_pairs(signal, options)
    rebuild = _filled if method == "fill" else _interpolated
    return rebuild(samples, pairs, options)


def _filled(samples: NDArray, pairs: NDArray, options: Options) -> NDArray:
    """Each sample rises to the level at which it connects to a minimum that stays."""
    sign = -1.0 if options.superlevel else 1.0
    curve = buffers.allocate(len(samples), samples.dtype)
    is_birth = np.zeros(len(samples), bool)
    _touch_at_births(samples, pairs, sign, is_birth, curve)
    upper = curve.view()
    upper.setflags(write=False)  # Numba would compile once more for a writable array.
    split = options.nan_policy == "split"
    connection_levels(samples, upper, sign, split, options.periodic, curve)
    return curve


@entry
def _touch_at_births(
    samples: NDArray, pairs: NDArray, sign: float, is_birth: NDArray, upper: NDArray
) -> None:
    """Fill `upper` with a bound that touches `samples` at the births, and is infinite elsewhere.

    `is_birth` starts as all False.
    """
    for row in range(len(pairs)):
        is_birth[uint64(pairs[row, 0])] = True
    for i in range(len(upper)):
        sample = samples[i]  # read either way, so that the loop needs no branch
        upper[i] = sample if is_birth[i] else sign * inf


def _interpolated(samples: NDArray, pairs: NDArray, options: Options) -> NDArray:
    curve = samples.copy()
    length = len(samples)
    places = np.flatnonzero(~np.isnan(samples))
    if not places.size:
        return curve

    # A circle is unrolled into a line, on which negative places count from the end.
    is_cut = options.nan_policy == "split" and len(places) < length
    is_loop = options.periodic and not is_cut
    if is_loop:  # It runs from the top back to it. Of equal tops, only the last is no bar's death.
        find_top = np.argmin if options.superlevel else np.argmax
        top = len(places) - 1 - find_top(samples[places[::-1]])
        places = np.concatenate([places[top:] - length, places[: top + 1]])
    elif options.periodic:  # It starts at the first gap.
        gap = np.isnan(samples).argmax()
        places = np.concatenate([places[gap:] - length, places[:gap]])

    # Boundary i lies before places[i]. The samples on both sides of a cut are knots.
    cuts = np.ones(len(places) + 1, bool)
    cuts[1:-1] = np.diff(places) > 1 if is_cut else False
    is_extremum = np.zeros(length + 1, bool)
    is_extremum[pairs] = True
    knots = np.flatnonzero(is_extremum[:length][places] | cuts[:-1] | cuts[1:])
    values = samples[places]
    starts = np.searchsorted(knots, np.flatnonzero(cuts))
    _interpolate(values, places, knots, starts, is_loop)
    curve[places] = values
    return curve


@entry
def _interpolate(
    values: NDArray, places: NDArray, knots: NDArray, starts: NDArray, is_loop: bool
) -> None:
    """Replace the `values` between the `knots`, which are positions in `values` and `places`.

    This is the curve of SciPy's `PchipInterpolator`, whose slope is zero wherever the data turn:
    here at every knot but the two ends of a piece. Piece p has the knots `starts[p]:starts[p + 1]`.
    The ends of a loop are extrema too.
    """
    for piece in range(len(starts) - 1):
        own = knots[starts[piece] : starts[piece + 1]]
        finite = _finite_range(values[own[0] : own[-1] + 1])
        for k in range(len(own) - 1):
            leaving = arriving = 0.0
            if not is_loop and len(own) == 2:
                leaving = arriving = 1.0
            elif not is_loop and k == 0:
                leaving = _end_slope(values, places, own[0], own[1], own[2], finite)
            elif not is_loop and k == len(own) - 2:
                arriving = _end_slope(values, places, own[-1], own[-2], own[-3], finite)
            _draw_cubic(values, places, own[k], own[k + 1], leaving, arriving, finite)


@internal
def _finite_range(values: NDArray) -> tuple[float, float]:
    """An infinite knot pulls the curve to an end of this range."""
    low, high = inf, -inf
    for value in values:
        if isfinite(value):
            low, high = min(low, value), max(high, value)
    return (low, high) if low <= high else (0.0, 0.0)


@internal
def _end_slope(
    values: NDArray, places: NDArray, end: int, near: int, far: int, finite: tuple[float, float]
) -> float:
    """That of the parabola through three knots, as a multiple of the first chord's."""
    middle = _height(values[near], finite) / 2  # halves, whose differences cannot overflow
    first_rise = abs(middle - _height(values[end], finite) / 2)
    second_rise = abs(middle - _height(values[far], finite) / 2)
    if first_rise == 0:
        return 0.0
    first_run, second_run = places[near] - places[end], places[far] - places[near]
    ratio_of_chords = second_rise / first_rise * (first_run / second_run)
    return min(1 + (1 + ratio_of_chords) * (first_run / (first_run + second_run)), _STEEPEST)


@internal
def _height(value: float, finite: tuple[float, float]) -> float:
    low, high = finite
    return min(max(value, low), high)


@internal
def _draw_cubic(
    values: NDArray,
    places: NDArray,
    start: int,
    stop: int,
    leaving: float,
    arriving: float,
    finite: tuple[float, float],
) -> None:
    """The cubic between two knots, with slopes given as multiples of the chord's."""
    first, last = _height(values[start], finite), _height(values[stop], finite)
    goal = values[stop]
    for i in range(start + 1, stop):
        t = (places[i] - places[start]) / (places[stop] - places[start])
        share = t * t * (3 - 2 * t) + t * (1 - t) * (leaving * (1 - t) - arriving * t)
        value = first * (1 - share) + last * share
        # Rounding must not add a bar: stay between the sample before and the goal.
        low, high = min(values[i - 1], goal), max(values[i - 1], goal)
        values[i] = min(max(value, low), high)
