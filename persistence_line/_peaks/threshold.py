"""A choice of `min_persistence` from the signal itself."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.compute import signal_bars
from .._input.containers import as_signal, as_source
from .._input.floats import checked_samples
from .._input.limits import as_number
from .._input.options import NanPolicy, Options, check_choice
from .._input.signal import FLOAT64

_MEDIAN_DEVIATION = 0.6745  # the median size of a standard normal sample
_OUTLIER = 4  # in standard deviations: a larger second difference is signal, not noise
_OVERLAP = 35 / 18  # this many second differences of white noise tell as much as one sample


def estimate_threshold(
    x: ArrayLike,
    *,
    method: Literal["noise", "otsu"] = "noise",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "raise",
) -> float:
    """Suggest a `min_persistence` that separates the features of a signal from its noise.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    method : {"noise", "otsu"}
        ``"noise"`` gives a length that white Gaussian noise, of the level seen in `x`, seldom
        reaches. It assumes that the signal is smooth from sample to sample in most places.
        Correlated or heavy-tailed noise defeats it: the threshold comes out too low.

        ``"otsu"`` gives the cut that best splits the lengths of the finite bars into two classes.
        It assumes that there are two, and cuts pure noise too.
    alpha : float
        For ``"noise"``: the probability, at most about this, that such noise leaves any finite bar.
    nan_policy
        As in `diagram`.

    Returns
    -------
    float
        0 if there is nothing to cut: no noise, or no two bars of different finite lengths.

    Raises
    ------
    ValueError, TypeError
        If `alpha` is not between 0 and 1, and as in `diagram`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> x = [0, 9, 1, 2, 1, 10, 0, 1, 0]
    >>> threshold = pl.estimate_threshold(x, method="otsu")
    >>> threshold, pl.find_peaks(x, min_persistence=threshold).indices
    (4.5, array([1, 5]))
    """
    options = Options(essential=False, nan_policy=nan_policy)
    check_choice("method", method, ("noise", "otsu"))
    alpha = as_number("alpha", alpha)
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must be above 0 and below 1; got {alpha!r}")
    with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is left out
        if method == "otsu":
            births, deaths = signal_bars(as_source(x), options).T
            return _otsu_cut(_finite(np.subtract(deaths, births, dtype=FLOAT64)))
        samples = checked_samples(as_signal(x), nan_policy).astype(FLOAT64, copy=False)
        if nan_policy == "omit":
            samples = samples[~np.isnan(samples)]
        return _noise_bound(samples, float(alpha))


def _finite(values: NDArray) -> NDArray:
    return values[np.isfinite(values)]


def _otsu_cut(lengths: NDArray) -> float:
    """Halfway between the two classes that have the largest variance between them."""
    values, counts = np.unique(lengths, return_counts=True)
    if len(values) < 2:
        return 0.0
    scaled = (values - values[0]) / (values[-1] - values[0])  # so that no sum overflows
    below = np.cumsum(counts)[:-1]
    excess = np.cumsum(counts * (scaled - np.average(scaled, weights=counts)))[:-1]
    last = np.argmax(excess**2 / below / (len(lengths) - below))
    short, long = values[last : last + 2].tolist()
    return min(short + (long - short) / 2, math.nextafter(long, 0))


def _noise_bound(samples: NDArray, alpha: float) -> float:
    # A second difference ignores a slope, and has 6 times the variance of white noise.
    bends = np.abs(_finite(np.diff(samples, 2)))
    if not len(bends):
        return 0.0
    step = _rounding_step(samples)
    scale = max(float(np.median(bends)) / _MEDIAN_DEVIATION, step)
    if not scale:
        return 0.0
    bends = bends[bends <= _OUTLIER * scale] / scale
    # Rounded samples can hide noise that is weaker than the rounding itself.
    deviation = max(scale * math.sqrt(np.mean(bends**2) / 6), step / math.sqrt(12))
    count = np.count_nonzero(np.isfinite(samples))
    # Rounding moves each end of a bar by up to half a step.
    return deviation * _longest_bar(int(count), max(len(bends) / _OVERLAP, 1), alpha) + step


def _rounding_step(samples: NDArray) -> float:
    """The least difference of two values, if the signal flickers by that much; else 0.

    Noise below one step shows as such flicker, while most second differences are 0.
    """
    flickers = _finite(np.abs(samples[1:-1] - samples[2:])[samples[:-2] == samples[2:]])
    if not flickers.any():
        return 0.0
    step = np.diff(np.unique(_finite(samples))).min()
    return float(step) if flickers[flickers > 0].min() < 1.5 * step else 0.0


@lru_cache
def _longest_bar(count: int, freedom: float, alpha: float) -> float:
    """What the longest finite bar of `count` normal samples exceeds with probability <= `alpha`.

    The unit is a standard deviation that was estimated with `freedom` degrees of freedom. The
    lowest sample starts the essential bar, so no other is longer than from the second lowest to
    the highest. That span's tail is summed over a grid of the second lowest, and of the estimate.
    """
    from scipy.optimize import brentq
    from scipy.special import chdtri, log_ndtr, ndtr

    scores = np.linspace(-8, 8, 33)[:, None]
    estimates = np.sqrt(chdtri(freedom, ndtr(scores)) / freedom)
    second = np.linspace(-8, 5, 131)
    above = log_ndtr(-second)
    weights = np.exp(log_ndtr(second) + (count - 2) * above - second**2 / 2 - scores**2 / 2)
    weights /= weights.sum()

    def excess(length: float) -> float:
        # The chance that one of the samples above the second lowest is further than `length`.
        far = np.exp(log_ndtr(-second - length * estimates) - above)
        with np.errstate(divide="ignore"):
            return np.sum(weights * (-np.expm1((count - 2) * np.log1p(-far)) - alpha))

    high = 16.0
    while excess(high) > 0:
        high *= 4
    return brentq(excess, 0, high, rtol=1e-6)
