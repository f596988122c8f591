"""Rainflow counting."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import persistence_line as pl

from .rivals import pylife, rust_fatigue
from .signals import noise, normal_noise
from .timing import Calls, Contest, _Calls, calling, on_each, short_contest, streamed

CALLS: Calls = {
    "rainflow": calling(pl.rainflow),
    "rainflow, threshold": calling(pl.rainflow, min_persistence=5),
    "RainflowStream": calling(streamed, kind=pl.RainflowStream),
}


class OneSignal(_Calls):
    calls, tracked = CALLS, ["rainflow", "RainflowStream"]


def _smooth_loads(length: int, smoothing: int) -> Contest:
    def data(n: int) -> list[np.ndarray]:
        return list(gaussian_filter1d(normal_noise(n), smoothing).reshape(-1, length))

    return Contest(1, data, on_each(pl.rainflow), on_each(rust_fatigue), 1_200_000)


CONTESTS = {
    **{
        f"rainflow vs find_peaks, {length} samples": short_contest(
            1 / 1.5, pl.rainflow, on_each(pl.find_peaks), length
        )
        for length in (100, 600)
    },
    **{
        f"rainflow vs rust-fatigue, {length:,} samples smoothed over {smoothing}": _smooth_loads(
            length, smoothing
        )
        for length in (12_000, 40_000, 1_200_000)
        for smoothing in (3, 20, 200)
    },
    "rainflow vs pyLife": Contest(5, noise, pl.rainflow, pylife, 10_000_000),
    "rainflow vs pyLife, 64 levels": Contest(
        3, lambda n: np.floor(64 * noise(n)), pl.rainflow, pylife, 10_000_000
    ),
}
