"""Telling held samples from a signal that is really level.

A sensor that is read faster than it updates gives 3 3 3 7 7 5 5 5, whose noise shows only in the
updates 3 7 5. Its holds, the lengths of the runs of two or more, are 3 2 3. A signal that stays
level until something happens has long, uneven holds, and steps of a few sizes.

No theory gives the numbers below. They were tuned on made-up signals of both kinds.
"""

import numpy as np
from numpy.typing import NDArray

from .samples import median_of

# A step that is less than this many times the least one is a single step of a grid.
ONE_STEP = 1.5

_FEWEST_HOLDS = 16  # Fewer held values cannot be told from a drawn shape.
_UPDATES_PER_HOLD = 20  # If fewer than one update in this many is held, the holds do not matter.

# Holds are even if _EVEN_SHARE of them differ from their median by at most _EVEN_TOLERANCE of it.
_EVEN_SHARE = 0.6
_EVEN_TOLERANCE = 1 / 4
_CUT_SHORT_SHARE = 0.1  # This share of the holds may have been cut short.
_SHORT_HOLD = 10  # samples
_NEARLY_ALL = 0.9

_STEPS_PER_EQUAL_STEP = 32  # In noise, at most one step in this many has the commonest size.

# In noise, about a quarter of the steps are this many times their median, and so far more than
# _LEAST_LARGE_SHARE of them.
_LARGE_FROM, _LARGE_UP_TO = 1.4, 3
_LEAST_LARGE_SHARE = 0.05

_FEW_LEVELS = 4
_BASELINE_SHARE = 0.4  # A value that has more than this share of the holds is a baseline.

_INDEPENDENT_LAG = 3  # Second differences that are this far apart share no sample.
_LONGEST_PATTERN = 32  # updates
_FEWEST_REPEATS = 4  # A pattern must fit this many times into the signal.


def without_holds(samples: NDArray, holds: NDArray | None = None) -> NDArray:
    """The first of each run of equal samples, if they are held noise. Otherwise `samples`.

    Pass the `holds` of the whole signal if the samples are excerpts, whose runs were cut.
    """
    repeats = samples[1:] == samples[:-1]
    if np.count_nonzero(repeats) < _FEWEST_HOLDS:  # Then fewer values than that are held.
        return samples
    starts = np.flatnonzero(np.append(True, ~repeats))
    updates = samples[starts]
    is_finite = np.isfinite(updates)
    finite = updates[is_finite]
    runs = np.diff(starts, append=len(samples))[is_finite]
    held = finite[runs > 1]
    steps = np.abs(np.diff(finite))
    if holds is None:
        holds = runs[runs > 1]

    if len(held) < max(_FEWEST_HOLDS, len(finite) / _UPDATES_PER_HOLD):
        return samples
    if _repeat_by_chance(steps, held):
        return samples
    if _rest_on_levels(held) or _have_few_sizes(steps) or _follow_a_pattern(finite):
        return samples  # These are clean pulses.
    return updates if _are_short_or_even(holds) or _mostly_differ(steps) else samples


def _repeat_by_chance(steps: NDArray, held: NDArray) -> bool:
    """A signal that is only rounded moves by its least step more often than it holds."""
    least = np.min(steps, where=steps > 0, initial=np.inf)
    return bool(len(held) < np.count_nonzero(steps < ONE_STEP * least))


def _rest_on_levels(held: NDArray) -> bool:
    """Clean pulses return to a baseline, or step between a few levels."""
    _, counts = np.unique(held, return_counts=True)
    return len(counts) <= _FEW_LEVELS or int(counts.max()) > _BASELINE_SHARE * len(held)


def _have_few_sizes(steps: NDArray) -> bool:
    """Pulses of one height have no large steps, also on a baseline that drifts."""
    median = median_of(steps)
    is_large = (_LARGE_FROM * median < steps) & (steps <= _LARGE_UP_TO * median)
    return bool(np.mean(is_large) < _LEAST_LARGE_SHARE)


def _follow_a_pattern(updates: NDArray) -> bool:
    """In white noise, second differences that share no sample have independent signs.

    In a train of pulses they repeat: at some lag, their correlation is more than a half.
    """
    signs = np.sign(np.diff(updates, 2))
    longest = min(len(signs) // _FEWEST_REPEATS, _LONGEST_PATTERN)
    lags = range(_INDEPENDENT_LAG, longest + 1)
    return any(abs(signs[lag:] @ signs[:-lag]) > (len(signs) - lag) / 2 for lag in lags)


def _are_short_or_even(holds: NDArray) -> bool:
    """Multiples of one length count as even: an update may be lost, or repeat the last value."""
    if not len(holds):
        return False
    shortest, median = np.quantile(holds, [_CUT_SHORT_SHARE, 0.5], method="lower")
    are_even = np.mean(np.abs(holds - median) <= _EVEN_TOLERANCE * median) >= _EVEN_SHARE
    are_multiples = np.mean(holds % shortest == 0) >= _NEARLY_ALL
    are_short = np.mean(holds <= _SHORT_HOLD) >= _NEARLY_ALL
    return bool(are_even or are_multiples or are_short)


def _mostly_differ(steps: NDArray) -> bool:
    """The steps of noise differ in size. A power meter sees the same few loads come and go."""
    _, counts = np.unique(steps, return_counts=True)
    return int(counts.max()) <= max(1, len(steps) / _STEPS_PER_EQUAL_STEP)
