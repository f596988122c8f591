"""A length that the white noise in a signal seldom reaches.

1. The level of the noise comes from the second differences, which ignore a slope. Their root mean
   square is √6 times the standard deviation. Those beyond four standard deviations, as their
   median tells it, are left out as signal. So are the stretches that have no noise, and the
   repeats of held samples.
2. No finite bar is longer than from the second lowest sample to the highest. The threshold is the
   `1 - alpha` quantile of that range for as many normal samples, widened for the level's error.
3. If the signal flickers between neighbouring values of a grid, it counts as rounded. The level is
   then at least that of the rounding, and the threshold grows by one step of the grid.

`samples` are float64, with NaN for a missing one. `bends` are their second differences.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.signal import FLOAT64, Signal
from .._jit.decorators import entry
from .._jit.simd.keys import bits_of
from .holds import without_holds
from .stretches import Stretches

_MEDIAN_DEVIATION = 0.6745  # the median size of a standard normal sample
_OUTLIER = 4  # in standard deviations: a larger second difference is signal, not noise
# A second difference of white noise has the correlation -4/6 with its two neighbours, and 1/6 with
# the next two. So the mean of their squares varies 1 + 2 (4/6)² + 2 (1/6)² = 35/18 times as much as
# if they were independent: it takes that many of them to tell as much as one independent sample.
_OVERLAP = 35 / 18
_SMALLEST_BIN, _BINS = 2.0**-12, 512  # There are 16 bins for each doubling of the size.
_STILL_GROWING = 1.3  # the factor by which second differences grow when their lag doubles
_ROUGH = 8  # changes of sign among the bends of a stretch; a clean pulse has two
_ROUGH_SHARE = 0.2  # of the larger bends; sparse pulses that crowd by chance hold fewer


class Noise(NamedTuple):
    """The `threshold` for white noise, and the `samples` that it was measured in.

    `is_noisy` flags their second differences that are finite and lie where there is noise.
    """

    threshold: float
    samples: NDArray = np.empty(0)
    is_noisy: NDArray = np.empty(0, bool)


def white_noise(stretches: Stretches, alpha: float) -> Noise:
    """The noise of the signal that the stretches stand for. They may be all of it."""
    samples = without_holds(stretches.samples, stretches.uncut_runs)
    bends = np.diff(samples, 2)
    is_finite = np.isfinite(bends)
    if not is_finite.any():
        return Noise(0.0)
    sizes, count = np.abs(bends), int(np.count_nonzero(np.isfinite(samples)))
    largest = np.max(np.abs(samples), where=np.isfinite(samples), initial=0)
    precision = float(largest) * 2.0**-50  # the rounding errors of float64 stay below this
    step = _rounding_step(samples, sizes <= precision)

    is_noisy = _noisy_bends(bends, sizes, step, precision)
    count -= int(np.count_nonzero(is_finite & ~is_noisy))
    sizes = sizes[is_finite & is_noisy]

    # Repeats that were taken out of a long signal have the bend 0. They count if the others do.
    counts_repeats = samples is stretches.samples and is_noisy.all()
    zeros = round(stretches.repeats * stretches.share) if counts_repeats else 0

    median = 0.0 if zeros > len(sizes) else _median(np.append(sizes, np.zeros(zeros)))
    scale = max(median / _MEDIAN_DEVIATION, step)
    if not scale:
        return Noise(0.0)
    sizes = sizes[sizes <= _OUTLIER * scale] / scale
    mean_square = np.sum(sizes**2) / (len(sizes) + zeros)
    # Rounded samples can hide noise that is weaker than the rounding itself.
    deviation = max(scale * math.sqrt(mean_square / 6), step / math.sqrt(12))
    count, freedom = round((count + zeros) / stretches.share), (len(sizes) + zeros) / _OVERLAP
    # Rounding moves each end of a bar by up to half a step.
    threshold = deviation * _longest_bar(count, max(freedom, 1), alpha) + step
    return Noise(threshold, samples, is_finite & is_noisy)


def filtered_threshold(noise: Noise) -> float:
    """The threshold for noise that may have been filtered, or inf if its level cannot be told.

    The second differences of samples that are `lag` apart grow with the lag, until it passes the
    width of the filter. Only from there on do they show the whole level of the noise.
    """
    threshold, samples, is_noisy = noise
    if not threshold:
        return 0.0
    samples = Signal(samples).keys(0, len(samples), FLOAT64)
    # A stride that is no whole number follows no rhythm that the signal may have.
    stride = min(max(len(samples) / 4099, 1.0), 5 * math.pi)
    sizes = [_typical_size(samples, is_noisy, 1, stride, threshold, np.zeros((_BINS, 2)))]
    for lag in (2, 4, 8, 16, 32, 64, 128):
        if lag > 2 and len(samples) < 64 * lag:
            break
        sizes.append(_typical_size(samples, is_noisy, lag, stride, threshold, np.zeros((_BINS, 2))))
        if sizes[-1] <= _STILL_GROWING * sizes[-2]:
            if lag == 2:
                return threshold
            return threshold * (max(sizes[-2:]) / sizes[0]) if sizes[0] else math.inf
    return math.inf


@entry
def _typical_size(
    x: NDArray, is_noisy: NDArray, lag: int, stride: float, unit: float, bins: NDArray
) -> float:
    """The mean of the middle third of the sizes of `x[i - lag] - 2 x[i] + x[i + lag]`, in `unit`.

    On rounded samples, a median would jump by whole steps. The sizes are not sorted, which would
    double the time of a short call. `bins` gets their count and their sum, by their leading bits.
    """
    count = 0
    for k in range(int((len(x) - 2 * lag) / stride)):
        i = lag + int(k * stride)
        size = abs((x[i - lag] - x[i]) + (x[i + lag] - x[i])) / unit
        if is_noisy[i - 1] and size < math.inf:
            row = min(max((bits_of(size) - bits_of(_SMALLEST_BIN)) >> 48, 0), _BINS - 1)
            bins[row, 0] += 1
            bins[row, 1] += size
            count += 1
    total = below = 0.0
    for row in range(_BINS):
        in_the_middle = min(below + bins[row, 0], 2 * count / 3) - max(below, count / 3)
        if in_the_middle > 0:
            total += in_the_middle * bins[row, 1] / bins[row, 0]
        below += bins[row, 0]
    return 3 * total / count if count else math.nan


def _rounding_step(samples: NDArray, is_zero: NDArray) -> float:
    """The least difference of two values, if the signal flickers by that much; else 0.

    Noise below one step shows as such flicker, while most bends are zero, as `is_zero` flags.
    """
    before, centre, after = samples[:-2], samples[1:-1], samples[2:]
    flickers = (before == after) & (centre != after) & np.isfinite(centre - after)
    if not flickers.any():
        return 0.0
    # What was filled in for a dropout lies on a straight line, and need not lie on the grid.
    is_measured = np.isfinite(samples) & ~_any_of_three(np.pad(is_zero, 2))
    values = np.concatenate([samples[is_measured], centre[flickers], after[flickers]])
    step = float(np.diff(np.unique(values)).min())
    is_small = np.abs(centre - after) < 1.5 * step
    # Among many clean steps, one may be taken back at once by chance. That is no flicker.
    is_clean_step = (before == centre)[:-1] & (centre != after)[:-1] & (centre == after)[1:]
    clean_steps = np.count_nonzero(is_clean_step & is_small[:-1])
    return step if 10 * np.count_nonzero(flickers & is_small) > clean_steps else 0.0


def _noisy_bends(bends: NDArray, sizes: NDArray, step: float, precision: float) -> NDArray:
    """Flags of the bends outside dropouts and held, clipped or interpolated values.

    All of these are straight stretches. If little noise lies between them, they are the true
    signal, as around clean pulses, and every bend is flagged.
    """
    is_noisy, is_straight = np.ones(len(bends), bool), np.zeros(len(bends), bool)
    least = float(np.min(sizes, where=sizes > precision, initial=math.inf))
    # The second tolerance is for a line that was rounded, to float32 or to the samples' grid.
    for tolerance in (precision, max(precision * 2**29, 1.01 * least)):
        is_straight |= _straight_stretches(sizes, step, tolerance)
        if is_straight.any():
            is_rough = _rough_stretches(bends, is_straight)
            if is_rough.sum() > _ROUGH_SHARE * np.count_nonzero(sizes[~is_straight] > tolerance):
                is_noisy = is_rough
    return is_noisy


def _straight_stretches(sizes: NDArray, step: float, tolerance: float) -> NDArray:
    """Flags of the bends that stay within `tolerance` for longer than noise would by chance."""
    is_small = sizes <= tolerance
    if not is_small.any() or not len(larger := sizes[~is_small & np.isfinite(sizes)]):
        return is_small
    # Rounding makes more bends small. Under a trend it shows only in that the least size repeats.
    least = float(larger.min())
    if np.count_nonzero(larger < 1.01 * least) > 1:
        step = max(step, least - tolerance)
    # This is the most that the chance can be for one more sample of normal noise to keep to a line.
    chance = min(2 / 3 * (step + 2 * tolerance) / _median(larger), 1)
    small = np.flatnonzero(is_small)
    labels = np.cumsum(np.diff(small, prepend=0) > 1)  # the bends of one stretch share a label
    is_small[small] = (chance ** np.bincount(labels) < 1e-6)[labels]
    return is_small


def _rough_stretches(bends: NDArray, is_straight: NDArray) -> NDArray:
    """Flags of the bends between the straight stretches, wherever they look like noise."""
    # The two bends on each side of a straight stretch share samples with it.
    is_clear = ~_any_of_three(_any_of_three(np.pad(is_straight, 2)))
    labels, signs = np.cumsum(~is_clear), np.sign(bends)
    changes = is_clear & np.append(signs[:-1] * signs[1:] < 0, False)
    return is_clear & np.isfinite(bends) & (np.bincount(labels, changes) >= _ROUGH)[labels]


def _median(values: NDArray) -> float:
    """`np.median` takes ten times as long, since it selects several ranks at once."""
    middle = len(values) // 2
    values = np.partition(values, middle)
    return float(
        values[middle] if len(values) % 2 else (values[:middle].max() + values[middle]) / 2
    )


def _any_of_three(flags: NDArray) -> NDArray:
    return flags[:-2] | flags[1:-1] | flags[2:]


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

    scores = np.linspace(-8, 8, 33)[:, None]
    estimates = np.sqrt(chdtri(freedom, ndtr(scores)) / freedom)
    second = np.linspace(-8, 5, 131)
    above = log_ndtr(-second)
    weights = np.exp(log_ndtr(second) + (count - 2) * above - second**2 / 2 - scores**2 / 2)
    weights /= weights.sum()
    # Most of the grid weighs nothing that could show in the result.
    rows, columns = np.nonzero(weights > 1e-12 * alpha)
    weights, estimates, second = weights[rows, columns], estimates[rows, 0], second[columns]
    share_above = ndtr(-second)

    def excess(length: float) -> float:
        # The chance that one of the samples above the second lowest is further than `length`.
        far = ndtr(-second - length * estimates) / share_above
        return weights @ (-np.expm1((count - 2) * np.log1p(-far)) - alpha)

    high = 16.0
    with np.errstate(divide="ignore"):
        while excess(high) > 0:
            high *= 4
        return brentq(excess, 0, high, rtol=1e-6)
