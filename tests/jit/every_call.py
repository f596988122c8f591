"""Call every public function with many types and options.

Print how often, what compiled, and any tuple that is too long for Numba 0.59 and 0.60.
"""

import inspect
import itertools
import tempfile

import dask.array as da
import numpy as np
from numba._dispatcher import compute_fingerprint
from numba.core.event import install_recorder
from numba.core.registry import CPUDispatcher

import persistence_line as pl
import persistence_line.dask as pld
from persistence_line._distances import matrix
from persistence_line.sklearn import CubicalPersistence, PersistenceFeatures


def fed(stream, x):
    return [stream.update(chunk) for chunk in np.array_split(x, 3)], stream.pending()


def measured(function):
    def call(x, **options):
        shared = {name: options[name] for name in options.keys() - {"bounds", "baseline"}}
        return function(x, pl.find_peaks(x, **shared), **options)

    return call


def edited(x, **options):
    signal = pl.EditableSignal(x, **options)
    return signal.replace(1, 3, x[:5]), signal[2:].followed_by(signal).diagram()


def both(function):
    return lambda x, **options: function(x, np.maximum(x, x[::-1]), **options)


CALLS = {
    "betti_curve": lambda x, **options: pl.betti_curve(x, [1, 50], **options),
    "diagrams": lambda x, **options: pl.diagrams([x, x[:9]], **options),
    "bottleneck_distance": lambda x: pl.bottleneck_distance(pl.diagram(x[:99]), [], matching=True),
    "wasserstein_distance": lambda x: pl.wasserstein_distance(pl.pairs(x[:9])[-1:], [], order=2),
    "pairwise_distances": lambda x, **options: pl.pairwise_distances(
        pl.diagrams([x[:999], x[:9]]), **options
    ),
    "simplify": lambda x, min_persistence=9, **options: pl.simplify(x, min_persistence, **options),
    "peak_widths": measured(pl.peak_widths),
    "measure_peaks": measured(pl.measure_peaks),
    "EditableSignal": edited,
    "PeakStream": lambda x, **options: fed(pl.PeakStream(**{"min_persistence": 9} | options), x),
    "RainflowStream": lambda x, **options: fed(pl.RainflowStream(**options), x),
    "Stream": lambda x, **options: fed(pl.Stream(**options), x),
    **{
        name: both(getattr(pl, name))
        for name in ("betti_matching", "image_diagram", "kernel_diagram", "cokernel_diagram")
    },
}
OPTIONS = [
    *(
        {name: True}
        for name in ["periodic", "superlevel", "sort", "valleys", "edges", "return_indices"]
    ),
    *(
        {name: 3}
        for name in ["min_persistence", "top", "height", "distance", "prominence", "width"]
    ),
    {"essential": True},
    {"workers": 2},
    {"dimension": 1, "periodic": True},
    {"periodic": True, "width": 2, "distance": 2.5},
    {"window": 40},
    {"window": 40, "essential": True},
    {"window": 40, "step": 20},
    {"residue": "repeat"},
    {"method": "pchip", "min_persistence": 9},
    {"method": "auto", "alpha": 0.1},
    {"method": "stable", "alpha": 0.1},
    {"bounds": "baseline", "baseline": 50},
    {"baseline": "valleys"},
]


def call_all(x, **gaps):
    names = [name for name in pl.__all__ if not hasattr(getattr(pl, name), "_fields")]
    for name in set(names) - {"precompile"}:
        takes = inspect.signature(getattr(pl, name)).parameters.keys()
        options = OPTIONS + [{"time": np.arange(len(x)) / 2}, {"height": np.ones(len(x))}]
        for chosen in (
            [{}, *options] if len(x) < 10**6 else [{"workers": 2}, {"min_persistence": 150}]
        ):
            if (chosen | gaps).keys() <= takes:
                yield CALLS.get(name, getattr(pl, name))(x, **chosen, **gaps)
    several = [x[:3000], x[:3000]]
    for chosen in ({"top": 2}, {"periodic": True, "distance": 2, "width": 1}, {"valleys": True}):
        peaks = pl.find_peaks(several, axis=1, min_persistence=[1, 2], **chosen, **gaps)
        widths = pl.peak_widths(several, peaks)
        yield pl.measure_peaks(several, peaks, bounds=(widths.left, widths.right))
    yield pld.pairs(da.from_array(x, chunks=len(x) // 3), sort=True, **gaps).compute()
    yield CubicalPersistence(**gaps).fit_transform([x])
    yield PersistenceFeatures(essential=True, **gaps).fit_transform([x, x[:9]])


def signals(folder):
    for dtype, length in itertools.product(["f4", "f8", "i2", "u1", "i8"], [100, 5000, 40_000]):
        x = np.random.default_rng(0).integers(0, 100, length).astype(dtype)
        yield x, {}
        for nan_policy in ("omit", "split") if length < 40_000 or dtype == "f4" else ():
            yield np.ma.array(x, mask=x == 7), {"nan_policy": nan_policy}
    for dtype in ("f4", "f8", "i2"):
        x = np.random.default_rng(0).integers(0, 100, 1_200_000).astype(dtype)
        yield np.ma.array(x, mask=x == 7), {"nan_policy": "omit"}
        x[::1000] = 200  # A threshold leaves few peaks.
        np.save(f"{folder}/{dtype}.npy", x)
        yield np.load(f"{folder}/{dtype}.npy", mmap_mode="r"), {}


def report_long_tuples(kernel, *arguments, load=CPUDispatcher._compile_for_args):
    for argument in arguments:
        if isinstance(argument, tuple) and len(compute_fingerprint(argument)) > 40:
            print(kernel.__name__, "takes a long tuple")
    return load(kernel, *arguments)


def call_trees():
    matrix._BUDGET, matrix._BUDGET_PER_BAR = -1, 0
    pl.bottleneck_distance([[0, 4]], [[1, 4]], matching=True)
    pl.wasserstein_distance([[0, 4]], [[1, 4]], order=1.5, internal_p=2, matching=True)


if __name__ == "__main__":
    CPUDispatcher._compile_for_args = report_long_tuples  # called once for each new signature
    with install_recorder("numba:compile") as record, tempfile.TemporaryDirectory() as folder:
        print(sum(1 for x, gaps in signals(folder) for _ in call_all(x, **gaps)))
        call_trees()
    for _, compilation in record.buffer:
        if compilation.is_start:
            print(compilation.data["dispatcher"].__name__, compilation.data["args"])
