"""Filling the cache of compiled kernels ahead of time, by calling every function once."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from ._core.reducer import BLOCK
from ._diagrams.dask_tasks import Plan
from ._engine.reducer import compile_segments
from ._input.options import Options
from ._input.signal import FLOAT64
from ._jit import decorators

Step = tuple[str, Callable[[], Any]]


def precompile() -> None:
    """Compile the kernels of every function now, so that no later call waits for them.

    Run it once when you build a container image, or before a class. It takes a minute or two, and
    shows its progress at a terminal or in a notebook. Kernels that are cached already are skipped.

    It covers float32, float64 and integers up to 2**52, with every option. The cache serves later
    processes that have the same CPU model and the same versions of Python, Numba and NumPy.

    See Also
    --------
    Guide : docs/conventions.md#compilation

    Notes
    -----
    From a shell: ``python -c "import persistence_line as pl; pl.precompile()"``.
    """
    decorators.is_notice_due = False
    steps = [
        (f"{name}, {dtype}", call)
        for dtype in ("float64", "float32")
        for name, call in _steps(dtype)
    ]
    is_watched = decorators.is_watched()
    for number, (name, call) in enumerate(steps, 1):
        if is_watched:
            line = f"persistence_line: compiling {number} of {len(steps)} ({name})"
            print(f"\r{line:70}", end="", file=sys.stderr, flush=True)
        call()
    if is_watched:
        print(f"\r{'persistence_line: all kernels are compiled':70}", file=sys.stderr, flush=True)


def _steps(dtype: str) -> Iterator[Step]:
    """The steps for a float type. They serve the integers that are converted to it too."""
    long = np.random.default_rng(0).random(BLOCK // 4).round(3).astype(dtype)
    gappy = np.where(long < 0.01, long.dtype.type("nan"), long)
    # Each of these lengths takes another route through some call.
    signals = [long[:50], long[:2000], long[:10_000], long, gappy[:2000], gappy]
    for name, calls in _TOPICS.items():
        yield name, partial(_call_on_each, calls, signals)
    yield "distances", _call_distances
    for bar_type, has_gaps in product(dict.fromkeys([long.dtype, FLOAT64]), (False, True)):
        yield "workers", partial(compile_segments, long.dtype, bar_type, has_gaps)


def _call_on_each(calls: Callable[..., None], signals: list[NDArray]) -> None:
    for x in signals:
        for nan_policy in ("omit", "split") if np.isnan(x).any() else ("raise",):
            calls(x, nan_policy=nan_policy)


def _call_diagrams(x: NDArray, **gaps: Any) -> None:
    pl.diagram(x, top=1, **gaps)
    if x.dtype != FLOAT64:  # Small integers have keys of this type, and bars of float64.
        small = np.ma.array((x > 0.5).astype(np.int8), mask=np.isnan(x))
        pl.diagram(small, **gaps)
        pl.diagram(small, periodic=True, **gaps)
    integers = np.ma.array(np.arange(len(x)), mask=np.isnan(x))
    for periodic in (False, True):
        pl.pairs(x, sort=True, periodic=periodic, **gaps)
        pl.diagram(x, sort=True, periodic=periodic, **gaps)
        pl.diagrams([x[:1000], x[:1000]], sort=True, periodic=periodic, **gaps)
        stream = pl.Stream(periodic=periodic, **gaps)
        stream.update(x)
        stream.pending()
        # These are the tasks of persistence_line.dask, whose `pairs` keeps 64-bit integers.
        for chunk in (x, integers):
            plan = Plan(Options(periodic=periodic, **gaps), chunk.dtype.name, returns_indices=True)
            residue: Any
            _, residue = plan.reduce(origin=0, chunk=chunk)
            is_whole = True
            _, residue = plan.join(is_whole, residue)
            plan.close(len(x), residue)
    if not np.isnan(x).any():
        pl.EditableSignal(x).replace(0, 1, [2.0])


def _call_two_functions(x: NDArray, **gaps: Any) -> None:
    pl.image_diagram(x, x + 1, periodic=True, return_indices=True, **gaps)
    for periodic in (False, True):
        pl.kernel_diagram(x, x + 1, periodic=periodic, sort=True, **gaps)
    pl.cokernel_diagram(x, x + 1, **gaps)
    if not np.isnan(x).any():
        pl.betti_matching(x, x[::-1])


def _call_peaks(x: NDArray, **gaps: Any) -> None:
    for time in (None, np.arange(len(x))):
        peaks = pl.find_peaks(x, height=0, distance=2, width=0, top=9, time=time, **gaps)
        pl.peak_widths(x, peaks, time=time, **gaps)
        pl.measure_peaks(x, peaks, time=time, **gaps)
    several = [x[:1000], x[:1000]]
    of_several = pl.find_peaks(several, axis=1, **gaps)
    pl.measure_peaks(several, of_several, bounds=(of_several.indices, of_several.indices))
    pl.find_peaks(x, periodic=True, prominence=0.1, distance=2, **gaps)
    pl.PeakStream(0.5, **gaps).update(x)
    pl.estimate_threshold(x, method="auto", **gaps)


def _call_features(x: NDArray, **gaps: Any) -> None:
    pl.summary(x, essential=True, **gaps)
    pl.summary([x[:500], x[:500]], essential=True, **gaps)
    pl.summary(x[:500], window=min(len(x) // 3, 64), essential=True, **gaps)
    pl.betti_curve(x, [0.5], **gaps)


def _call_cycles(x: NDArray, **gaps: Any) -> None:
    pl.rainflow(x, **gaps)
    pl.rainflow(x, residue="repeat", **gaps)


def _call_shapes(x: NDArray, **gaps: Any) -> None:
    pl.merge_tree(x, **gaps)
    pl.simplify(x, 0.5, **gaps)
    pl.simplify(x, 0.5, method="pchip", **gaps)


def _call_distances() -> None:
    """Each bar of these crowds could take any other, so both distances need both routes."""
    a, b = np.random.default_rng(0).random((2, 2000, 2))
    pl.bottleneck_distance(a + [0, 9], b + [1, 10], matching=True)
    pl.wasserstein_distance(a + [0, 9], b + [1, 10])


_TOPICS = {
    "diagrams": _call_diagrams,
    "two functions": _call_two_functions,
    "peaks": _call_peaks,
    "features": _call_features,
    "cycles": _call_cycles,
    "shapes": _call_shapes,
}
