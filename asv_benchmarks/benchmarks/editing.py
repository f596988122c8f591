"""`EditableSignal`: time and peak memory, and its contests with computing the diagram again."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .signals import make, noise
from .timing import Calls, Contest, Ready, _Computation, calling

_rng = np.random.default_rng(0)


def _set_samples(signal: pl.EditableSignal, count: int) -> None:
    """Each call draws new places, so that no edit finds its leaf in the cache."""
    places = _rng.integers(0, len(signal), count).tolist()
    for place, value in zip(places, _rng.random((count, 1)), strict=True):
        signal.replace(place, place + 1, value)


CALLS: Calls = {
    "EditableSignal": calling(pl.EditableSignal),
    "EditableSignal, 100 edits": calling(_set_samples, lambda x: (pl.EditableSignal(x), 100)),
    "EditableSignal.diagram": lambda x: pl.EditableSignal(x).diagram,
}


class Building(_Computation):
    params = [["uniform"], [10_000_000]]
    param_names = ["shape", "size"]

    def prepare(self, shape: str, size: int) -> Ready:
        return partial(pl.EditableSignal, make(shape, size))


class Editing(_Computation):
    """Each call starts from the same signal."""

    calls: dict[str, Callable[[pl.EditableSignal, int], Any]] = {
        "set": lambda signal, i: signal.replace(i, i + 1, [0.5]),
        "cut": lambda signal, i: signal[i // 2 : i],
        "glue": lambda signal, i: signal.followed_by(signal),
        "diagram": lambda signal, i: signal.diagram(),
    }
    params = [list(calls), ["uniform"], [100_000]]
    param_names = ["call", "shape", "size"]

    def prepare(self, call: str, shape: str, size: int) -> Ready:
        signal = pl.EditableSignal(make(shape, size))
        return lambda: self.calls[call](signal[:], int(_rng.integers(size)))


class _Signals(NamedTuple):
    samples: NDArray
    long: pl.EditableSignal
    short: pl.EditableSignal  # a hundredth of the samples


def _signals(n: int) -> _Signals:
    x = noise(n)
    return _Signals(x, pl.EditableSignal(x), pl.EditableSignal(x[: n // 100]))


def _hundred_edits(signals: _Signals) -> None:
    _set_samples(signals.long, 100)


CONTESTS = {
    "100 edits vs one diagram": Contest(
        1, _signals, _hundred_edits, lambda signals: pl.diagram(signals.samples), 10_000_000
    ),
    "edits vs a signal 100 times shorter": Contest(
        1 / 3,
        _signals,
        lambda signals: _set_samples(signals.long, 1000),
        lambda signals: _set_samples(signals.short, 1000),
        10_000_000,
    ),
    "EditableSignal vs diagram": Contest(1 / 20, noise, pl.EditableSignal, pl.diagram, 10_000_000),
}
