"""Excerpts of a long signal, in which its noise is measured. They have about a million samples.

A constant that is marked as tuned has no reason but that it did best on made-up signals.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.options import NanPolicy
from .._input.signal import FLOAT64, Signal, checked_samples
from .samples import FloatSamples, blocks_of

_EXCERPT_LENGTH = 800
_MOST_EXCERPTS = 1200
_SHARE_KEPT = 0.85  # If there are too many, this share of them stays. So at least 1,000 are left.
_LONGEST_RUN = 40  # This many equal samples tell a dropout from rounded noise. It is tuned.
_MEAN_RUN_TO_CUT = 4  # If the runs are no longer than this on average, cutting them gains little.
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # Only its fractional part matters.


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
    share = 1.0
    seen = 0
    repeats = 0
    last_run = 0
    for part, block in blocks_of(samples, range(len(samples))):
        block = checked_float64(Signal(block, origin=part.start), nan_policy)
        block, removed, runs, last_run = _with_short_runs(block, last_run)
        numbers = seen + np.arange(math.ceil(len(block) / _EXCERPT_LENGTH))
        draws = numbers * _GOLDEN_RATIO % 1
        for k in np.flatnonzero(draws < share).tolist():
            excerpt = block[k * _EXCERPT_LENGTH : (k + 1) * _EXCERPT_LENGTH].copy()
            if runs is None:
                ends = (excerpt[1:] != excerpt[:-1]).nonzero()[0]
                lengths = ends[1:] - ends[:-1]
            else:  # The runs of a block that was cut are dealt out to its excerpts in turn.
                lengths = runs[k :: len(draws)]
            kept.append((draws[k], excerpt, lengths[lengths > 1]))
        seen += len(draws)
        repeats += removed
        while len(kept) > _MOST_EXCERPTS:
            share *= _SHARE_KEPT
            kept = [(draw, excerpt, holds) for draw, excerpt, holds in kept if draw < share]
    apart = np.array([np.inf])
    parts = [part for _, excerpt, _ in kept for part in (excerpt, apart)]
    holds = np.concatenate([np.empty(0, int), *(holds for _, _, holds in kept)])
    return Excerpts(np.concatenate([apart, *parts]), share, repeats, holds)


def _with_short_runs(block: NDArray, last_run: int) -> tuple[NDArray, int, NDArray | None, int]:
    """Cut each run of one value to _LONGEST_RUN, if the runs are long enough to be worth it.

    Also returns how many finite samples were cut, the lengths of the finite runs that end in the
    block, and that of its last run. That run is taken to go on in the next block.
    """
    is_gap = np.isnan(block)
    changes = (block[1:] != block[:-1]) & ~(is_gap[1:] & is_gap[:-1])
    if _MEAN_RUN_TO_CUT * np.count_nonzero(changes) >= len(block):
        return block, 0, None, 0
    starts = np.append(0, np.flatnonzero(changes) + 1)
    values = block[starts]
    lengths = np.diff(starts, append=len(block))
    shortened = np.minimum(lengths, _LONGEST_RUN)
    is_finite = np.isfinite(values)
    removed = int((lengths - shortened)[is_finite].sum())
    lengths[0] += last_run
    return np.repeat(values, shortened), removed, lengths[:-1][is_finite[:-1]], lengths[-1]


def checked_float64(signal: Signal, nan_policy: NanPolicy) -> NDArray:
    """The samples as float64. Missing ones are left as NaN only if they split the signal."""
    floats = checked_samples(signal, nan_policy).astype(FLOAT64, copy=False)
    return floats[~np.isnan(floats)] if nan_policy == "omit" else floats
