"""A prominence that the noise in a signal seldom reaches.

1. The level of white noise comes from the second differences, which ignore a slope. Their root mean
   square is √6 times the standard deviation. Those beyond four standard deviations, as their
   median tells it, are left out as signal. So are the stretches that have no noise, and the
   repeats of held samples.
2. No finite bar is longer than from the second lowest sample to the highest. The threshold is the
   `1 - alpha` quantile of that range for as many normal samples, widened for the level's error.
3. If the signal flickers between neighbouring values of a grid, it counts as rounded. The level is
   then at least that of the rounding, and the threshold grows by one step of the grid.
4. Filtered noise is smooth from sample to sample, so its level shows only at a longer lag.

`samples` are float64, with NaN for a missing one. `sizes` are the absolute values of their second
differences. Of a long signal, only some excerpts are measured.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.options import NanPolicy
from .._input.signal import FLOAT64, Signal, checked_samples
from .._jit.decorators import entry
from .._jit.simd.keys import bits_of
from .samples import FloatSamples, blocks_of

_MEDIAN_DEVIATION = 0.6745  # the median size of a standard normal sample
_OUTLIER = 4  # in standard deviations: a larger second difference is signal, not noise
# A second difference of white noise has the correlation -4/6 with its two neighbours, and 1/6 with
# the next two. So the mean of their squares varies 1 + 2 (4/6)² + 2 (1/6)² = 35/18 times as much as
# if they were independent: it takes that many of them to tell as much as one independent sample.
_OVERLAP = 35 / 18
_SMALLEST_BIN, _BINS = 2.0**-12, 512  # There are 16 bins for each doubling of the size.
_STILL_GROWING = 1.3  # the factor by which second differences grow when their lag doubles
_SIGN_CHANGES = 8  # of the second differences in noise; a clean pulse has two
_ROUGH_SHARE = 0.2  # of the larger sizes; clean pulses that crowd by chance hold fewer

_FEWEST_HOLDS = 16  # held values; fewer cannot be told from a drawn shape
_SHORT_HOLD = 10  # samples
_LONGEST_PATTERN = 32  # updates

_EXCERPT_LENGTH, _MOST_EXCERPTS = 800, 1200  # about a million samples in all
_LONGEST_RUN = 40  # equal samples, enough to tell a dropout from rounded noise that repeats
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Noise(NamedTuple):
    """The `threshold` for white noise, and the `samples` that it was measured in.

    `is_noisy` flags their second differences that are finite and lie where there is noise.
    """

    threshold: float
    samples: NDArray = np.empty(0)
    is_noisy: NDArray = np.empty(0, bool)


def white_noise(excerpts: Excerpts, alpha: float) -> Noise:
    """The noise of the signal that the excerpts stand for. They may be all of it."""
    samples = _without_holds(excerpts.samples, excerpts.holds)
    second_differences = np.diff(samples, 2)
    is_finite = np.isfinite(second_differences)
    if not is_finite.any():
        return Noise(0.0)
    sizes, count = np.abs(second_differences), int(np.count_nonzero(np.isfinite(samples)))
    largest = np.max(np.abs(samples), where=np.isfinite(samples), initial=0)
    precision = float(largest) * 2.0**-50  # the rounding errors of float64 stay below this
    step = _rounding_step(samples, sizes <= precision)

    is_noisy = _where_there_is_noise(second_differences, sizes, step, precision)
    count -= int(np.count_nonzero(is_finite & ~is_noisy))
    sizes = sizes[is_finite & is_noisy]

    # Repeats that were cut from a long signal have the size 0. They count if the others do.
    counts_repeats = samples is excerpts.samples and is_noisy.all()
    zeros = round(excerpts.repeats * excerpts.share) if counts_repeats else 0

    median = 0.0 if zeros > len(sizes) else _median(np.append(sizes, np.zeros(zeros)))
    scale = max(median / _MEDIAN_DEVIATION, step)
    if not scale:
        return Noise(0.0)
    sizes = sizes[sizes <= _OUTLIER * scale] / scale
    mean_square = np.sum(sizes**2) / (len(sizes) + zeros)
    # Rounded samples can hide noise that is weaker than the rounding itself.
    deviation = max(scale * math.sqrt(mean_square / 6), step / math.sqrt(12))
    count, freedom = round((count + zeros) / excerpts.share), (len(sizes) + zeros) / _OVERLAP
    # Rounding moves each end of a bar by up to half a step.
    threshold = deviation * _longest_bar(count, max(freedom, 1), alpha) + step
    return Noise(threshold, samples, is_finite & is_noisy)


def _median(values: NDArray) -> float:
    """`np.median` takes ten times as long, since it selects several ranks at once."""
    middle = len(values) // 2
    values = np.partition(values, middle)
    return float(
        values[middle] if len(values) % 2 else (values[:middle].max() + values[middle]) / 2
    )


def _without_holds(samples: NDArray, holds: NDArray | None = None) -> NDArray:
    """The first of each run of equal samples, if they are held noise. Otherwise `samples`.

    A sensor that is read faster than it updates gives 3 3 3 7 7 5 5 5, whose noise shows only in
    the updates 3 7 5. Its `holds`, the lengths of the runs of two or more, are 3 2 3. A signal that
    stays level until something happens has long, uneven holds, and steps of a few sizes.
    """
    repeats = samples[1:] == samples[:-1]
    if np.count_nonzero(repeats) < _FEWEST_HOLDS:  # Then fewer values than that are held.
        return samples
    starts = np.flatnonzero(np.append(True, ~repeats))
    updates, runs = samples[starts], np.diff(starts, append=len(samples))
    is_finite = np.isfinite(updates)
    finite, runs = updates[is_finite], runs[is_finite]
    held, steps = finite[runs > 1], np.abs(np.diff(finite))
    holds = runs[runs > 1] if holds is None else holds
    is_held_noise = (
        len(held) >= max(_FEWEST_HOLDS, len(finite) / 20)
        and not (_repeat_by_chance(steps, held) or _rest_on_levels(held))
        and not (_have_few_sizes(steps) or _follow_a_pattern(finite))
        and (_are_short_or_even(holds) or _mostly_differ(steps))
    )
    return updates if is_held_noise else samples


def _are_short_or_even(holds: NDArray) -> bool:
    """Multiples of one length count as even: an update may be lost, or repeat the last value."""
    if not len(holds):
        return False
    shortest, median = np.quantile(holds, [0.1, 0.5], method="lower")  # A few may be cut short.
    return bool(
        np.mean(np.abs(holds - median) <= median / 4) >= 0.6
        or np.mean(holds % shortest == 0) >= 0.9
        or np.mean(holds <= _SHORT_HOLD) >= 0.9
    )


def _mostly_differ(steps: NDArray) -> bool:
    """The steps of noise differ in size. A power meter sees the same few loads come and go."""
    return int(np.unique(steps, return_counts=True)[1].max()) <= max(1, len(steps) / 32)


def _repeat_by_chance(steps: NDArray, held: NDArray) -> bool:
    """A signal that is only rounded moves by its least step more often than it holds."""
    least = np.min(steps, where=steps > 0, initial=np.inf)
    return bool(len(held) < np.count_nonzero(steps < 1.5 * least))


def _have_few_sizes(steps: NDArray) -> bool:
    """In noise, about a quarter of the steps are 1.4 to 3 times their median.

    Pulses of one height have no such steps, also on a baseline that drifts.
    """
    median = _median(steps)
    return bool(np.mean((1.4 * median < steps) & (steps <= 3 * median)) < 0.05)


def _rest_on_levels(held: NDArray) -> bool:
    """Clean pulses return to a baseline, or step between a few levels."""
    counts = np.unique(held, return_counts=True)[1]
    return len(counts) <= 4 or int(counts.max()) > 0.4 * len(held)


def _follow_a_pattern(updates: NDArray) -> bool:
    """In white noise, second differences that are three or more apart have independent signs.

    In a train of pulses they repeat.
    """
    signs = np.sign(np.diff(updates, 2))
    lags = range(3, min(len(signs) // 4, _LONGEST_PATTERN) + 1)
    return any(abs(signs[lag:] @ signs[:-lag]) > (len(signs) - lag) / 2 for lag in lags)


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
    is_small = (changes > 0) & (changes < 1.5 * step)
    # Among many clean steps, one may be taken back at once by chance. That is no flicker, unless
    # the signal climbs through many values by its least step, as a rounded one does.
    is_clean_step = (before == centre)[:-1] & (centre == after)[1:] & is_small[:-1]
    is_climbing = len(values) > 4 and is_small.sum() >= 0.75 * np.count_nonzero(changes > 0)
    needed = 0 if is_climbing else np.count_nonzero(is_clean_step) / 10
    return step if np.count_nonzero(flickers & is_small) > needed else 0.0


def _any_of_three(flags: NDArray) -> NDArray:
    return flags[:-2] | flags[1:-1] | flags[2:]


def _where_there_is_noise(
    second_differences: NDArray, sizes: NDArray, step: float, precision: float
) -> NDArray:
    """Flag the second differences outside dropouts and held, clipped or interpolated values.

    All of these are straight stretches. If little noise lies between them, they are the true
    signal, as around clean pulses, and all are flagged.
    """
    is_noisy, is_straight = np.ones(len(sizes), bool), np.zeros(len(sizes), bool)
    least = float(np.min(sizes, where=sizes > precision, initial=math.inf))
    # The second tolerance is for a line that was rounded, to float32 or to the samples' grid.
    for tolerance in (precision, max(precision * 2**29, 1.01 * least)):
        is_straight |= _straight_stretches(sizes, step, tolerance)
        if is_straight.any():
            is_rough = _rough_stretches(second_differences, is_straight)
            if is_rough.sum() > _ROUGH_SHARE * np.count_nonzero(sizes[~is_straight] > tolerance):
                is_noisy = is_rough
    return is_noisy


def _straight_stretches(sizes: NDArray, step: float, tolerance: float) -> NDArray:
    """Flag the sizes that stay within `tolerance` for longer than noise would by chance."""
    is_small = sizes <= tolerance
    if not is_small.any() or not len(larger := sizes[~is_small & np.isfinite(sizes)]):
        return is_small
    # Rounding makes more sizes small. Under a trend, a repeated least size betrays it.
    least = float(larger.min())
    if np.count_nonzero(larger < 1.01 * least) > 1:
        step = max(step, least - tolerance)
    # One more sample of normal noise keeps to a line with at most this chance.
    chance = min(2 / 3 * (step + 2 * tolerance) / _median(larger), 1)
    small = np.flatnonzero(is_small)
    labels = np.cumsum(np.diff(small, prepend=0) > 1)  # Those of one stretch share a label.
    is_small[small] = (chance ** np.bincount(labels) < 1e-6)[labels]
    return is_small


def _rough_stretches(second_differences: NDArray, is_straight: NDArray) -> NDArray:
    """Flag what lies between the straight stretches, wherever it changes sign as noise does."""
    # The two second differences on each side of a straight stretch share samples with it.
    is_clear = ~_any_of_three(_any_of_three(np.pad(is_straight, 2)))
    labels, signs = np.cumsum(~is_clear), np.sign(second_differences)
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


def filtered_threshold(noise: Noise) -> float:
    """The threshold for noise that may have been filtered, or inf if its level cannot be told.

    The second differences of samples that are `lag` apart grow with the lag, until it passes the
    width of the filter. Only from there on do they show the whole level of the noise.
    """
    threshold, samples, is_noisy = noise
    if not threshold:
        return 0.0
    samples = Signal(samples).keys(0, len(samples), FLOAT64)
    count = np.count_nonzero(np.isfinite(samples))
    # A stride that is no whole number follows no rhythm that the signal may have.
    stride = min(max(count / 4099, 1.0), 5 * math.pi)
    sizes = [_typical_size(samples, is_noisy, 1, stride, threshold, np.zeros((_BINS, 2)))]
    for lag in (2, 4, 8, 16, 32, 64, 128):
        if lag > 2 and count < 64 * lag:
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
    count, place = 0, float(lag)
    while place < len(x) - lag:
        i, place = int(place), place + stride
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


class Excerpts(NamedTuple):
    """Stretches from all over a long signal. In `samples`, an infinite one lies between each two.

    Long runs of one value are cut first, so that the excerpts hold the noise even if little of the
    signal has any. That removes `repeats` samples, and the excerpts are a `share` of the rest.
    `holds` has the same share of the lengths of the runs, as they were before the cut.
    """

    samples: NDArray
    share: float = 1.0
    repeats: int = 0
    holds: NDArray | None = None


def excerpts_of(samples: FloatSamples, nan_policy: NanPolicy) -> Excerpts:
    """Read and check all the samples, a block at a time."""
    # Excerpt k draws the fractional part of k times the golden ratio, and is kept if that is below
    # `share`. Those that are kept are then spread evenly, but in no rhythm that a signal may have.
    kept: list[tuple[float, NDArray, NDArray]] = []
    share, seen, repeats, last_run = 1.0, 0, 0, 0
    for part, block in blocks_of(samples, range(len(samples))):
        block = checked_float64(Signal(block, origin=part.start), nan_policy)
        block, removed, runs, last_run = _with_short_runs(block, last_run)
        draws = (seen + np.arange(-(-len(block) // _EXCERPT_LENGTH))) * _GOLDEN_RATIO % 1
        for k in np.flatnonzero(draws < share).tolist():
            excerpt = block[k * _EXCERPT_LENGTH : (k + 1) * _EXCERPT_LENGTH].copy()
            # The runs of a block that was cut are dealt out to its excerpts in turn.
            ends = (excerpt[1:] != excerpt[:-1]).nonzero()[0]
            own = ends[1:] - ends[:-1] if runs is None else runs[k :: len(draws)]
            kept.append((draws[k], excerpt, own[own > 1]))
        seen, repeats = seen + len(draws), repeats + removed
        while len(kept) > _MOST_EXCERPTS:
            share *= 0.85
            kept = [each for each in kept if each[0] < share]
    apart = np.array([np.inf])
    parts = [part for _, excerpt, _ in kept for part in (excerpt, apart)]
    holds = np.concatenate([np.empty(0, int), *(holds for _, _, holds in kept)])
    return Excerpts(np.concatenate([apart, *parts]), share, repeats, holds)


def _with_short_runs(block: NDArray, last_run: int) -> tuple[NDArray, int, NDArray | None, int]:
    """Cut each run of one value to _LONGEST_RUN, if the runs are long enough to be worth it.

    Also returns how many finite samples were cut, the lengths of the finite runs that end in the
    block, and that of its last run. The next block continues that one.
    """
    is_gap = np.isnan(block)
    changes = (block[1:] != block[:-1]) & ~(is_gap[1:] & is_gap[:-1])
    if 4 * np.count_nonzero(changes) >= len(block):
        return block, 0, None, 0
    starts = np.append(0, np.flatnonzero(changes) + 1)
    values, lengths = block[starts], np.diff(starts, append=len(block))
    shortened, is_finite = np.minimum(lengths, _LONGEST_RUN), np.isfinite(values)
    removed = int((lengths - shortened)[is_finite].sum())
    lengths[0] += last_run
    return np.repeat(values, shortened), removed, lengths[:-1][is_finite[:-1]], lengths[-1]


def checked_float64(signal: Signal, nan_policy: NanPolicy) -> NDArray:
    """The samples as float64. Missing ones are left as NaN only if they split the signal."""
    floats = checked_samples(signal, nan_policy).astype(FLOAT64, copy=False)
    return floats[~np.isnan(floats)] if nan_policy == "omit" else floats
