"""A choice of `min_persistence` from the signal itself."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._engine.compute import signal_bars
from .._input.containers import as_signal
from .._input.floats import checked_samples
from .._input.limits import as_number
from .._input.options import NanPolicy, Options, check_choice
from .._input.signal import FLOAT64, Source
from .cuts import Tally, main_class_cut, otsu_cut, stable_cut
from .noise import noise_threshold


def estimate_threshold(
    x: ArrayLike,
    *,
    method: Literal["noise", "otsu", "auto", "stable"] = "noise",
    alpha: float = 0.05,
    nan_policy: NanPolicy = "raise",
) -> float:
    """Suggest a `min_persistence` that separates the features of a signal from its noise.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    method : {"noise", "otsu", "auto", "stable"}
        ``"auto"`` is for beats and pulses. It keeps the main class of peaks, and drops smaller
        ones even if they are real. A few huge artefacts do not mislead it. It fails on filtered
        noise with few peaks, on long artefacts and on strong fading.

        ``"stable"`` is for spectra, and events of any size. It keeps every peak that stands clear
        of the noise, white or filtered: it cuts where the number of peaks stays the same over the
        widest range of thresholds. Without such a range it gives ``"noise"``.

        ``"noise"`` gives a prominence that white Gaussian noise, of the level seen in `x`, seldom
        reaches. It assumes that the signal is smooth from sample to sample in most places.
        Correlated or heavy-tailed noise defeats it: the threshold comes out too low. Stretches
        without noise, such as dropouts and held, clipped or interpolated values, are left out.

        ``"otsu"`` gives the cut that best splits the prominences into two classes. It assumes
        that there are two, and cuts pure noise too.
    alpha : float
        For ``"noise"``, below which ``"auto"`` and ``"stable"`` never go: the probability, at most
        about this, that white Gaussian noise leaves any peak.
    nan_policy
        As in `diagram`.

    Returns
    -------
    float
        0 if there is nothing to cut: no noise, or no two peaks of different prominences.

    Raises
    ------
    ValueError, TypeError
        If `alpha` is not between 0 and 1, and as in `diagram`.

    Notes
    -----
    The noise must have one level throughout. That of counts grows with them, so take their square
    root first, both here and for `find_peaks`.

    Examples
    --------
    >>> import persistence_line as pl
    >>> x = [0, 9, 1, 2, 1, 10, 0, 1, 0]
    >>> threshold = pl.estimate_threshold(x, method="otsu")
    >>> threshold, pl.find_peaks(x, min_persistence=threshold).indices
    (4.5, array([1, 5]))
    """
    options = Options(essential=False, nan_policy=nan_policy)
    check_choice("method", method, ("noise", "otsu", "auto", "stable"))
    alpha = as_number("alpha", alpha)
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must be above 0 and below 1; got {alpha!r}")
    with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is left out
        signal = as_signal(x)
        if method == "otsu":
            return otsu_cut(_prominences(signal, options))
        samples = checked_samples(signal, nan_policy).astype(FLOAT64, copy=False)
        if nan_policy == "omit":
            samples = samples[~np.isnan(samples)]
        noise = noise_threshold(samples, float(alpha))
        if method == "noise":
            return noise
        rule = main_class_cut if method == "auto" else stable_cut
        return rule(_prominences(signal, options), noise)


def _prominences(source: Source, options: Options) -> Tally:
    """Each peak ends one finite bar, whose length is its prominence."""
    births, deaths = signal_bars(source, options).T
    lengths = np.subtract(deaths, births, dtype=FLOAT64)
    return Tally(*np.unique(lengths[np.isfinite(lengths)], return_counts=True))
