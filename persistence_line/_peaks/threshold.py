"""A choice of `min_persistence` from the signal itself.

`white_noise` and `filtered_noise` give the threshold that the noise calls for. The rules here move
it according to the tally of the peaks' prominences, which is exact, or for a long signal a
histogram.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.reducer import BLOCK
from .._engine.compute import signal_bars
from .._engine.reducer import Rows, reduce_and_close
from .._engine.sorting import persistence
from .._input.options import Float, Int, NanPolicy, Options, as_share, check_choice
from .._input.signal import FLOAT64, INT64, Signal, Source, require_usable
from .excerpts import Excerpts, checked_float64, excerpts_of
from .filtered_noise import filtered_threshold
from .many import FOR_MANY_SIGNALS, Signals
from .samples import BlockSamples, FloatSamples, as_samples, samples_of
from .white_noise import Noise, white_noise

_Method = Literal["stable", "auto", "noise", "otsu"]

ALPHA = 0.05
_LONG_SIGNAL = 1_000_000  # From this many samples on, excerpts and a histogram stand in.

# The numbers of the rules were tuned on made-up signals.
_ARTEFACT_SHARE = 0.03
_FEWEST_ARTEFACTS = 3  # Among _MANY_PEAKS peaks or more, at least this many may be artefacts.
_MANY_PEAKS = 30
_TWO_CLASSES = 2  # The medians of two classes differ by this factor or more.
# "stable" measures a range of thresholds by the ratio of its upper end to its lower end.
_LEAST_RATIO = 1.5  # A narrower range is not level.
_FULL_RATIO = 10  # A wider range scores no better than this one.

# A bin holds the floats that differ only in these last bits, so it is at most 0.1% wide.
_DROPPED_BITS = 42


@overload
def estimate_threshold(
    x: ArrayLike,
    *,
    axis: None = ...,
    method: _Method = ...,
    alpha: Float = ...,
    nan_policy: NanPolicy = ...,
) -> float: ...
@overload
def estimate_threshold(
    x: ArrayLike | Iterable[ArrayLike],
    *,
    axis: Int,
    method: _Method = ...,
    alpha: Float = ...,
    nan_policy: NanPolicy = ...,
) -> NDArray[np.float64]: ...
def estimate_threshold(
    x: ArrayLike | Iterable[ArrayLike],
    *,
    axis: Int | None = None,
    method: Literal["stable", "auto", "noise", "otsu"] = "stable",
    alpha: Float = ALPHA,
    nan_policy: NanPolicy = "raise",
) -> float | NDArray[np.float64]:
    """Suggest a `min_persistence` that separates the features of a signal from its noise.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. A long signal is read a block at a time, also from a file.
    axis : int, optional
        The axis along which each signal runs, if `x` has many, as in `find_peaks`. This is a loop
        over the signals, and no faster than your own.
    method : {"stable", "auto", "noise", "otsu"}
        ``"stable"`` is for spectra, and events of any size. It cuts at the level of the noise,
        white or filtered. Peaks that are as many as beats or tides would pass for noise, so it
        cuts lower if the number of peaks stays the same over a wide range of thresholds there.
        That range also decides if the level cannot be measured, as in very smooth noise.

        ``"auto"`` is for beats and pulses. It keeps the main class of peaks, and drops smaller
        ones even if they are real. A few huge artefacts do not mislead it, but long artefacts and
        strong fading do. If the peaks are too few to form a class, it gives ``"stable"``.

        ``"noise"`` gives a prominence that white Gaussian noise, of the level seen in `x`, seldom
        reaches. It assumes that the signal is smooth from sample to sample in most places.
        Correlated or heavy-tailed noise defeats it: the threshold comes out too low. Stretches
        without noise, such as dropouts and held, clipped or interpolated values, are left out.

        ``"otsu"`` gives the cut that best splits the prominences into two classes. It assumes
        that there are two, and cuts pure noise too.
    alpha : float
        For ``"noise"``, below which ``"auto"`` and ``"stable"`` never go: the probability, at most
        about this, that white Gaussian noise leaves any peak.
    nan_policy
        As in `diagram`.

    Returns
    -------
    float, or with `axis` an array with the shape of `x` without that axis
        0 if there is nothing to cut: no noise, or no two peaks of different prominences.

    Raises
    ------
    ValueError, TypeError
        If `alpha` is not between 0 and 1, and as in `diagram`.

    See Also
    --------
    persistence_line.plot.thresholds : Shows what each threshold would keep. Look at it if you can.
    Guide : docs/peaks.md#thresholds

    Notes
    -----
    The noise must have one level throughout. That of counts grows with them, so take their square
    root first, both here and for `find_peaks`.

    From a million samples on, the noise is measured in about 1,000 stretches that are spread
    evenly, and the prominences of all peaks are counted in bins that are 0.1% wide. The result
    then mostly differs by under 2%, but it can be a sixth lower on sparse counts.

    References
    ----------
    N. Otsu, "A threshold selection method from gray-level histograms", IEEE Transactions on
    Systems, Man, and Cybernetics 9, 1979, for ``"otsu"``.

    Examples
    --------
    >>> import persistence_line as pl
    >>> x = [0, 9, 1, 2, 1, 10, 0, 1, 0]
    >>> threshold = pl.estimate_threshold(x, method="otsu")
    >>> threshold, pl.find_peaks(x, min_persistence=threshold).indices
    (4.5, array([1, 5]))
    """
    options = Options(essential=False, nan_policy=nan_policy)
    check_choice("method", method, ("stable", "auto", "noise", "otsu"))
    alpha = as_share("alpha", alpha, with_ends=False)
    if axis is None:
        samples = as_samples(x, negate=False, advice=FOR_MANY_SIGNALS)
        return _estimate(samples, method, alpha, options)
    batch = Signals(x, axis, nan_policy).batch
    thresholds = np.empty(len(batch))
    for number in range(len(batch)):
        signal = batch.signal(number)
        require_usable(signal, nan_policy)  # Its errors name the signal.
        thresholds[number] = _estimate(samples_of(signal, negate=False), method, alpha, options)
    return thresholds.reshape(batch.shape)


def _estimate(samples: FloatSamples, method: str, alpha: float, options: Options) -> float:
    if method == "noise":
        return _noise(samples, alpha, options.nan_policy).threshold
    _, thresholds = tally_and_thresholds(samples, [method], alpha, options)
    return thresholds[method]


def _noise(samples: FloatSamples, alpha: float, nan_policy: NanPolicy) -> Noise:
    if len(samples) >= _LONG_SIGNAL:
        excerpts = excerpts_of(samples, nan_policy)
    else:
        excerpts = Excerpts(checked_float64(Signal(samples[:]), nan_policy))
    with np.errstate(all="ignore"):  # What is not finite is left out.
        return white_noise(excerpts, alpha)


def tally_and_thresholds(
    samples: FloatSamples, methods: list[str], alpha: float, options: Options
) -> tuple[Tally, dict[str, float]]:
    """The prominences of the peaks, and the threshold that each of the methods suggests."""
    noise = Noise(0.0) if methods == ["otsu"] else _noise(samples, alpha, options.nan_policy)
    with np.errstate(all="ignore"):  # What is not finite is left out.
        white = noise.threshold
        filtered = filtered_threshold(noise)
        del noise  # This frees its samples.
        if isinstance(samples, BlockSamples) and len(samples) >= _LONG_SIGNAL:
            tally = _binned_tally(samples, options)
        else:
            tally = _exact_tally(Signal(samples[:]), options)
        rules = {
            "auto": lambda: _main_class_cut(tally, white, filtered),
            "stable": lambda: _stable_cut(tally, white, filtered),
            "noise": lambda: white,
            "otsu": lambda: _otsu_cut(tally),
        }
        return tally, {method: rules[method]() for method in methods}


class Tally(NamedTuple):
    """Prominences as their distinct `values`, rising, and the `counts` of each."""

    values: NDArray
    counts: NDArray

    def split_at(self, cut: float) -> tuple[Tally, Tally]:
        """Those up to `cut`, and those above it."""
        values, counts = self
        row = values.searchsorted(cut, "right")
        return Tally(values[:row], counts[:row]), Tally(values[row:], counts[row:])

    def capped_at(self, cap: float) -> Tally:
        row = self.values.searchsorted(cap)
        return Tally(
            np.append(self.values[:row], cap), np.append(self.counts[:row], self.counts[row:].sum())
        )

    def median(self) -> float:
        totals = self.counts.cumsum()
        middle = totals.searchsorted([(totals[-1] - 1) // 2, totals[-1] // 2], "right")
        return float(self.values[middle].mean())


def _exact_tally(source: Source, options: Options) -> Tally:
    """Each peak ends one finite bar, whose length is its prominence."""
    lengths = persistence(signal_bars(source, options))
    return Tally(*np.unique(lengths[np.isfinite(lengths)], return_counts=True))


def _binned_tally(source: Source, options: Options) -> Tally:
    """Each prominence is rounded down to its bin. The memory does not depend on their number."""
    rows = _Histogram(source.dtype, options)
    reduce_and_close(source, rows)
    rows.after_blocks(pieces=0)
    bins = np.flatnonzero(rows.counts)
    return Tally((bins.astype(INT64) << _DROPPED_BITS).view(FLOAT64), rows.counts[bins])


class _Histogram(Rows):
    """Counts the lengths of the rows in bins after each block, and keeps no row."""

    def __init__(self, dtype: np.dtype, options: Options) -> None:
        super().__init__(dtype, options, BLOCK)
        self.counts = np.zeros(1 << (63 - _DROPPED_BITS), INT64)

    def after_blocks(self, pieces: int) -> int:
        lengths = persistence(self.bars[: self.count])
        bins = lengths[np.isfinite(lengths)].view(INT64) >> _DROPPED_BITS
        if len(bins):
            first = bins.min()
            counts = np.bincount(bins - first)
            self.counts[first : first + len(counts)] += counts
        self.count = 0
        return 0


def _otsu_cut(prominences: Tally) -> float:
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


def _main_class_cut(prominences: Tally, noise: float, filtered: float) -> float:
    """The rule of "auto": Otsu's cut, once the largest peaks are capped. It is at least `noise`.

    The first cap keeps a few artefacts from forming a class. The later ones are for peaks of
    unequal sizes, as in a signal that fades: the cut would fall among them, and a cap at their
    median moves it down.
    """
    _, real = prominences.split_at(noise)
    if not len(real.values):
        return noise
    capped = prominences.capped_at(_largest_but_for_artefacts(prominences))
    cut = _otsu_cut(capped)
    while cut > noise:
        _, above = capped.split_at(cut)
        capped = capped.capped_at(above.median())
        lower = _otsu_cut(capped)
        if lower >= cut:
            break
        cut = lower
    if cut <= noise:  # The peaks above the noise are too few to form a class.
        return _stable_cut(prominences, noise, filtered)
    dropped, kept = real.split_at(cut)
    is_one_class = len(dropped.values) and kept.median() < _TWO_CLASSES * dropped.median()
    return noise if is_one_class else cut


def _largest_but_for_artefacts(prominences: Tally) -> float:
    """The largest prominence that is left once the possible artefacts are set aside.

    Those are the largest peaks, up to _ARTEFACT_SHARE of the sum of the square roots.
    """
    values, counts = prominences.values[::-1], prominences.counts[::-1]
    sums = np.cumsum(np.sqrt(values) * counts)
    by_share = sums.searchsorted(_ARTEFACT_SHARE * sums[-1], "right")
    by_number = 0
    if counts.sum() >= _MANY_PEAKS:
        last_ranks = counts[: _FEWEST_ARTEFACTS + 1].cumsum()
        by_number = int(last_ranks.searchsorted(_FEWEST_ARTEFACTS, "right"))
    return values[max(by_share, by_number)]


def _stable_cut(prominences: Tally, noise: float, filtered: float) -> float:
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
    falling = np.append(values[::-1], noise)
    last_ranks = counts[::-1].cumsum()
    # While `high` stays the same, a larger k is better, since `low` can only fall. So try each k
    # after which `high` changes. The ranks are computed in integers, which cannot round.
    k = np.minimum(10 * last_ranks // 9, last_ranks[-1])
    high = falling[last_ranks.searchsorted((9 * k + 9) // 10)]
    low = falling[last_ranks.searchsorted(11 * k // 10 + 1)]
    with np.errstate(divide="ignore"):
        ratios = np.minimum(high / low, _FULL_RATIO)
    best = np.argmax(np.log(ratios) * np.log1p(k))
    if ratios[best] < _LEAST_RATIO:
        return math.inf
    return math.sqrt(high[best]) * math.sqrt(low[best])
