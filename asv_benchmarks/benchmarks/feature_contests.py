"""Summaries, windows and Betti curves against what users would run instead."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

import persistence_line as pl

from .racing import Contest, gudhi_batch, noise, table
from .signals import make

_LEVELS = np.linspace(0, 1, 100)


def _gudhi_entropy(signals: NDArray) -> NDArray:
    from gudhi.representations import Entropy

    return Entropy().fit_transform([bars[:-1] for bars in gudhi_batch(signals)])


def _gudhi_betti(signals: NDArray) -> NDArray:
    from gudhi.representations import BettiCurve

    return BettiCurve(predefined_grid=_LEVELS).fit_transform(gudhi_batch(signals))


def _anew(x: NDArray, window: int, step: int) -> pl.Summary:
    return pl.summary(sliding_window_view(x, window)[::step])


def _against_anew(target: float, shape: str, samples: int, **options: int) -> Contest:
    ours, rival = partial(pl.summary, **options), partial(_anew, **options)
    return Contest(target, partial(make, shape), ours, rival, samples)


FEATURE_CONTESTS = {
    "summary vs Entropy": Contest(5, table, pl.summary, _gudhi_entropy, 2_000_000),
    "betti_curve vs BettiCurve": Contest(
        100, table, partial(pl.betti_curve, levels=_LEVELS), _gudhi_betti, 500_000
    ),
    "summary vs diagram, 100 samples each": Contest(
        0.33,
        partial(table, length=100),
        lambda signals: [pl.summary(x) for x in signals],
        lambda signals: [pl.diagram(x) for x in signals],
        100_000,
    ),
    "window=1000 vs diagrams of each": Contest(
        5,
        noise,
        partial(pl.summary, window=1000),
        lambda x: pl.diagrams(sliding_window_view(x, 1000)),
        100_000,
    ),
    "window=100000 vs window=100": Contest(
        0.4, noise, partial(pl.summary, window=100_000), partial(pl.summary, window=100), 2_000_000
    ),
    "window, step=30 vs anew": _against_anew(1, "uniform", 1_000_000, window=1000, step=30),
    "window, step=500 vs anew": _against_anew(0.9, "uniform", 5_000_000, window=1000, step=500),
    "window, narrowing vs anew": _against_anew(0.3, "narrowing", 20_000, window=1000, step=1),
}
