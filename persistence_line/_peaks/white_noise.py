"""A prominence that the white noise in a signal seldom reaches.

1. The level of white noise comes from the second differences, which ignore a slope. Their root mean
   square is √6 times the standard deviation. Those beyond four standard deviations, as their
   median tells it, are left out as signal. So are the stretches that have no noise, and the
   repeats of held samples.
2. No finite bar is longer than from the second lowest sample to the highest. The threshold is the
   `1 - alpha` quantile of that range for as many normal samples, widened for the level's error.
3. If the signal flickers between neighbouring values of a grid, it counts as rounded. The level is
   then at least that of the rounding, and the threshold grows by one step of the grid.

`samples` are float64, with NaN for a missing one. `sizes` are the absolute values of their second
differences. Of a long signal, only some excerpts are measured.

A constant that is marked as tuned has no reason but that it did best on made-up signals.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .excerpts import Excerpts
from .held import ONE_STEP, without_holds
from .samples import median_of

# The level of white noise.
_MEDIAN_DEVIATION = 0.6745  # This is the median size of a standard normal sample.
_OUTLIER = 4  # A second difference of more standard deviations than this is signal, not noise.
_VARIANCE_FACTOR = 6  # A second difference has the weights 1, -2, 1, whose squares add up to this.
# A second difference of white noise has the correlation -4/6 with its two neighbours, and 1/6 with
# the next two. So the mean of their squares varies 1 + 2 (4/6)² + 2 (1/6)² = 35/18 times as much as
# if they were independent: it takes that many of them to tell as much as one independent sample.
_OVERLAP = 35 / 18

# Rounding. An error that is spread evenly over one step has the standard deviation 1 / √12.
_STEP_PER_DEVIATION = math.sqrt(12)
_FLOAT64_ERROR = 2.0**-50  # Relative to the largest sample, a second difference errs by less.
_FLOAT32_FACTOR = 2**29  # The errors of float32, which has 29 bits fewer, are this much larger.
_SAME_SIZE = 1.01  # Sizes within this factor differ only by the errors of floats.
# A signal climbs if it has more than _FEW_VALUES values, and this share of its changes are single
# steps. Both are tuned.
_CLIMBING_SHARE = 0.75
_FEW_VALUES = 4
_STEPS_PER_FLICKER = 10  # Up to one clean step in this many is taken back at once. It is tuned.

# Stretches without noise.
_TOO_UNLIKELY = 1e-6  # A chance below this is not expected even once in a million samples.
# If the sizes of normal noise have the median m, a second difference lies in a given range of the
# width w with a chance of at most 0.27 w / m. This factor is larger, to be on the safe side.
_DENSITY_FACTOR = 2 / 3
_SIGN_CHANGES = 8  # A stretch of noise has this many or more, and a clean pulse two. It is tuned.
_ROUGH_SHARE = 0.2  # Clean pulses that crowd by chance hold less of the larger sizes. It is tuned.

# The integral in `_longest_bar`. Its grids are in standard deviations, beyond which nothing weighs.
_SCORES_OF_THE_ESTIMATE = np.linspace(-8, 8, 33)
_SECOND_LOWEST_SAMPLES = np.linspace(-8, 5, 131)
_NEGLIGIBLE = 1e-12  # A point of the grid that weighs less than this times `alpha` is left out.
_USUAL_LONGEST_BAR = 16.0  # Only a very uncertain level calls for a search beyond this.
_TOLERANCE = 1e-6  # This is the relative error of that search.


class Noise(NamedTuple):
    """The `threshold` for white noise, and the `samples` that it was measured in.

    `is_noisy` flags their second differences that are finite and lie where there is noise.
    """

    threshold: float
    samples: NDArray = np.empty(0)
    is_noisy: NDArray = np.empty(0, bool)


def white_noise(excerpts: Excerpts, alpha: float) -> Noise:
    """The noise of the signal that the excerpts stand for. They may be all of it."""
    samples = without_holds(excerpts.samples, excerpts.holds)
    second_differences = np.diff(samples, 2)
    is_finite = np.isfinite(second_differences)
    if not is_finite.any():
        return Noise(0.0)
    sizes = np.abs(second_differences)
    largest = np.max(np.abs(samples), where=np.isfinite(samples), initial=0)
    precision = float(largest) * _FLOAT64_ERROR
    step = _rounding_step(samples, sizes <= precision)

    is_noisy = _where_there_is_noise(second_differences, sizes, step, precision)
    without_noise = np.count_nonzero(is_finite & ~is_noisy)
    noisy_samples = int(np.count_nonzero(np.isfinite(samples)) - without_noise)
    sizes = sizes[is_finite & is_noisy]

    # Repeats that were cut from a long signal have the size 0. They count if the others do.
    has_no_holds = samples is excerpts.samples
    counts_repeats = has_no_holds and is_noisy.all()
    zeros = round(excerpts.repeats * excerpts.share) if counts_repeats else 0

    median = 0.0 if zeros > len(sizes) else median_of(np.append(sizes, np.zeros(zeros)))
    scale = max(median / _MEDIAN_DEVIATION, step)
    if not scale:
        return Noise(0.0)
    sizes = sizes[sizes <= _OUTLIER * scale] / scale
    mean_square = np.sum(sizes**2) / (len(sizes) + zeros)
    # Rounded samples can hide noise that is weaker than the rounding itself.
    measured = scale * math.sqrt(mean_square / _VARIANCE_FACTOR)
    deviation = max(measured, step / _STEP_PER_DEVIATION)
    in_whole_signal = round((noisy_samples + zeros) / excerpts.share)
    freedom = (len(sizes) + zeros) / _OVERLAP
    # Rounding moves each end of a bar by up to half a step.
    threshold = deviation * _longest_bar(in_whole_signal, max(freedom, 1), alpha) + step
    return Noise(threshold, samples, is_finite & is_noisy)


def _rounding_step(samples: NDArray, is_zero: NDArray) -> float:
    """The least difference of two values, if the signal flickers by that much; else 0.

    Noise below one step shows as such flicker, while most sizes are zero, as `is_zero` flags.
    """
    before, centre, after = samples[:-2], samples[1:-1], samples[2:]
    flickers = (before == after) & (centre != after) & np.isfinite(centre - after)
    if not flickers.any():
        return 0.0
    # What was filled in for a dropout lies on a straight line, and need not lie on the grid.
    is_measured = np.isfinite(samples) & ~_any_of_three(np.pad(is_zero, 2))
    values = np.unique(np.concatenate([samples[is_measured], centre[flickers], after[flickers]]))
    step = float(np.diff(values).min())
    changes = np.abs(centre - after)
    is_small = (changes > 0) & (changes < ONE_STEP * step)
    # Among many clean steps, one may be taken back at once by chance. That is no flicker, unless
    # the signal climbs through many values by its least step, as a rounded one does.
    # A flicker is a b a, and a clean step is a a b b.
    is_clean_step = (before == centre)[:-1] & (centre == after)[1:] & is_small[:-1]
    has_small_changes = is_small.sum() >= _CLIMBING_SHARE * np.count_nonzero(changes > 0)
    is_climbing = len(values) > _FEW_VALUES and has_small_changes
    needed = 0 if is_climbing else np.count_nonzero(is_clean_step) / _STEPS_PER_FLICKER
    return step if np.count_nonzero(flickers & is_small) > needed else 0.0


def _any_of_three(flags: NDArray) -> NDArray:
    return flags[:-2] | flags[1:-1] | flags[2:]


def _where_there_is_noise(
    second_differences: NDArray, sizes: NDArray, step: float, precision: float
) -> NDArray:
    """Flag the second differences outside dropouts and held, clipped or interpolated values.

    Those are straight stretches. But if little noise lies between them, they are the true signal,
    as around clean pulses. The result is then True everywhere.
    """
    is_noisy = np.ones(len(sizes), bool)
    is_straight = np.zeros(len(sizes), bool)
    least = float(np.min(sizes, where=sizes > precision, initial=math.inf))
    # The second tolerance is for a line that was rounded, to float32 or to the samples' grid.
    for tolerance in (precision, max(precision * _FLOAT32_FACTOR, _SAME_SIZE * least)):
        is_straight |= _straight_stretches(sizes, step, tolerance)
        if is_straight.any():
            is_rough = _rough_stretches(second_differences, is_straight)
            if is_rough.sum() > _ROUGH_SHARE * np.count_nonzero(sizes[~is_straight] > tolerance):
                is_noisy = is_rough
    return is_noisy


def _straight_stretches(sizes: NDArray, step: float, tolerance: float) -> NDArray:
    """Flag the sizes that stay within `tolerance` for longer than noise would by chance."""
    is_small = sizes <= tolerance
    if not is_small.any():
        return is_small
    larger = sizes[~is_small & np.isfinite(sizes)]
    if not len(larger):
        return is_small
    # Rounding makes more sizes small. A trend hides its flicker, so if the least size occurs twice,
    # we take that for the step of the grid.
    least = float(larger.min())
    if np.count_nonzero(larger < _SAME_SIZE * least) > 1:
        step = max(step, least - tolerance)
    # One more sample of normal noise keeps to a line with at most this chance.
    chance = min(_DENSITY_FACTOR * (step + 2 * tolerance) / median_of(larger), 1)
    small = np.flatnonzero(is_small)
    labels = np.cumsum(np.diff(small, prepend=0) > 1)  # Those of one stretch share a label.
    is_too_long = chance ** np.bincount(labels) < _TOO_UNLIKELY
    is_small[small] = is_too_long[labels]
    return is_small


def _rough_stretches(second_differences: NDArray, is_straight: NDArray) -> NDArray:
    """Flag what lies between the straight stretches, wherever it changes sign as noise does."""
    # The two second differences on each side of a straight stretch share samples with it.
    is_clear = ~_any_of_three(_any_of_three(np.pad(is_straight, 2)))
    labels = np.cumsum(~is_clear)
    signs = np.sign(second_differences)
    changes = is_clear & np.append(signs[:-1] * signs[1:] < 0, False)
    has_many_changes = np.bincount(labels, changes) >= _SIGN_CHANGES
    return is_clear & np.isfinite(second_differences) & has_many_changes[labels]


@lru_cache
def _longest_bar(count: int, freedom: float, alpha: float) -> float:
    """What the longest finite bar of `count` normal samples exceeds with probability <= `alpha`.

    The unit is a standard deviation that was estimated with `freedom` degrees of freedom. The
    lowest sample starts the essential bar, so no other is longer than from the second lowest to
    the highest. The chance that this range is exceeded is averaged over a grid of
    values of the second lowest sample, and of the estimate.
    """
    from scipy.optimize import brentq
    from scipy.special import chdtri, log_ndtr, ndtr

    scores = _SCORES_OF_THE_ESTIMATE[:, None]
    estimates = np.sqrt(chdtri(freedom, ndtr(scores)) / freedom)
    second = _SECOND_LOWEST_SAMPLES
    # One sample lies below the second lowest, and all the others above it.
    log_density = log_ndtr(second) + (count - 2) * log_ndtr(-second) - second**2 / 2
    weights = np.exp(log_density - scores**2 / 2)
    weights /= weights.sum()
    rows, columns = np.nonzero(weights > _NEGLIGIBLE * alpha)
    weights = weights[rows, columns]
    estimates = estimates[rows, 0]
    second = second[columns]
    share_above = ndtr(-second)

    def excess(length: float) -> float:
        # The chance that one of the samples above the second lowest is further than `length`.
        far = ndtr(-second - length * estimates) / share_above
        return weights @ (-np.expm1((count - 2) * np.log1p(-far)) - alpha)

    high = _USUAL_LONGEST_BAR
    with np.errstate(divide="ignore"):
        while excess(high) > 0:
            high *= 4
        return brentq(excess, 0, high, rtol=_TOLERANCE)
