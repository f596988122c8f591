"""The comparisons with peers: one table for `ratios.py` and for asv's tracked ratios."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .cycle_contests import CYCLE_CONTESTS
from .editing import EDITING_CONTESTS
from .feature_contests import FEATURE_CONTESTS
from .measure_contests import MEASURE_CONTESTS
from .peak_contests import PEAK_CONTESTS
from .racing import Call, Contest, bounds, gudhi, gudhi_batch, noise, scipy_peaks, streamed, table
from .signals import SHAPES, make


def _of_bounds(target: float, function: Callable[..., Any]) -> Contest:
    return Contest(target, bounds, lambda fg: function(*fg), lambda fg: gudhi(fg[0]))


def _option(target: float, data: Callable[[int], NDArray] = noise, **options: Any) -> Contest:
    """`diagram` with options on some data, against Gudhi's plain diagram of clean noise."""
    return Contest(
        target,
        lambda n: (data(n), noise(n)),
        lambda both: pl.diagram(both[0], **options),
        lambda both: gudhi(both[1]),
    )


def _two_workers(target: float, data: Callable[[int], NDArray] = noise, **options: Any) -> Contest:
    one = partial(pl.diagram, **options)
    return Contest(target, data, partial(one, workers=2), one)


def _short(target: float, call: Call) -> Contest:
    """1,000 different signals of 100 samples, so that the CPU cannot learn their branches."""

    def rival(signals: list[NDArray]) -> None:
        from scipy.signal import find_peaks

        for x in signals:
            find_peaks(x, prominence=0)

    def ours(signals: list[NDArray]) -> None:
        for x in signals:
            call(x)

    return Contest(target, lambda n: list(table(n, 100)), ours, rival, 100_000)


def _halves(x: NDArray) -> list[NDArray]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(pl.diagram, np.array_split(x, 2)))


def _gappy(n: int) -> NDArray:
    return np.where(make("uniform", n, seed=1) < 0.1, np.nan, noise(n))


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
    "sort": _option(1.3, sort=True),
    "sort, int16": _option(1, _int16, sort=True),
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
    # What this machine's two cores give right now, with nothing to join.
    "2 separate halves vs 1 worker": Contest(1, noise, _halves, pl.diagram),
    "diagrams of a table": Contest(7, table, _batch, gudhi_batch, 10_000_000),
    "diagrams of a list": Contest(7, lambda n: list(table(n)), _batch, gudhi_batch, 10_000_000),
    "diagrams, sort": Contest(
        3, partial(table, length=100), partial(pl.diagrams, sort=True), gudhi_batch, 1_000_000
    ),
    "stream vs one call": Contest(0.75, noise, streamed, pl.diagram),
    "image": _of_bounds(3, pl.image_diagram),
    "kernel": _of_bounds(2.5, pl.kernel_diagram),
    "cokernel": _of_bounds(2.5, pl.cokernel_diagram),
    "betti_matching vs pairs": Contest(
        1 / 15,
        lambda n: (noise(n), make("uniform", n, seed=1)),
        lambda both: pl.betti_matching(*both),
        lambda both: pl.pairs(both[0]),
        10_000_000,
    ),
    "extended": Contest(3, noise, pl.extended_diagram),
    "simplify": Contest(3, noise, partial(pl.simplify, min_persistence=0.5)),
    "merge_tree": Contest(1.3, noise, pl.merge_tree),
    "short diagram": _short(4, pl.diagram),
    "short diagram, sort": _short(2, partial(pl.diagram, sort=True)),
    "short simplify": _short(1.5, partial(pl.simplify, min_persistence=0.5)),
    "short merge_tree": _short(1.5, pl.merge_tree),
    "peaks vs SciPy": Contest(7, noise, pl.find_peaks, scipy_peaks),
    "peaks vs SciPy, rising zigzag": Contest(
        100, partial(make, "rising zigzag"), pl.find_peaks, scipy_peaks, 50_000
    ),
    **PEAK_CONTESTS,
    **MEASURE_CONTESTS,
    **FEATURE_CONTESTS,
    **CYCLE_CONTESTS,
    **EDITING_CONTESTS,
}
