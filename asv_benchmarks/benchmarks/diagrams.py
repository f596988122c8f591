"""Diagrams of one signal, of a batch, of a stream and of a Dask array."""

import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numba import njit
from numpy.random import Generator
from numpy.typing import NDArray

import persistence_line as pl

from .rivals import gudhi, gudhi_batch, gudhi_sorted, gudhi_sorted_batch
from .signals import SHAPES, make, noise, table
from .timing import (
    BEST_AND_WORST,
    Call,
    Calls,
    Contest,
    Ready,
    _Batch,
    _Calls,
    _Computation,
    _WithMemory,
    calling,
    in_rows_of_100,
    normal_contest,
    on_each,
    one_nan_contest,
    short_contest,
    streamed,
    transformed,
)

_rng = np.random.default_rng(1)


def _with_gaps(x: NDArray, rng: Generator) -> NDArray:
    return np.where(rng.random(len(x)) < 0.1, np.nan, x)


def _with_dask(name: str, x: NDArray) -> Ready:
    import dask.array

    import persistence_line.dask

    chunked = dask.array.from_array(x, chunks=1_000_000, name=False)
    return getattr(persistence_line.dask, name)(chunked).compute


CALLS: Calls = {
    "diagram": calling(pl.diagram),
    "diagram, periodic": calling(pl.diagram, periodic=True),
    "diagram, superlevel": calling(pl.diagram, superlevel=True),
    "diagram, low threshold": calling(pl.diagram, min_persistence=0.5),
    "diagram, high threshold": calling(pl.diagram, min_persistence=1e9),
    "diagram, sort": calling(pl.diagram, sort=True),
    "diagram, top": calling(pl.diagram, top=10),
    "diagram, 2 workers": calling(pl.diagram, workers=2),
    "diagram, strided": calling(pl.diagram, lambda x: (x[::-1],)),
    "diagram, omit": calling(pl.diagram, lambda x: (_with_gaps(x, _rng),), nan_policy="omit"),
    "diagram, split": calling(pl.diagram, lambda x: (_with_gaps(x, _rng),), nan_policy="split"),
    "pairs": calling(pl.pairs),
    "pairs, sort": calling(pl.pairs, sort=True),
    "pairs, top": calling(pl.pairs, top=10),
    "diagrams": calling(pl.diagrams, in_rows_of_100),
    "extended_diagram": calling(pl.extended_diagram),
    "Stream": calling(streamed, kind=pl.Stream),
    "Stream, indices": calling(streamed, kind=pl.Stream, return_indices=True),
    "dask.diagram": partial(_with_dask, "diagram"),
    "dask.pairs": partial(_with_dask, "pairs"),
    "CubicalPersistence": calling(partial(transformed, "CubicalPersistence"), lambda x: ([x],)),
}


class Diagram(_WithMemory):
    """The stack, and with two workers the segments, from the best shape to the worst."""

    shapes = ["uniform", "smooth", "narrowing", "beats", "stairs down"]
    params = [shapes, ["float64"], [10_000_000], [1, 2]]
    param_names = ["shape", "dtype", "size", "workers"]

    def prepare(self, shape: str, dtype: str, size: int, workers: int) -> Ready:
        return partial(pl.diagram, make(shape, size, dtype), workers=workers)


class OneSignal(_Calls):
    calls, shapes = CALLS, BEST_AND_WORST
    tracked = [
        *("diagram, periodic", "diagram, sort", "diagram, top", "diagram, split"),
        *("pairs", "extended_diagram", "Stream", "dask.diagram", "dask.pairs"),
    ]


class ShortSignal:
    """One call in a loop. asv's own timer would run the setup, and cool the caches, before each."""

    unit = "seconds"

    def track_100_samples(self) -> float:
        return min(timeit.repeat(partial(pl.diagram, noise(100)), number=1000, repeat=50)) / 1000


class Batch(_Batch):
    calls = {
        "diagrams": pl.diagrams,
        "CubicalPersistence": partial(transformed, "CubicalPersistence"),
    }


@njit
def _count_bars(signals: Any) -> int:
    bars = 0
    for row in signals:
        bars += len(pl.diagram(row))
    return bars


class InNjit(_Computation):
    """`diagram` on 10,000 short signals, from a compiled loop."""

    def prepare(self) -> Ready:
        return partial(_count_bars, table(1_000_000, 100))


def _option(
    target: float, data: Callable[[int], NDArray] = noise, rival: Call = gudhi, **options: Any
) -> Contest:
    """`diagram` with options on some data, against the rival on clean noise."""
    return Contest(
        target,
        lambda n: (data(n), noise(n)),
        lambda both: pl.diagram(both[0], **options),
        lambda both: rival(both[1]),
    )


def _two_workers(target: float, data: Callable[[int], NDArray] = noise, **options: Any) -> Contest:
    one = partial(pl.diagram, **options)
    return Contest(target, data, partial(one, workers=2), one)


def _on_halves(call: Call, x: NDArray) -> list[NDArray]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(call, np.array_split(x, 2)))


def _both_diagrams(x: NDArray) -> tuple[NDArray, NDArray]:
    return pl.diagram(x), pl.diagram(x, superlevel=True)


def _gappy(n: int) -> NDArray:
    return _with_gaps(noise(n), np.random.default_rng(1))


def _swells(n: int) -> NDArray:
    t = np.arange(n)
    return (1.0 + t % 30_000) * (-1) ** t


def _slow_wave(n: int) -> NDArray:
    return np.sin(np.arange(n) / 5000) + noise(n) / 50


_TARGETS = {"uniform": 12, "random walk": 6, "16 levels": 6, "expanding": 1.2}
_TARGETS |= dict.fromkeys(("smooth", "monotonic", "constant", "narrowing"), 2)
_int16, _batch = partial(make, "uniform", dtype=np.int16), partial(pl.diagrams, workers=2)

CONTESTS = {
    **{shape: Contest(_TARGETS.get(shape, 1), partial(make, shape)) for shape in SHAPES},
    "uniform float32": Contest(9, partial(make, "uniform", dtype=np.float32)),
    "uniform in cache": Contest(1, noise, samples=100_000),
    # The worst cases: shapes that Gudhi predicts well, at sizes where it has no page faults.
    "beats, medium": Contest(1, partial(make, "beats"), samples=1_000_000),
    "swells, medium": Contest(1, partial(make, "swells"), samples=1_900_000),
    "swells of 30,000": Contest(1.3, _swells),
    "periodic": _option(5.5, periodic=True),
    "superlevel": _option(11, superlevel=True),
    "int16": _option(12, _int16),
    "top=10": _option(10, top=10),
    **{
        f"top=10 vs pairs, {length:,} samples": normal_contest(
            1, partial(pl.diagram, top=10), on_each(pl.pairs), length
        )
        for length in (20_000, 200_000, 1_000_000)
    },
    "sort": _option(1.3, noise, gudhi_sorted, sort=True),
    "sort, int16": _option(1, _int16, gudhi_sorted, sort=True),
    "10% NaN, omit": _option(5, _gappy, nan_policy="omit"),
    "10% NaN, split": _option(3, _gappy, nan_policy="split"),
    "threshold on a slow wave vs max": Contest(
        0.6, _slow_wave, partial(pl.diagram, min_persistence=0.5), np.max
    ),
    "uniform vs copy": Contest(0.8, noise, pl.diagram, np.copy),
    "pairs": Contest(3, noise, pl.pairs),
    "2 workers": Contest(9, noise, partial(pl.diagram, workers=2)),
    "2 workers vs 1": _two_workers(1.5),
    "2 workers vs 1, int16": _two_workers(1.5, _int16),
    "2 workers vs 1, superlevel": _two_workers(1.5, superlevel=True),
    "2 workers vs 1, gaps": _two_workers(1.5, _gappy, nan_policy="split"),
    "2 workers vs 1, narrowing": _two_workers(0.85, partial(make, "narrowing")),
    # What two cores give during the run, with nothing to join.
    "2 separate halves vs 1 worker": Contest(1, noise, partial(_on_halves, pl.diagram), pl.diagram),
    "2 threads vs 1, a plain copy": Contest(1, noise, partial(_on_halves, np.copy), np.copy),
    "diagrams of a table": Contest(7, table, _batch, gudhi_batch, 10_000_000),
    "diagrams of a list": Contest(7, lambda n: list(table(n)), _batch, gudhi_batch, 10_000_000),
    "diagrams, sort": Contest(
        3, partial(table, length=100), partial(pl.diagrams, sort=True), gudhi_sorted_batch, 10**6
    ),
    "diagrams, return_indices vs without": Contest(
        0.5,
        partial(table, length=128),
        partial(pl.diagrams, return_indices=True),
        pl.diagrams,
        1024 * 128,
    ),
    "stream vs one call": Contest(0.75, noise, partial(streamed, kind=pl.Stream), pl.diagram),
    "extended": Contest(3, noise, pl.extended_diagram),
    **{
        f"extended vs two diagrams, {length:,} samples": normal_contest(
            target, pl.extended_diagram, on_each(_both_diagrams), length
        )
        for length, target in {1000: 1 / 1.6, 10_000_000: 1}.items()
    },
    "diagram, one NaN vs none, omit": one_nan_contest(pl.diagram, "omit"),
    "diagram, one NaN vs none, split": one_nan_contest(pl.diagram, "split"),
    "short diagram": short_contest(4, pl.diagram),
    "short diagram, sort": short_contest(2, partial(pl.diagram, sort=True)),
}
