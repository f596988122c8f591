"""Rainflow counting."""

import numpy as np

import persistence_line as pl

from .rivals import pylife
from .signals import noise
from .timing import Calls, Contest, _Calls, calling, streamed

CALLS: Calls = {
    "rainflow": calling(pl.rainflow),
    "rainflow, threshold": calling(pl.rainflow, min_persistence=5),
    "RainflowStream": calling(streamed, kind=pl.RainflowStream),
}


class OneSignal(_Calls):
    calls, tracked = CALLS, ["rainflow", "RainflowStream"]


CONTESTS = {
    "rainflow vs pyLife": Contest(5, noise, pl.rainflow, pylife, 10_000_000),
    "rainflow vs pyLife, 64 levels": Contest(
        3, lambda n: np.floor(64 * noise(n)), pl.rainflow, pylife, 10_000_000
    ),
}
