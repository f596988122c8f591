"""Held samples, as from a sensor that is read faster than it updates.

Such noise repeats each value, 3 3 3 7 7 5 5 5, and so looks smooth from sample to sample. Its level
shows in the updates alone, 3 7 5. But clean square pulses repeat their values too, so it takes many
held values, and several tests, to tell the two apart.
"""

import numpy as np
from numpy.typing import NDArray

_FEWEST = 16  # held values; fewer cannot be told from a drawn shape
_LONGEST_PATTERN = 32  # updates


def without_holds(samples: NDArray) -> NDArray:
    """The first of each run of equal samples, if they are held noise. Otherwise `samples`."""
    repeats = samples[1:] == samples[:-1]
    if np.count_nonzero(repeats) < _FEWEST:  # Then fewer values than that are held.
        return samples
    is_update = np.append(True, ~repeats)
    updates, is_held = samples[is_update], np.append(repeats, False)[is_update]
    is_finite = np.isfinite(updates)
    return updates if _are_held_noise(updates[is_finite], is_held[is_finite]) else samples


def _are_held_noise(updates: NDArray, is_held: NDArray) -> bool:
    held = updates[is_held]
    if len(held) < max(_FEWEST, len(updates) / 20):
        return False
    # A rounded signal repeats a value by chance, but less often than it moves by its least step.
    steps = np.abs(np.diff(updates))
    least = np.min(steps, where=steps > 0, initial=np.inf)
    if len(held) < np.count_nonzero(steps < 1.5 * least):
        return False
    return not (_rest_on_levels(held) or _have_few_sizes(steps) or _follow_a_pattern(updates))


def _rest_on_levels(held: NDArray) -> bool:
    """Clean pulses return to a baseline, or step between a few levels."""
    counts = np.unique(held, return_counts=True)[1]
    return len(counts) <= 4 or counts.max() > 0.4 * len(held)


def _have_few_sizes(steps: NDArray) -> bool:
    """In noise, about a quarter of the steps are 1.4 to 3 times their median.

    Pulses of one height have no such steps, also on a baseline that drifts.
    """
    median = np.median(steps)
    return bool(np.mean((1.4 * median < steps) & (steps <= 3 * median)) < 0.05)


def _follow_a_pattern(updates: NDArray) -> bool:
    """In white noise, second differences that are three or more apart have independent signs.

    In a train of pulses they repeat.
    """
    signs = np.sign(np.diff(updates, 2))
    lags = range(3, min(len(signs) // 4, _LONGEST_PATTERN) + 1)
    return any(abs(signs[lag:] @ signs[:-lag]) > (len(signs) - lag) / 2 for lag in lags)
