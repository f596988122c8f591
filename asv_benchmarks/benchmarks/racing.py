"""What a contest with a peer is, the usual rivals, and how they are timed."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .signals import make

Call = Callable[[Any], Any]


def gudhi_batch(signals: Any) -> list[NDArray]:
    from gudhi.sklearn.cubical_persistence import CubicalPersistence

    return CubicalPersistence(0).fit_transform(signals)


def gudhi(x: NDArray) -> list[NDArray]:
    return gudhi_batch([x])


def scipy_peaks(x: NDArray) -> Any:
    from scipy.signal import find_peaks

    return find_peaks(x, prominence=0)


def streamed(x: NDArray, **options: Any) -> None:
    stream = pl.Stream(**options)
    for start in range(0, len(x), 65_536):
        stream.update(x[start : start + 65_536])
    stream.pending()


def noise(n: int) -> NDArray:
    return make("uniform", n)


def table(n: int, length: int = 1000) -> NDArray:
    return noise(n).reshape(-1, length)


def bounds(n: int, dtype: Any = float, shape: str = "uniform") -> tuple[NDArray, NDArray]:
    f = make(shape, n, dtype)
    return f, np.maximum(f, f + make("uniform", n, dtype, seed=1) / 4).astype(dtype)


class Contest(NamedTuple):
    """`ours` should be `target` times as fast as `rival` on `data(samples)`."""

    target: float
    data: Callable[[int], Any]
    ours: Call = pl.diagram
    rival: Call = gudhi
    samples: int = 20_000_000


def race(calls: list[Call], data: Any, rounds: int) -> list[float]:
    """The best seconds of each call. They take turns, after one round that warms up."""
    best = [np.inf] * len(calls)
    for turn in range(rounds + 1):
        for k, call in enumerate(calls):
            start = time.perf_counter()
            result = call(data)
            if turn:
                best[k] = min(best[k], time.perf_counter() - start)
            del result
    return best
