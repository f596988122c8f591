"""Finding and measuring peaks, and choosing their threshold."""

# The names of a newer release must not stop asv from importing this file for an older one.
from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

import persistence_line as pl

from .rivals import gudhi_batch, scipy_peaks, scipy_widths
from .signals import ECG, make, noise, normal_noise, spectra, table
from .timing import (
    Calls,
    Contest,
    _Calls,
    _WithMemory,
    calling,
    compile_first,
    normal_contest,
    on_each,
    one_nan_contest,
    short_contest,
    streamed,
)

METHODS = ["noise", "otsu", "auto", "stable"]
_FILTERS = {"height": 0.5, "distance": 10, "prominence": 0.5, "width": 2}


def _with_peaks(x: NDArray) -> tuple[NDArray, pl.Peaks]:
    return x, pl.find_peaks(x)


CALLS: Calls = {
    "find_peaks": calling(pl.find_peaks),
    "find_peaks, threshold": calling(pl.find_peaks, min_persistence=5),
    "find_peaks, top": calling(pl.find_peaks, top=10),
    **{
        f"find_peaks, {name}": calling(pl.find_peaks, **{name: value})
        for name, value in _FILTERS.items()
    },
    "find_peaks, all filters": calling(pl.find_peaks, **_FILTERS),
    "find_peaks, time": lambda x: partial(
        pl.find_peaks, x, time=np.arange(len(x)) / 10, distance=1
    ),
    "peak_widths": calling(pl.peak_widths, _with_peaks),
    "measure_peaks": calling(pl.measure_peaks, _with_peaks),
    "measure_peaks, valleys": calling(pl.measure_peaks, _with_peaks, baseline="valleys"),
    "measure_peaks, lowest": calling(pl.measure_peaks, _with_peaks, bounds="lowest"),
    "PeakStream": calling(streamed, kind=pl.PeakStream, min_persistence=0.5),
    "PeakStream, distance": calling(streamed, kind=pl.PeakStream, min_persistence=0.5, distance=10),
    **{
        f"estimate_threshold, {method}": calling(pl.estimate_threshold, method=method)
        for method in METHODS
    },
}


class OneSignal(_Calls, _WithMemory):
    calls = CALLS
    tracked = [
        *("find_peaks", "find_peaks, top", "find_peaks, all filters", "peak_widths"),
        *("measure_peaks", "PeakStream", "estimate_threshold, stable"),
    ]


class ManySignals:
    rounds, repeat, warmup_time = 2, 5, 0

    def setup(self) -> None:
        self.spectra = spectra(2_000_000, 200)
        self.peaks = pl.find_peaks(self.spectra, axis=1, prominence=0.4)
        self.time_measure_peaks()

    def time_find_peaks(self) -> None:
        pl.find_peaks(self.spectra, axis=1, prominence=0.4)

    def time_measure_peaks(self) -> None:
        pl.measure_peaks(self.spectra, self.peaks)


class SelectedPeaks:
    rounds, repeat, warmup_time = 2, 5, 0

    def setup(self) -> None:
        self.peaks = pl.find_peaks(noise(10**6))

    def time_select(self) -> None:
        self.peaks.select(self.peaks.heights > 0.8)


class PeaksOnDisk:
    """An HDF5 file of int16, in which a threshold leaves few peaks."""

    rounds, repeat, warmup_time = 2, 4, 0

    def setup(self) -> None:
        import h5py

        self.folder = tempfile.TemporaryDirectory()
        self.file = h5py.File(Path(self.folder.name, "record.h5"), "w")
        self.record = self.file.create_dataset("x", (30 * 10**6,), np.int16)
        part = make("random walk", 10**6, np.int16)
        for start in range(0, len(self.record), len(part)):
            self.record[start : start + len(part)] = part
        self.time_find_peaks()

    def teardown(self) -> None:
        self.file.close()
        self.folder.cleanup()

    def time_find_peaks(self) -> None:
        pl.find_peaks(self.record, min_persistence=3000)

    def peakmem_find_peaks(self) -> None:
        self.time_find_peaks()

    peakmem_find_peaks.setup_cache = compile_first


def _filtered(target: float, data: Callable[[int], NDArray], **filters: Any) -> Contest:
    ours, rival = partial(pl.find_peaks, **filters), partial(scipy_peaks, **filters)
    return Contest(target, data, ours, rival, 5_000_000)


def _short(target: float, length: int, **filters: Any) -> Contest:
    ours, rival = partial(pl.find_peaks, **filters), partial(scipy_peaks, **filters)
    return short_contest(target, ours, on_each(rival), length)


def _top(target: float, length: int) -> Contest:
    return normal_contest(target, partial(pl.find_peaks, top=10), on_each(pl.find_peaks), length)


def _growing(n: int) -> list[NDArray]:
    """One signal whose peaks keep growing, so that no early threshold rules out the later ones."""
    return [normal_noise(n) * np.linspace(0, 1, n)]


def _with_both_peaks(x: NDArray) -> tuple[NDArray, pl.Peaks, Any]:
    """The signal, our peaks, and the same peaks with SciPy's prominences."""
    peaks = pl.find_peaks(x)
    return x, peaks, (peaks.indices, scipy.signal.peak_prominences(x, peaks.indices))


def _nested(n: int) -> tuple[NDArray, pl.Peaks, Any]:
    """Peaks that each cover, at the level of their saddle, all the earlier ones."""
    x = make("expanding", n)
    x[0] = -n
    return _with_both_peaks(x)


def _our_widths(data: tuple[NDArray, pl.Peaks, Any]) -> pl.Widths:
    x, peaks, _ = data
    return pl.peak_widths(x, peaks, rel_height=1)


def _their_widths(data: tuple[NDArray, pl.Peaks, Any]) -> Any:
    x, _, peaks = data
    return scipy_widths(x, peaks, rel_height=1)


def _short_widths(length: int) -> Contest:
    contest = short_contest(1, _our_widths, on_each(_their_widths), length)
    return contest._replace(data=lambda n: list(map(_with_both_peaks, table(n, length))))


def _short_in(library: str, container: str) -> Contest:
    """The peaks of 100 samples that come in a container of that library."""

    def data(n: int) -> list[Any]:
        return list(map(getattr(import_module(library), container), table(n, 100)))

    return _short(1, 100)._replace(data=data)


def _many(target: float, length: int, **filters: Any) -> tuple[str, Contest]:
    name = ", ".join(f"{key}={value}" for key, value in filters.items())
    ours, rival = partial(pl.find_peaks, axis=1, **filters), partial(scipy_peaks, **filters)
    contest = Contest(target, partial(spectra, length=length), ours, on_each(rival), 2_000_000)
    return f"many signals of {length} samples vs SciPy, {name}", contest


def _joined(results: Iterable[tuple]) -> list[NDArray]:
    """What a user must do after a loop, to have one table."""
    columns = list(zip(*results, strict=True))
    signals = np.repeat(np.arange(len(columns[0])), list(map(len, columns[0])))
    return [signals, *map(np.concatenate, columns)]


def _against_our_loop(target: float, length: int, **filters: Any) -> Contest:
    def loop(rows: NDArray) -> list[NDArray]:
        return _joined(pl.find_peaks(x, **filters) for x in rows)

    ours = partial(pl.find_peaks, axis=1, **filters)
    return Contest(target, partial(spectra, length=length), ours, loop, 4_000_000)


def _measured_against_our_loop(function: Callable[..., tuple]) -> Contest:
    def data(n: int) -> tuple[NDArray, pl.BatchPeaks, list[pl.Peaks]]:
        rows = spectra(n, 200)
        find = partial(pl.find_peaks, prominence=0.4)
        return rows, find(rows, axis=1), list(map(find, rows))

    def loop(given: tuple[NDArray, pl.BatchPeaks, list[pl.Peaks]]) -> list[NDArray]:
        rows, _, each = given
        return _joined(map(function, rows, each))

    return Contest(5, data, lambda given: function(*given[:2]), loop, 2_000_000)


CONTESTS = {
    **dict(
        [
            _many(20, 50, prominence=0.4),
            _many(20, 200, prominence=0.4),
            _many(15, 1000, prominence=0.4),
            _many(12, 200, prominence=0),
            _many(15, 200, prominence=0.4, width=2),
            _many(8, 200, height=0.4, distance=5),
        ]
    ),
    "many signals vs our loop, top": _against_our_loop(5, 200, prominence=0.4, top=2),
    "many signals vs our loop, peak_widths": _measured_against_our_loop(pl.peak_widths),
    "many signals vs our loop, measure_peaks": _measured_against_our_loop(pl.measure_peaks),
    **{
        f"many signals of {length:,} samples vs our loop": _against_our_loop(
            1, length, prominence=0.4
        )
        for length in (2000, 20_000, 200_000, 1_000_000)
    },
    "peaks vs SciPy": Contest(7, noise, pl.find_peaks, scipy_peaks),
    "peaks vs SciPy, rising zigzag": Contest(
        100, partial(make, "rising zigzag"), pl.find_peaks, scipy_peaks, 50_000
    ),
    "peaks by height": _filtered(1.5, noise, height=_FILTERS["height"]),
    "peaks by distance": _filtered(2, noise, distance=_FILTERS["distance"]),
    "peaks by width": _filtered(3, noise, width=_FILTERS["width"]),
    "peaks by a height for each sample": Contest(
        1,
        lambda n: (noise(n), make("uniform", n, seed=1)),
        lambda data: pl.find_peaks(data[0], height=data[1]),
        lambda data: scipy_peaks(data[0], height=data[1]),
        5_000_000,
    ),
    **{
        f"top=10 vs all peaks, {length:,} samples": _top(target, length)
        for length, target in {20_000: 1.5, 200_000: 1.5, 2_000_000: 4, 20_000_000: 4}.items()
    },
    "top=10 vs all peaks, growing": _top(0.5, 2_000_000)._replace(data=_growing, samples=2_000_000),
    "widths of nested peaks": Contest(50, _nested, _our_widths, _their_widths, 100_002),
    "peaks, one NaN vs none, omit": one_nan_contest(pl.find_peaks, "omit"),
    "peaks, one NaN vs none, split": one_nan_contest(pl.find_peaks, "split"),
    "peaks of 20 samples": _short(1.5, 20),
    "peaks of 360 samples": _short(2, 360),
    "peaks of 100 samples, Polars": _short_in("polars", "Series"),
    "peaks of 100 samples, Arrow": _short_in("pyarrow", "array"),
    "peaks of 100 samples, pandas": _short_in("pandas", "Series"),
    **{
        f"peaks of {length} samples by {name}": _short(1, length, **{name: value})
        for length in (20, 360)
        for name, value in _FILTERS.items()
    },
    **{f"widths of {length} samples": _short_widths(length) for length in (20, 360)},
    "measures of all peaks": Contest(
        1,
        lambda n: _with_peaks(noise(n)),
        lambda data: pl.measure_peaks(*data),
        lambda data: scipy_peaks(data[0], width=0),
        1_000_000,
    ),
    **{
        f"estimate_threshold, {method}, {length:,} samples": normal_contest(
            target, partial(pl.estimate_threshold, method=method), gudhi_batch, length
        )
        for method in METHODS
        for length, target in {20_000: 0.25, 200_000: 0.25, 900_000: 0.25, 10_000_000: 1}.items()
    },
}
if ECG.exists():
    CONTESTS["peaks by prominence, ECG"] = _filtered(
        20, lambda n: np.resize(np.load(ECG), n), prominence=200
    )
