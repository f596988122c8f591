"""Summaries, sliding windows, Betti curves and the transformer that tabulates them."""

from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

import persistence_line as pl

from .rivals import gudhi_betti_curve, gudhi_entropy
from .signals import make, noise, normal_noise, table
from .timing import (
    Calls,
    Contest,
    _Batch,
    _Calls,
    calling,
    on_each,
    transformed,
)

_LEVELS = np.linspace(0, 1, 100)
_betti_at_50_levels = partial(pl.betti_curve, levels=np.linspace(-3, 3, 50))

CALLS: Calls = {
    "summary": calling(pl.summary),
    "summary, threshold": calling(pl.summary, min_persistence=5),
    "summary, window": calling(pl.summary, window=100),
    "betti_curve": calling(_betti_at_50_levels),
    "PersistenceFeatures": calling(partial(transformed, "PersistenceFeatures"), lambda x: ([x],)),
}


class OneSignal(_Calls):
    calls, tracked = CALLS, ["summary, window"]


class Batch(_Batch):
    calls = {
        "summary": pl.summary,
        "betti_curve": partial(pl.betti_curve, levels=_LEVELS),
        "PersistenceFeatures": partial(transformed, "PersistenceFeatures"),
    }


def _anew(x: NDArray, window: int, step: int) -> pl.Summary:
    return pl.summary(sliding_window_view(x, window)[::step])


def _against_anew(target: float, shape: str, samples: int, **options: int) -> Contest:
    ours, rival = partial(pl.summary, **options), partial(_anew, **options)
    return Contest(target, partial(make, shape), ours, rival, samples)


def _in_container(kind: str, samples: int) -> tuple[Any, list[NDArray]]:
    """Series of 50 samples on average: in that kind of container, and as a list of arrays."""
    import pandas as pd
    import polars
    import pyarrow as pa

    cuts = np.sort(np.random.default_rng(0).integers(0, samples, samples // 50 - 1))
    arrays = np.split(noise(samples), cuts)
    containers = {
        "Arrow": lambda: pa.array(arrays),
        "Polars": lambda: polars.Series(pa.array(arrays)),
        "pandas": lambda: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(arrays))),
        "list of series": lambda: list(map(pd.Series, arrays)),
        "list of Polars series": lambda: list(map(polars.Series, arrays)),
    }
    return containers[kind](), arrays


_CONTAINER_TARGETS = {
    "Arrow": 1,
    "Polars": 1,
    "pandas": 1,
    "list of series": 2 / 15,
    "list of Polars series": 2 / 15,
}


def _in_both_layouts(n: int) -> tuple[NDArray, NDArray]:
    channels = make("uniform", n, np.int16).reshape(-1, 64)
    return channels, channels.T.copy()


CONTESTS = {
    **{
        f"summary, {kind} vs list of arrays": Contest(
            target,
            partial(_in_container, kind),
            lambda both: pl.summary(both[0]),
            lambda both: pl.summary(both[1]),
            10**6,
        )
        for kind, target in _CONTAINER_TARGETS.items()
    },
    "summary, time down the rows vs along them": Contest(
        1 / 3,
        _in_both_layouts,
        lambda both: pl.summary(both[0], axis=0),
        lambda both: pl.summary(both[1]),
        64_000_000,
    ),
    "summary vs Entropy": Contest(5, table, pl.summary, gudhi_entropy, 2_000_000),
    "betti_curve vs BettiCurve": Contest(
        100,
        table,
        partial(pl.betti_curve, levels=_LEVELS),
        partial(gudhi_betti_curve, levels=_LEVELS),
        500_000,
    ),
    "betti_curve, 100 signals vs one": Contest(
        0.5,
        normal_noise,
        lambda x: on_each(_betti_at_50_levels)(x.reshape(100, -1)),
        _betti_at_50_levels,
        3_000_000,
    ),
    "summary vs diagram, 100 samples each": Contest(
        0.33, partial(table, length=100), on_each(pl.summary), on_each(pl.diagram), 100_000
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
