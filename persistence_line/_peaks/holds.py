"""Held samples, as from a sensor that is read faster than it updates.

Such noise repeats each value, 3 3 3 7 7 5 5 5, and so looks smooth from sample to sample. Its level
shows in the updates alone, 3 7 5. But clean square pulses repeat their values too, so it takes many
held values, and three tests, to tell the two apart.
"""

import numpy as np
from numpy.typing import NDArray

_FEWEST = 16  # held values; fewer cannot be told from a drawn shape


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
    if len(held) < np.count_nonzero(steps < 1.5 * np.min(steps, where=steps > 0, initial=np.inf)):
        return False
    # Clean pulses rest on a baseline, or step between a few levels.
    counts = np.unique(held, return_counts=True)[1]
    if len(counts) <= 4 or counts.max() > 0.4 * len(held):
        return False
    # In white noise, 73% of the second differences have another sign than the one before. In
    # pulses on a drifting baseline all have, and in a rounded wave hardly any.
    signs = np.sign(np.diff(updates, 2))
    return bool(0.3 < np.mean(signs[1:] * signs[:-1] < 0) < 0.9)
