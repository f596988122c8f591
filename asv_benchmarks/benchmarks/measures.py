"""Time and peak memory of measuring peaks, of live peaks, and of choosing a threshold."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import persistence_line as pl

from .computations import _Computation
from .signals import make


class MeasurePeaks(_Computation):
    params = [["uniform", "smooth", "narrowing"], ["plain", "valleys", "dates"]]
    param_names = ["shape", "options"]

    def prepare(self, shape: str, options: str) -> Callable[[], Any]:
        x = make(shape, 1_000_000)
        time = np.arange(len(x)).astype("datetime64[s]") if options == "dates" else None
        baseline = "valleys" if options == "valleys" else 0
        return partial(pl.measure_peaks, x, pl.find_peaks(x), time=time, baseline=baseline)


class LivePeaks(_Computation):
    """The last two signals keep the stream undecided, so that its state grows."""

    params = [["uniform", "rising zigzag", "flat top with gaps"], [None, 10], [100, 100_000]]
    param_names = ["signal", "distance", "chunk"]

    def prepare(self, signal: str, distance: int | None, chunk: int) -> Callable[[], Any]:
        if signal == "flat top with gaps":
            x = np.tile([1, np.nan], 100_000)
            x[0] = 0
        else:
            x = make(signal, 200_000)

        def call() -> Any:
            stream = pl.PeakStream(0.5, distance=distance, nan_policy="omit")
            return [stream.update(part) for part in x.reshape(-1, chunk)], stream.pending()

        return call


class AutoThreshold(_Computation):
    params = [["uniform", "random walk", "16 levels"]]
    param_names = ["shape"]

    def prepare(self, shape: str) -> Callable[[], Any]:
        return partial(pl.estimate_threshold, make(shape, 1_000_000), method="auto")
