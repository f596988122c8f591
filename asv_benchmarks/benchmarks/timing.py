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

FEW_SHAPES = ["uniform", "narrowing"]
SIZES = [100_000, 10_000_000]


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


# asv would run the next three classes themselves, but for their leading underscores.
class _Computation:
    """Time and peak memory. A subclass's `prepare` turns a point of the grid into the call."""

    prepare: Callable[..., Ready]
    rounds, repeat, warmup_time = 1, (3, 10, 2.0), 0.1

    def setup_cache(self) -> None:
        """Compile in another process, which keeps the compiler out of the peak memory."""
        pl.precompile()

    def setup(self, *point: Any) -> None:
        self.call = self.prepare(*point)
        self.call()  # loads the kernels

    def time_call(self, *point: Any) -> None:
        self.call()

    def peakmem_call(self, *point: Any) -> None:
        self.call()


class _Calls(_Computation):
    """Each of a subclass's `calls` on a short and a long signal."""

    calls: Calls
    param_names = ["call", "shape", "dtype", "size"]

    def __init_subclass__(cls) -> None:
        cls.params = [list(cls.calls), FEW_SHAPES, ["float64", "float32"], [100, 3_000_000]]

    def prepare(self, call: str, shape: str, dtype: str, size: int) -> Ready:
        return self.calls[call](make(shape, size, dtype))


class _Batch(_Computation):
    """Each of a subclass's `calls` on a table of 10,000 signals."""

    calls: dict[str, Callable[..., Any]]
    param_names = ["call", "length", "workers"]

    def __init_subclass__(cls) -> None:
        cls.params = [list(cls.calls), [100, 1000], [1, 2]]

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


def seconds(call: Ready) -> float:
    """The time of one call, without that of freeing its result."""
    start = time.perf_counter()
    _result = call()
    return time.perf_counter() - start


def race(calls: list[Call], data: Any, rounds: int) -> list[float]:
    """The best seconds of each call. They take turns, after one round that warms up."""
    times = [[seconds(partial(call, data)) for call in calls] for _ in range(rounds + 1)]
    return np.min(times[1:], axis=0).tolist()
