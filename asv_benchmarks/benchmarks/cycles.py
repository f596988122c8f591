"""Time and peak memory of rainflow counting in chunks and between gaps."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .computations import _Computation
from .signals import make


def _count_in_chunks(chunks: list[NDArray]) -> None:
    stream = pl.RainflowStream()
    for chunk in chunks:
        stream.update(chunk)
    stream.pending()


class RainflowInChunks(_Computation):
    params = [["uniform", "16 levels", "narrowing"], [1000, 100_000]]
    param_names = ["shape", "chunk"]

    def prepare(self, shape: str, chunk: int) -> Callable[[], Any]:
        return partial(_count_in_chunks, list(make(shape, 3_000_000).reshape(-1, chunk)))


class RainflowWithGaps(_Computation):
    params = [["omit", "split"], [1000, 100_000]]
    param_names = ["nan_policy", "spacing"]

    def prepare(self, nan_policy: Any, spacing: int) -> Callable[[], Any]:
        x = make("uniform", 3_000_000)
        x[::spacing] = np.nan
        return partial(pl.rainflow, x, nan_policy=nan_policy)
