"""About a million samples that stand for a long signal, when its noise is measured.

They are stretches from all over it. Missing samples and long runs of one value are taken out first,
so that the stretches hold the noise even where little of the signal has any.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.floats import checked_samples
from .._input.options import NanPolicy
from .._input.signal import FLOAT64, Signal
from .in_blocks import Samples, blocks_of

_LENGTH, _MOST = 800, 1200  # the samples of a stretch, and the number of stretches
_LONGEST_RUN = 40  # equal samples, enough to tell a dropout from rounded noise that repeats
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Stretches(NamedTuple):
    """`samples` are the stretches end to end, with an infinite sample between each two.

    They are a `share` of the signal, once `repeats` of equal samples were taken out of that.
    `uncut_runs` has the lengths of up to _MOST runs of one value, from before they were shortened.
    """

    samples: NDArray
    share: float = 1.0
    repeats: int = 0
    uncut_runs: NDArray = np.empty(0)


def present_floats(signal: Signal, nan_policy: NanPolicy) -> NDArray:
    """The samples as float64. Missing ones are left as NaN only if they split the signal."""
    floats = checked_samples(signal, nan_policy).astype(FLOAT64, copy=False)
    return floats[~np.isnan(floats)] if nan_policy == "omit" else floats


def some_stretches(samples: Samples, nan_policy: NanPolicy) -> Stretches:
    """Read and check all the samples, a block at a time."""
    # Stretch k draws the fractional part of k times the golden ratio, and is kept if that is below
    # `share`. Those that are kept are then spread evenly, but in no rhythm that a signal may have.
    kept: list[tuple[float, NDArray]] = []
    share, seen, repeats, changes = 1.0, 0, 0, np.empty(0)
    for part, block in blocks_of(samples, range(len(samples))):
        block, removed, starts = _with_short_runs(
            present_floats(Signal(block, origin=part.start), nan_policy)
        )
        changes = np.append(changes, part.start + starts[1:][-_MOST:])[-_MOST:]
        draws = (seen + np.arange(-(-len(block) // _LENGTH))) * _GOLDEN_RATIO % 1
        for k in np.flatnonzero(draws < share).tolist():
            kept.append((draws[k], block[k * _LENGTH : (k + 1) * _LENGTH].copy()))
        seen, repeats = seen + len(draws), repeats + removed
        while len(kept) > _MOST:
            share *= 0.85
            kept = [(draw, stretch) for draw, stretch in kept if draw < share]
    apart = np.array([np.inf])
    parts = [part for _, stretch in kept for part in (stretch, apart)]
    return Stretches(np.concatenate([apart, *parts]), share, repeats, np.diff(changes))


def _with_short_runs(block: NDArray) -> tuple[NDArray, int, NDArray]:
    """Cut each run of one value to _LONGEST_RUN, if the runs are long enough to be worth it.

    Also returns how many finite samples were cut, and where the runs started.
    """
    is_gap = np.isnan(block)
    changes = (block[1:] != block[:-1]) & ~(is_gap[1:] & is_gap[:-1])
    if 4 * np.count_nonzero(changes) >= len(block):
        return block, 0, np.empty(0)
    starts = np.append(0, np.flatnonzero(changes) + 1)
    values, lengths = block[starts], np.diff(starts, append=len(block))
    shortened = np.minimum(lengths, _LONGEST_RUN)
    removed = int((lengths - shortened)[np.isfinite(values)].sum())
    return np.repeat(values, shortened), removed, starts
