"""The comparisons with peers: one table for `ratios.py` and for asv's tracked ratios."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .signals import SHAPES, make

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


def bounds(n: int, dtype: Any = float, shape: str = "uniform") -> tuple[NDArray, NDArray]:
    f = make(shape, n, dtype)
    return f, np.maximum(f, f + make("uniform", n, dtype, seed=1) / 4).astype(dtype)


class Contest(NamedTuple):
    """`ours` should be `target` times as fast as `rival` on `data(samples)`."""

    target: float
    data: Callable[[int], Any]
    ours: Call = pl.diagram
    rival: Call = gudhi
    samples: int = 30_000_000


def _of_bounds(target: float, function: Callable[..., Any]) -> Contest:
    return Contest(target, bounds, lambda fg: function(*fg), lambda fg: gudhi(fg[0]), 20_000_000)


def _halves(x: NDArray) -> list[NDArray]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(pl.diagram, np.array_split(x, 2)))


def _table(n: int) -> NDArray:
    return make("uniform", n).reshape(-1, 1000)


_TARGETS = {"uniform": 6, "random walk": 6, "16 levels": 6, "expanding": 1.2}
_TARGETS |= dict.fromkeys(("smooth", "monotonic", "constant", "narrowing"), 2)
_noise, _two_workers = partial(make, "uniform"), partial(pl.diagram, workers=2)
_batch = partial(pl.diagrams, workers=2)

CONTESTS = {
    **{shape: Contest(_TARGETS.get(shape, 1), partial(make, shape)) for shape in SHAPES},
    "uniform float32": Contest(9, partial(make, "uniform", dtype=np.float32)),
    "uniform in cache": Contest(1, _noise, samples=100_000),
    # The worst cases: shapes that Gudhi predicts well, at sizes where it has no page faults.
    "beats, medium": Contest(1, partial(make, "beats"), samples=1_000_000),
    "swells, medium": Contest(1, partial(make, "swells"), samples=1_900_000),
    "periodic": Contest(5.5, _noise, partial(pl.diagram, periodic=True)),
    "pairs": Contest(3, _noise, pl.pairs),
    "2 workers": Contest(9, _noise, _two_workers),
    "2 workers vs 1": Contest(1.5, _noise, _two_workers, pl.diagram),
    "2 workers vs 1, narrowing": Contest(
        0.85, partial(make, "narrowing"), _two_workers, pl.diagram
    ),
    # What this machine's two cores give right now, with nothing to join.
    "2 separate halves vs 1 worker": Contest(1, _noise, _halves, pl.diagram),
    "diagrams of a table": Contest(7, _table, _batch, gudhi_batch, 10_000_000),
    "diagrams of a list": Contest(7, lambda n: list(_table(n)), _batch, gudhi_batch, 10_000_000),
    "stream vs one call": Contest(0.75, _noise, streamed, pl.diagram),
    "image": _of_bounds(3, pl.image_diagram),
    "kernel": _of_bounds(1, pl.kernel_diagram),
    "cokernel": _of_bounds(1, pl.cokernel_diagram),
    "extended": Contest(3, _noise, pl.extended_diagram, samples=20_000_000),
    "peaks vs SciPy": Contest(4, _noise, pl.find_peaks, scipy_peaks, 10_000_000),
    "peaks vs SciPy, rising zigzag": Contest(
        100, partial(make, "rising zigzag"), pl.find_peaks, scipy_peaks, 50_000
    ),
}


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
