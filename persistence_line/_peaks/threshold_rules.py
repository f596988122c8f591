"""The rules that choose a threshold from the prominences of the peaks."""

import math

import numpy as np

from .tally import Tally

_ARTEFACT_SHARE = 0.03
_TWO_CLASSES = 2  # The medians of two classes differ by this factor or more.
# "stable" measures a range of thresholds by the ratio of its upper end to its lower end.
_LEAST_RATIO = 1.5  # A narrower range is not level.
_FULL_RATIO = 10  # A wider range scores no better than this one.


def otsu_cut(prominences: Tally) -> float:
    """Halfway between the two classes that have the largest variance between them."""
    values, counts = prominences
    if len(values) < 2:
        return 0.0
    scaled = (values - values[0]) / (values[-1] - values[0])  # so that no sum overflows
    totals = counts.cumsum()
    below, total = totals[:-1], totals[-1]
    excess = np.cumsum(counts * (scaled - (scaled * counts).sum() / total))[:-1]
    last = np.argmax(excess**2 / below / (total - below))
    lower, higher = values[last : last + 2].tolist()
    return min(lower + (higher - lower) / 2, math.nextafter(higher, 0))


def main_class_cut(prominences: Tally, noise: float, filtered: float) -> float:
    """The rule of "auto": Otsu's cut, once the largest peaks are capped. It is at least `noise`.

    The first cap keeps a few artefacts from forming a class. The later ones are for peaks of
    unequal sizes, as in a signal that fades: the cut would fall among them, and a cap at their
    median moves it down.
    """
    real = prominences.split_at(noise)[1]
    if not len(real.values):
        return noise
    capped = prominences.capped_at(_largest_but_for_artefacts(prominences))
    cut = otsu_cut(capped)
    while cut > noise:
        capped = capped.capped_at(capped.split_at(cut)[1].median())
        if (lower := otsu_cut(capped)) >= cut:
            break
        cut = lower
    if cut <= noise:  # The peaks above the noise are too few to form a class.
        return stable_cut(prominences, noise, filtered)
    dropped, kept = real.split_at(cut)
    is_one_class = len(dropped.values) and kept.median() < _TWO_CLASSES * dropped.median()
    return noise if is_one_class else cut


def _largest_but_for_artefacts(prominences: Tally) -> float:
    """The largest prominence that is left once the possible artefacts are set aside.

    Those are the largest peaks, up to _ARTEFACT_SHARE of the sum of the square roots. Among 30
    peaks or more, they are at least 3.
    """
    values, counts = prominences.values[::-1], prominences.counts[::-1]
    sums = np.cumsum(np.sqrt(values) * counts)
    by_share = sums.searchsorted(_ARTEFACT_SHARE * sums[-1], "right")
    by_number = counts[:4].cumsum().searchsorted(3, "right") if counts.sum() >= 30 else 0
    return values[max(by_share, by_number)]


def stable_cut(prominences: Tally, noise: float, filtered: float) -> float:
    """The rule of "stable": the threshold for `filtered` noise, or a lower one at a level range.

    Beats and tides are so many that they pass for filtered noise. A range of thresholds that all
    leave about as many peaks then shows where the true noise ends.
    """
    cut = min(filtered, _cut_at_level_range(prominences, noise))
    return cut if cut < math.inf else noise


def _cut_at_level_range(prominences: Tally, noise: float) -> float:
    """Where the number of peaks changes least above `noise`, or inf if it is nowhere level.

    Rank the peaks above `noise` from the largest. About k of them, within a tenth, pass any
    threshold from `low`, the prominence after rank 1.1 k, up to `high`, that at rank 0.9 k. A wide
    range counts for more, and so does a large k, since the few largest peaks lie far apart by
    chance.
    """
    values, counts = prominences.split_at(noise)[1]
    if not len(values):
        return math.inf
    falling, last_ranks = np.append(values[::-1], noise), counts[::-1].cumsum()
    # While `high` stays the same, a larger k is better, since `low` can only fall. So try each k
    # after which `high` changes.
    k = np.minimum(10 * last_ranks // 9, last_ranks[-1])
    high = falling[last_ranks.searchsorted((9 * k + 9) // 10)]
    low = falling[last_ranks.searchsorted(11 * k // 10 + 1)]
    with np.errstate(divide="ignore"):
        ratios = np.minimum(high / low, _FULL_RATIO)
    best = np.argmax(np.log(ratios) * np.log1p(k))
    if ratios[best] < _LEAST_RATIO:
        return math.inf
    return math.sqrt(high[best]) * math.sqrt(low[best])
