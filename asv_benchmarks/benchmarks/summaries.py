"""Summaries with essential bars, and a transformer that keeps many lengths."""

from collections.abc import Callable
from functools import partial
from typing import Any

import persistence_line as pl

from .computations import _Computation
from .signals import make


class EssentialSummary(_Computation):
    params = [[None, 100], ["omit", "split"]]
    param_names = ["window", "nan_policy"]

    def prepare(self, window: int | None, nan_policy: str) -> Callable[[], Any]:
        x = make("uniform", 300_000 if window else 3_000_000)
        x[::1000] = float("nan")
        return partial(pl.summary, x, window=window, essential=True, nan_policy=nan_policy)


class LongestLengths(_Computation):
    params = [[5, 10_000]]
    param_names = ["n_longest"]

    def prepare(self, n_longest: int) -> Callable[[], Any]:
        from persistence_line.sklearn import PersistenceFeatures

        # The bars of a narrowing zigzag come shortest first, so each displaces another.
        signals = [make("narrowing", 1_000_000)]
        return partial(PersistenceFeatures(n_longest=n_longest).fit(signals).transform, signals)
