"""Filling the cache of compiled kernels ahead of time, by calling every function once."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _cycles, _diagrams, _features, _peaks, _shapes, _two_functions
from ._core.reducer import BLOCK
from ._diagrams.dask_tasks import Plan
from ._engine.blocks import compile_segments
from ._features.columns import LongestLengths
from ._features.feeding import add_bars
from ._input.batches import as_batch
from ._input.options import Options
from ._input.signal import FLOAT64
from ._jit import notice

Step = tuple[str, Callable[[], Any]]


def precompile() -> None:
    """Compile the kernels of every function now, so that no later call waits for them.

    Run it once when you build a container image, or before a class. It takes a minute or two, and
    shows its progress at a terminal or in a notebook. Kernels that are cached already are skipped.

    It covers float32, float64 and integers up to 2**52, with every option. The cache serves later
    processes that have the same CPU model and the same versions of Python, Numba and NumPy.

    Notes
    -----
    From a shell: ``python -c "import persistence_line as pl; pl.precompile()"``.
    """
    notice.is_due = False
    steps = [
        (f"{name}, {dtype}", call)
        for dtype in ("float64", "float32")
        for name, call in _steps(dtype)
    ]
    is_watched = notice.is_watched()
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
    signals = [long[:50], long[:2000], long[:10_000], long, gappy[:2000], gappy]
    for name, calls in _TOPICS.items():
        yield name, partial(_call_on_each, calls, signals)
    for bar_type, has_gaps in product(dict.fromkeys([long.dtype, FLOAT64]), (False, True)):
        yield "workers", partial(compile_segments, long.dtype, bar_type, has_gaps)


def _call_on_each(calls: Callable[..., None], signals: list[NDArray]) -> None:
    for x in signals:
        for nan_policy in ("omit", "split") if np.isnan(x).any() else ("raise",):
            calls(x, nan_policy=nan_policy)


def _call_diagrams(x: NDArray, **gaps: Any) -> None:
    _diagrams.diagram(x, top=1, **gaps)
    if x.dtype != FLOAT64:  # Small integers have keys of this type, and bars of float64.
        small = np.ma.array((x > 0.5).astype(np.int8), mask=np.isnan(x))
        _diagrams.diagram(small, **gaps), _diagrams.diagram(small, periodic=True, **gaps)
    integers = np.ma.array(np.arange(len(x)), mask=np.isnan(x))
    for periodic in (False, True):
        _diagrams.pairs(x, sort=True, periodic=periodic, **gaps)
        _diagrams.diagram(x, sort=True, periodic=periodic, **gaps)
        _diagrams.diagrams([x[:1000], x[:1000]], sort=True, periodic=periodic, **gaps)
        stream = _diagrams.Stream(periodic=periodic, **gaps)
        stream.update(x), stream.pending()
        # These are the tasks of persistence_line.dask, whose `pairs` keeps 64-bit integers.
        for chunk in (x, integers):
            plan = Plan(Options(periodic=periodic, **gaps), chunk.dtype.name, True)
            residue: Any = plan.join(True, plan.reduce(0, chunk)[1])[1]
            plan.close(len(x), residue)
    if not np.isnan(x).any():
        _diagrams.EditableSignal(x).replace(0, 1, [2.0])


def _call_two_functions(x: NDArray, **gaps: Any) -> None:
    _two_functions.image_diagram(x, x + 1, periodic=True, return_indices=True, **gaps)
    for periodic in (False, True):
        _two_functions.kernel_diagram(x, x + 1, periodic=periodic, sort=True, **gaps)
    _two_functions.cokernel_diagram(x, x + 1, **gaps)
    if not np.isnan(x).any():
        _two_functions.betti_matching(x, x[::-1])


def _call_peaks(x: NDArray, **gaps: Any) -> None:
    for time in (None, np.arange(len(x))):
        peaks = _peaks.find_peaks(x, height=0, distance=2, width=0, top=9, time=time, **gaps)
        _peaks.peak_widths(x, peaks, time=time, **gaps)
        _peaks.measure_peaks(x, peaks, time=time, **gaps)
    _peaks.find_peaks(x, periodic=True, prominence=0.1, distance=2, **gaps)
    _peaks.PeakStream(0.5, **gaps).update(x)
    _peaks.estimate_threshold(x, method="auto", **gaps)


def _call_features(x: NDArray, **gaps: Any) -> None:
    _features.summary(x, essential=True, **gaps)
    _features.summary([x[:500], x[:500]], essential=True, **gaps)
    _features.summary(x[:500], window=min(len(x) // 3, 64), essential=True, **gaps)
    _features.betti_curve(x, [0.5], **gaps)
    # PersistenceFeatures has this one more kernel. Importing the class would need scikit-learn.
    add_bars(as_batch([x], -1, "x", any_rank=False), Options(**gaps), LongestLengths(1, 1))


def _call_cycles(x: NDArray, **gaps: Any) -> None:
    _cycles.rainflow(x, **gaps)
    _cycles.rainflow(x, residue="repeat", **gaps)


def _call_shapes(x: NDArray, **gaps: Any) -> None:
    _shapes.merge_tree(x, **gaps)
    _shapes.simplify(x, 0.5, **gaps)
    _shapes.simplify(x, 0.5, method="pchip", **gaps)


_TOPICS = {
    "diagrams": _call_diagrams,
    "two functions": _call_two_functions,
    "peaks": _call_peaks,
    "features": _call_features,
    "cycles": _call_cycles,
    "shapes": _call_shapes,
}
