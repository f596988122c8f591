"""A choice of `min_persistence` from the signal itself."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.compute import signal_bars
from .._input.containers import as_signal, as_source
from .._input.floats import checked_samples
from .._input.limits import as_number
from .._input.options import NanPolicy, Options, check_choice
from .._input.signal import FLOAT64, Source
from .noise import noise_threshold

_ARTEFACT_SHARE = 0.03  # the longest bars that hold this much of the sum of square roots


def estimate_threshold(
    x: ArrayLike,
    *,
    method: Literal["noise", "otsu", "auto"] = "noise",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "raise",
) -> float:
    """Suggest a `min_persistence` that separates the features of a signal from its noise.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    method : {"noise", "otsu", "auto"}
        ``"auto"`` is the one to try if you do not know your noise. It is the larger of
        ``"noise"`` and a form of ``"otsu"`` that a few huge artefacts do not mislead. It
        fails on filtered noise with few peaks, on long artefacts and on strong fading.

        ``"noise"`` gives a length that white Gaussian noise, of the level seen in `x`, seldom
        reaches. It assumes that the signal is smooth from sample to sample in most places.
        Correlated or heavy-tailed noise defeats it: the threshold comes out too low. Stretches
        without noise, such as dropouts and held, clipped or interpolated values, are left out.

        ``"otsu"`` gives the cut that best splits the lengths of the finite bars into two classes.
        It assumes that there are two, and cuts pure noise too.
    alpha : float
        For ``"noise"`` and ``"auto"``: the probability, at most about this, that white Gaussian
        noise leaves any finite bar.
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
    check_choice("method", method, ("noise", "otsu", "auto"))
    alpha = as_number("alpha", alpha)
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must be above 0 and below 1; got {alpha!r}")
    with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is left out
        if method == "otsu":
            return _otsu_cut(_finite_lengths(as_source(x), options))
        signal = as_signal(x)
        samples = checked_samples(signal, nan_policy).astype(FLOAT64, copy=False)
        if nan_policy == "omit":
            samples = samples[~np.isnan(samples)]
        threshold = noise_threshold(samples, float(alpha))
        if method == "auto":
            return max(threshold, _capped_otsu_cut(_finite_lengths(signal, options)))
        return threshold


def _finite_lengths(source: Source, options: Options) -> NDArray:
    births, deaths = signal_bars(source, options).T
    lengths = np.subtract(deaths, births, dtype=FLOAT64)
    return lengths[np.isfinite(lengths)]


def _capped_otsu_cut(lengths: NDArray) -> float:
    """Otsu's cut of the lengths, once the longest are capped so that they cannot form a class.

    The first cap is for artefacts. The later ones are for peaks of unequal sizes, as in a signal
    that fades: the cut would fall among them, and a cap at their median moves it down.
    """
    if not len(lengths):
        return 0.0
    longest_first = np.sort(lengths)[::-1]
    sums = np.cumsum(np.sqrt(longest_first))
    artefacts = int(np.searchsorted(sums, _ARTEFACT_SHARE * sums[-1], "right"))
    capped = np.minimum(lengths, longest_first[max(artefacts, 3 if len(lengths) >= 30 else 0)])
    cut = _otsu_cut(capped)
    while cut:
        capped = np.minimum(capped, np.median(capped[capped > cut]))
        if (lower := _otsu_cut(capped)) >= cut:
            break
        cut = lower
    return cut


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
