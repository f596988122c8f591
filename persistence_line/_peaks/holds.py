"""Held samples, as from a sensor that is read faster than it updates.

Such noise repeats each value, 3 3 3 7 7 5 5 5, and so looks smooth from sample to sample. Its level
shows in the updates alone, 3 7 5. A sensor's holds are short or about equally long, unlike those of
a signal that stays level until something happens. But clean square pulses can have such holds too,
so their values are tested as well.
"""

import numpy as np
from numpy.typing import NDArray

_FEWEST = 16  # held values; fewer cannot be told from a drawn shape
_SHORT_HOLD = 10  # samples
_LONGEST_PATTERN = 32  # updates


def without_holds(samples: NDArray, uncut_runs: NDArray) -> NDArray:
    """The first of each run of equal samples, if they are held noise. Otherwise `samples`.

    If runs were shortened, `uncut_runs` has the lengths that some of them had before.
    """
    repeats = samples[1:] == samples[:-1]
    if np.count_nonzero(repeats) < _FEWEST:  # Then fewer values than that are held.
        return samples
    starts = np.flatnonzero(np.append(True, ~repeats))
    updates, runs = samples[starts], np.diff(starts, append=len(samples))
    is_finite = np.isfinite(updates)
    finite, runs = updates[is_finite], runs[is_finite]
    held = finite[runs > 1]
    is_held_noise = (
        len(held) >= max(_FEWEST, len(finite) / 20)
        and _are_short_or_even(uncut_runs if len(uncut_runs) >= _FEWEST else runs)
        and not (_repeat_by_chance(finite, held) or _rest_on_levels(held))
        and not _follow_a_pattern(finite)
    )
    return updates if is_held_noise else samples


def _are_short_or_even(runs: NDArray) -> bool:
    """On a grid, an update may repeat the value before it. So only most holds need be even."""
    holds = runs[runs > 1]
    median = np.median(holds) if len(holds) else 0
    is_even = np.abs(holds - median) <= median / 4
    return is_even.sum() >= 0.6 * len(holds) or np.mean(holds <= _SHORT_HOLD) >= 0.9


def _repeat_by_chance(updates: NDArray, held: NDArray) -> bool:
    """A signal that is only rounded moves by its least step at least as often as it holds."""
    steps = np.abs(np.diff(updates))
    least = np.min(steps, where=steps > 0, initial=np.inf)
    return 0.9 * len(held) < np.count_nonzero(steps < 1.5 * least)


def _rest_on_levels(held: NDArray) -> bool:
    """Clean pulses return to a baseline, or step between a few levels."""
    counts = np.unique(held, return_counts=True)[1]
    return len(counts) <= 4 or counts.max() > 0.4 * len(held)


def _follow_a_pattern(updates: NDArray) -> bool:
    """In white noise, second differences that are three or more apart have independent signs.

    In a train of pulses they repeat.
    """
    signs = np.sign(np.diff(updates, 2))
    lags = range(3, min(len(signs) // 4, _LONGEST_PATTERN) + 1)
    return any(abs(signs[lag:] @ signs[:-lag]) > (len(signs) - lag) / 2 for lag in lags)
