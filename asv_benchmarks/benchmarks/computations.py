"""Time and peak memory of every public computation, over seeded grids."""

import io
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import persistence_line as pl

from .racing import bounds, streamed
from .signals import make

DTYPES = ["float64", "float32", "int16"]
SIZES = [100_000, 10_000_000]
FEW_SHAPES = ["uniform", "narrowing"]


class _Computation:
    """A subclass's `prepare` turns a point of the grid into the call to measure."""

    prepare: Callable[..., Callable[[], Any]]
    rounds, repeat, warmup_time = 1, (3, 10, 2.0), 0.1

    def setup_cache(self) -> None:
        """Compile in another process, which keeps the compiler out of the peak memory."""
        for dtype in DTYPES[:2]:
            x = make("uniform", 1_000_000, dtype)
            for call in OneSignal.calls.values():
                call(x), call(x[:100])
            for call in Batch.calls.values():
                call(x.reshape(1000, -1))
            for call in TwoFunctions.calls.values():
                call(x, x)
            pl.diagram(np.append(x, x[:1] * np.nan), nan_policy="omit")

    def setup(self, *point: Any) -> None:
        self.call = self.prepare(*point)
        self.call()  # loads the kernels

    def time_call(self, *point: Any) -> None:
        self.call()

    def peakmem_call(self, *point: Any) -> None:
        self.call()


class Diagram(_Computation):
    params = [["uniform", "random walk", "smooth", "narrowing", "beats"], DTYPES, SIZES, [1, 2]]
    param_names = ["shape", "dtype", "size", "workers"]

    def prepare(self, shape: str, dtype: str, size: int, workers: int) -> Callable[[], Any]:
        return partial(pl.diagram, make(shape, size, dtype), workers=workers)


class OneSignal(_Computation):
    calls = {
        "pairs": pl.pairs,
        "periodic": partial(pl.diagram, periodic=True),
        "superlevel": partial(pl.diagram, superlevel=True),
        "threshold": partial(pl.diagram, min_persistence=1e9),
        "sort": partial(pl.diagram, sort=True),
        "top": partial(pl.diagram, top=10),
        "strided": lambda x: pl.diagram(x[::-1]),
        "extended_diagram": pl.extended_diagram,
        "Stream": streamed,
        "find_peaks": pl.find_peaks,
        "find_peaks, filters": partial(pl.find_peaks, height=0.5, distance=10, width=2),
        "peak_widths": lambda x: pl.peak_widths(x, pl.find_peaks(x)),
        "PeakStream": lambda x: pl.PeakStream(0.5).update(x),
        "estimate_threshold noise": pl.estimate_threshold,
        "estimate_threshold otsu": partial(pl.estimate_threshold, method="otsu"),
        "summary": pl.summary,
        "summary, window": lambda x: pl.summary(x[:300_000], window=100),
        "rainflow": pl.rainflow,
        "simplify fill": partial(pl.simplify, min_persistence=0.5),
        "simplify pchip": partial(pl.simplify, min_persistence=0.5, method="pchip"),
        "merge_tree": pl.merge_tree,
        "merge_tree, circle": partial(pl.merge_tree, periodic=True),
    }
    params = [list(calls), FEW_SHAPES, DTYPES[:2], [100, 3_000_000]]
    param_names = ["call", "shape", "dtype", "size"]

    def prepare(self, call: str, shape: str, dtype: str, size: int) -> Callable[[], Any]:
        return partial(self.calls[call], make(shape, size, dtype))


class ShortSignal:
    """One call in a loop. asv's own timer would run the setup, and cool the caches, before each."""

    unit = "seconds"

    def track_100_samples(self) -> float:
        call = partial(pl.diagram, make("uniform", 100))
        return min(timeit.repeat(call, number=1000, repeat=50)) / 1000


class Gaps(_Computation):
    params = [["omit", "split"], [1000, 3]]
    param_names = ["nan_policy", "spacing"]

    def prepare(self, nan_policy: str, spacing: int) -> Callable[[], Any]:
        x = make("uniform", 3_000_000)
        x[::spacing] = float("nan")
        return partial(pl.diagram, x, nan_policy=nan_policy)


class TwoFunctions(_Computation):
    calls = {
        "image": pl.image_diagram,
        "image, 2 workers": partial(pl.image_diagram, workers=2),
        "image, indices": partial(pl.image_diagram, return_indices=True),
        "kernel": pl.kernel_diagram,
        "kernel, circle": partial(pl.kernel_diagram, periodic=True),
        "cokernel": pl.cokernel_diagram,
        "betti_matching": pl.betti_matching,
    }
    params = [list(calls), FEW_SHAPES, DTYPES[:2]]
    param_names = ["call", "shape", "dtype"]

    def prepare(self, call: str, shape: str, dtype: str) -> Callable[[], Any]:
        return partial(self.calls[call], *bounds(3_000_000, dtype, shape))


def _transformed(name: str, table: Any, workers: int = 1) -> Any:
    import persistence_line.sklearn

    return getattr(persistence_line.sklearn, name)(n_jobs=workers).fit_transform(table)


class Batch(_Computation):
    calls = {
        "diagrams": pl.diagrams,
        "diagrams, sort": partial(pl.diagrams, sort=True),
        "summary": pl.summary,
        "betti_curve": partial(pl.betti_curve, levels=np.linspace(0, 1, 100)),
        "CubicalPersistence": partial(_transformed, "CubicalPersistence"),
        "PersistenceFeatures": partial(_transformed, "PersistenceFeatures"),
    }
    params = [list(calls), [100, 1000], [1, 2]]
    param_names = ["call", "length", "workers"]

    def prepare(self, call: str, length: int, workers: int) -> Callable[[], Any]:
        table = make("uniform", 10_000 * length).reshape(-1, length)
        return partial(self.calls[call], table, workers=workers)


class InNjit(_Computation):
    """`diagram` on 10,000 short signals, from a compiled loop."""

    def prepare(self) -> Callable[[], Any]:
        from numba import njit

        @njit
        def count(table: Any) -> int:
            bars = 0
            for row in table:
                bars += len(pl.diagram(row))
            return bars

        return partial(count, make("uniform", 1_000_000).reshape(-1, 100))


class Dask(_Computation):
    params = [["diagram", "pairs"], FEW_SHAPES]
    param_names = ["call", "shape"]

    def prepare(self, call: str, shape: str) -> Callable[[], Any]:
        import dask.array

        import persistence_line.dask

        x = dask.array.from_array(make(shape, 10_000_000), chunks=1_000_000)
        return getattr(persistence_line.dask, call)(x).compute


class Plot(_Computation):
    """A million bars, drawn and saved."""

    params = ["diagram", "barcode", "signal", "merge_tree"]
    param_names = ["plot"]

    def prepare(self, name: str) -> Callable[[], Any]:
        from matplotlib.figure import Figure

        from persistence_line import plot

        x = make("uniform", 3_000_000)
        if name == "signal":
            draw = partial(plot.signal, x, pairs=pl.pairs(x))
        elif name == "merge_tree":
            draw = partial(plot.merge_tree, x, pl.merge_tree(x))
        else:
            draw = partial(getattr(plot, name), pl.diagram(x))
        return lambda: draw(ax=Figure().subplots()).figure.savefig(io.BytesIO(), format="png")
