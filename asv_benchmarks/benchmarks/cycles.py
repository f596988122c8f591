"""Rainflow counting."""

from functools import partial

import numpy as np

import persistence_line as pl

from .rivals import pylife
from .signals import make, noise
from .timing import Calls, Contest, Ready, _Calls, _Computation, calling, streamed

CALLS: Calls = {
    "rainflow": calling(pl.rainflow),
    "rainflow, threshold": calling(pl.rainflow, min_persistence=5),
    "RainflowStream": calling(streamed, kind=pl.RainflowStream),
}


class OneSignal(_Calls):
    calls = CALLS


class RainflowInChunks(_Computation):
    params = [["uniform", "16 levels", "narrowing"], [1000, 100_000]]
    param_names = ["shape", "chunk"]

    def prepare(self, shape: str, chunk: int) -> Ready:
        return partial(streamed, make(shape, 3_000_000), pl.RainflowStream, chunk)


class RainflowWithGaps(_Computation):
    params = [["omit", "split"], [1000, 100_000]]
    param_names = ["nan_policy", "spacing"]

    def prepare(self, nan_policy: str, spacing: int) -> Ready:
        x = noise(3_000_000)
        x[::spacing] = np.nan
        return partial(pl.rainflow, x, nan_policy=nan_policy)


CONTESTS = {
    "rainflow vs pyLife": Contest(5, noise, pl.rainflow, pylife, 10_000_000),
    "rainflow vs pyLife, 64 levels": Contest(
        3, lambda n: np.floor(64 * noise(n)), pl.rainflow, pylife, 10_000_000
    ),
}
