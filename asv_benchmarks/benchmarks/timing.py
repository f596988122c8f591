"""What the topics share: how a call is prepared, measured by asv, and raced against a rival."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .rivals import gudhi, scipy_peaks
from .signals import make, normal_noise, table

Call = Callable[[Any], Any]
Ready = Callable[[], Any]  # a call with all its arguments
Calls = dict[str, Callable[[NDArray], Ready]]  # each prepares a call on the signal it is given

BEST_AND_WORST = ["uniform", "narrowing"]  # shapes

_PATIENCE = 30  # seconds


def calling(
    function: Callable[..., Any],
    arguments: Callable[[NDArray], tuple] = lambda x: (x,),
    **options: Any,
) -> Callable[[NDArray], Ready]:
    """An entry of `Calls`. The time that `arguments` takes is not measured."""
    return lambda x: partial(function, *arguments(x), **options)


def in_rows_of_100(x: NDArray) -> tuple[NDArray]:
    return (x.reshape(-1, 100),)


def streamed(x: NDArray, kind: Callable[..., Any], chunk: int = 65_536, **options: Any) -> None:
    """Feed the signal in chunks to a new stream of that kind."""
    stream = kind(**options)
    for start in range(0, len(x), chunk):
        stream.update(x[start : start + chunk])
    stream.pending()


def transformed(name: str, signals: Any, workers: int = 1) -> Any:
    """The result of our scikit-learn transformer of that name."""
    import persistence_line.sklearn

    return getattr(persistence_line.sklearn, name)(n_jobs=workers).fit_transform(signals)


def compile_first() -> None:
    """asv runs this in a process of its own, which keeps the compiler out of the peak memory."""
    pl.precompile()


# asv would run the next four classes themselves, but for their leading underscores. A parameter
# that has a single value is still listed, since it is part of the name of its cases.
class _Computation:
    """The time of a call. A subclass's `prepare` turns a point of the grid into that call."""

    prepare: Callable[..., Ready]
    # `asv continuous` alternates the two commits by rounds, so a slow spell does not decide.
    rounds, repeat, warmup_time = 2, (4, 6, 0.5), 0

    def setup(self, *point: Any) -> None:
        self.call = self.prepare(*point)
        self.call()  # loads the kernels

    def time_call(self, *point: Any) -> None:
        self.call()


class _WithMemory(_Computation):
    """The time and the peak memory."""

    def peakmem_call(self, *point: Any) -> None:
        self.call()

    peakmem_call.setup_cache = compile_first


class _Calls(_Computation):
    """Those of a subclass's `calls` that are `tracked`, on a long signal of each of `shapes`."""

    calls: Calls
    tracked: list[str]
    shapes = ["uniform"]
    param_names = ["call", "shape", "dtype", "size"]

    def __init_subclass__(cls) -> None:
        cls.params = [cls.tracked, cls.shapes, ["float64"], [3_000_000]]

    def prepare(self, call: str, shape: str, dtype: str, size: int) -> Ready:
        return self.calls[call](make(shape, size, dtype))


class _Batch(_Computation):
    """Each of a subclass's `calls` on a table of 10,000 signals."""

    calls: dict[str, Callable[..., Any]]
    param_names = ["call", "length", "workers"]

    def __init_subclass__(cls) -> None:
        cls.params = [list(cls.calls), [100], [1]]

    def prepare(self, call: str, length: int, workers: int) -> Ready:
        return partial(self.calls[call], table(10_000 * length, length), workers=workers)


class Contest(NamedTuple):
    """`ours` should be `target` times as fast as `rival` on `data(samples)`."""

    target: float
    data: Callable[[int], Any]
    ours: Call = pl.diagram
    rival: Call = gudhi
    samples: int = 20_000_000


def on_each(call: Call) -> Call:
    """Call on many different signals in a row, so that the CPU cannot learn their branches."""

    def loop(signals: Iterable[Any]) -> None:
        for x in signals:
            call(x)

    return loop


def short_contest(
    target: float, ours: Call, rival: Call | None = None, length: int = 100
) -> Contest:
    """One call of ours on each of 1,000 short signals. The rival is given the list of them."""
    rival = rival or on_each(scipy_peaks)
    return Contest(target, lambda n: list(table(n, length)), on_each(ours), rival, 1000 * length)


def normal_contest(target: float, ours: Call, rival: Call, length: int) -> Contest:
    """As `short_contest`, on as many signals of normal noise as make about 10**7 samples."""
    samples = max(1, 10**7 // length) * length
    return Contest(
        target, lambda n: list(normal_noise(n).reshape(-1, length)), on_each(ours), rival, samples
    )


def one_nan_contest(call: Callable[..., Any], nan_policy: str) -> Contest:
    """The call on signals of 1,000 samples with one NaN each, against the same without it."""

    def data(n: int) -> tuple[NDArray, NDArray]:
        clean, places = table(n), np.random.default_rng(1).integers(0, 1000, (n // 1000, 1))
        return np.where(np.arange(1000) == places, np.nan, clean), clean

    ours, rival = on_each(partial(call, nan_policy=nan_policy)), on_each(call)
    return Contest(1 / 3, data, lambda both: ours(both[0]), lambda both: rival(both[1]), 10**6)


def seconds(call: Ready) -> float:
    """The time of one call, without that of freeing its result."""
    start = time.perf_counter()
    _result = call()
    return time.perf_counter() - start


def race(calls: list[Call], data: Any, rounds: int) -> list[float]:
    """The best seconds of each call. They take turns, after one round that warms up.

    Fewer rounds follow, but at least one, if they would take more than _PATIENCE together.
    """

    def one_round() -> list[float]:
        return [seconds(partial(call, data)) for call in calls]

    affordable = int(_PATIENCE / sum(one_round()))
    times = [one_round() for _ in range(max(1, min(rounds, affordable)))]
    return np.min(times, axis=0).tolist()
