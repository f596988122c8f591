"""Denoising that removes the short bars of a signal and keeps the others exactly."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._bounds import Bounds
from ._engine.compute import signal_pairs
from ._input.containers import as_signal
from ._input.options import NanPolicy, Options, check_choice
from ._input.signal import FLOAT64, Signal
from ._kernels.scans import make_monotone


def simplify(
    x: ArrayLike,
    min_persistence: float,
    *,
    method: Literal["fill", "pchip"] = "fill",
    periodic: bool = False,
    superlevel: bool = False,
    nan_policy: NanPolicy = "raise",
) -> NDArray[np.floating]:
    """Return a signal whose diagram is exactly ``diagram(x, min_persistence=min_persistence)``.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    min_persistence : float
        Bars of this persistence or less are removed.
    method : {"fill", "pchip"}
        ``"fill"`` floods each removed valley to its death value (with `superlevel`, it cuts each
        removed peak), and so moves no sample by more than `min_persistence`. ``"pchip"`` runs
        SciPy's monotone interpolant through the extrema that stay and the ends of the signal:
        it is smooth, but may move a sample further.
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

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.simplify([0, 3, 2, 5, 1, 4], 1)
    array([0., 3., 3., 5., 1., 4.])
    """
    options = Options(periodic, superlevel, min_persistence, nan_policy=nan_policy)
    check_choice("method", method, ("fill", "pchip"))
    signal = as_signal(x)
    signal.require_floats()
    pairs = signal_pairs(signal, options)
    return (_filled if method == "fill" else _interpolated)(signal, pairs, options)


def _filled(signal: Signal, pairs: NDArray, options: Options) -> NDArray:
    """Each sample rises to the level at which it connects to a minimum that stays."""
    seeds = np.full(len(signal), -np.inf if options.superlevel else np.inf, signal.dtype)
    seeds[pairs[:, 0]] = signal.values[pairs[:, 0]]
    f, g = (Signal(seeds), signal) if options.superlevel else (signal, Signal(seeds))
    return Bounds(f, g, options).reach(negate=options.superlevel)


def _interpolated(signal: Signal, pairs: NDArray, options: Options) -> NDArray:
    length = len(signal)
    curve = signal.keys(0, length, signal.dtype).copy()
    is_knot = np.zeros(length + 1, bool)
    is_knot[pairs] = True
    places, missing = np.arange(length), signal.missing(0, length)
    if missing.size:
        curve[missing], places = np.nan, places[~missing]
    if not places.size:
        return curve

    if missing.size and options.nan_policy == "split":
        pieces = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
        if options.periodic and not (missing[0] or missing[-1]):
            pieces[0] = np.concatenate([pieces.pop() - length, pieces[0]])
    elif options.periodic:  # once around, from the top of the circle back to it
        # Of equal tops, only the last is no bar's death.
        top = (
            len(places) - 1 - (np.argmin if options.superlevel else np.argmax)(curve[places[::-1]])
        )
        pieces = [np.concatenate([places[top:] - length, places[: top + 1]])]
    else:
        pieces = [places]
    is_loop = options.periodic and not (missing.size and options.nan_policy == "split")
    for piece in pieces:  # negative places count from the end
        chosen = is_knot[:length][piece]
        chosen[[0, -1]] = True
        if not chosen.all():
            curve[piece] = _through_knots(piece, curve[piece], np.flatnonzero(chosen), is_loop)
    return curve


def _through_knots(places: NDArray, values: NDArray, knots: NDArray, is_loop: bool) -> NDArray:
    from scipy.interpolate import PchipInterpolator  # slow to import, and rarely needed

    # SciPy needs finite values whose differences do not overflow.
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    exponent = np.frexp(max(-low, high))[1]
    at, heights = places[knots], np.ldexp(values[knots].clip(low, high).astype(FLOAT64), -exponent)
    if is_loop:  # one more knot on each side makes the slopes periodic
        period = at[-1] - at[0]
        at, heights = (
            np.r_[at[-2] - period, at, at[1] + period],
            np.r_[heights[-2], heights, heights[1]],
        )
    with np.errstate(all="ignore"):
        curve = np.ldexp(PchipInterpolator(at, heights)(places), exponent).astype(values.dtype)
    curve[knots] = values[knots]
    make_monotone(curve, knots)  # rounding must not add a bar
    return curve
