"""Rainflow counting against pyLife's four-point detector."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .racing import Contest, noise


def _pylife(x: NDArray) -> Any:
    from pylife.stress.rainflow import FourPointDetector, FullRecorder

    return FourPointDetector(recorder=FullRecorder()).process(x)


def _quantised(n: int) -> NDArray:
    return np.floor(64 * noise(n))


CYCLE_CONTESTS = {
    "rainflow vs pyLife": Contest(5, noise, pl.rainflow, _pylife, 10_000_000),
    "rainflow vs pyLife, 64 levels": Contest(3, _quantised, pl.rainflow, _pylife, 10_000_000),
}
