"""A choice of `min_persistence` from the signal itself."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._input.limits import as_share
from .._input.options import Float, NanPolicy, Options, check_choice
from .._input.signal import Signal
from .in_blocks import BlockSamples, Samples, as_samples
from .noise import Noise, filtered_threshold, white_noise
from .stretches import Stretches, present_floats, some_stretches
from .tally import Tally, binned_tally, exact_tally
from .threshold_rules import main_class_cut, otsu_cut, stable_cut

ALPHA = 0.05
_LONG = 1_000_000  # From this many samples on, stretches and a histogram stand for the signal.


def estimate_threshold(
    x: ArrayLike,
    *,
    method: Literal["noise", "otsu", "auto", "stable"] = "noise",
    alpha: Float = ALPHA,
    nan_policy: NanPolicy = "raise",
) -> float:
    """Suggest a `min_persistence` that separates the features of a signal from its noise.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. A long signal is read a block at a time, also from a file.
    method : {"noise", "otsu", "auto", "stable"}
        ``"auto"`` is for beats and pulses. It keeps the main class of peaks, and drops smaller
        ones even if they are real. A few huge artefacts do not mislead it, but long artefacts and
        strong fading do. If the peaks are too few to form a class, it gives ``"stable"``.

        ``"stable"`` is for spectra, and events of any size. It cuts at the level of the noise,
        white or filtered. Peaks that are as many as beats or tides would pass for noise, so it
        cuts lower if the number of peaks stays the same over a wide range of thresholds there.
        That range also decides if the level cannot be measured, as in very smooth noise.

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

    From a million samples on, the noise is measured in about 1,000 stretches that are spread
    evenly, and the prominences of all peaks are counted in bins that are 0.1% wide. The result
    then mostly differs by under 2%, but it can be a sixth lower on sparse counts.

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
    alpha = as_share("alpha", alpha, with_ends=False)
    samples = as_samples(x, negate=False)
    if method == "noise":
        return _noise(samples, alpha, nan_policy).threshold
    return tally_and_thresholds(samples, [method], alpha, options)[1][method]


def tally_and_thresholds(
    samples: Samples, methods: list[str], alpha: float, options: Options
) -> tuple[Tally, dict[str, float]]:
    """The prominences of the peaks, and the threshold that each of the methods suggests."""
    noise = Noise(0.0) if methods == ["otsu"] else _noise(samples, alpha, options.nan_policy)
    with np.errstate(all="ignore"):  # What is not finite is left out.
        white, filtered = noise.threshold, filtered_threshold(noise)
        del noise  # This frees its samples.
        if isinstance(samples, BlockSamples) and len(samples) >= _LONG:
            tally = binned_tally(samples, options)
        else:
            tally = exact_tally(Signal(samples[:]), options)
        rules = {
            "auto": lambda: main_class_cut(tally, white, filtered),
            "stable": lambda: stable_cut(tally, white, filtered),
            "noise": lambda: white,
            "otsu": lambda: otsu_cut(tally),
        }
        return tally, {method: rules[method]() for method in methods}


def _noise(samples: Samples, alpha: float, nan_policy: NanPolicy) -> Noise:
    if len(samples) >= _LONG:
        stretches = some_stretches(samples, nan_policy)
    else:
        stretches = Stretches(present_floats(Signal(samples[:]), nan_policy))
    with np.errstate(all="ignore"):  # What is not finite is left out.
        return white_noise(stretches, alpha)
