"""Finding and measuring peaks, and choosing their threshold."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .rivals import gudhi_batch, scipy_peaks, scipy_widths
from .signals import make, noise, normal_noise, table
from .timing import (
    Calls,
    Contest,
    Ready,
    _Calls,
    _Computation,
    calling,
    normal_contest,
    on_each,
    short_contest,
    streamed,
)

ECG = Path(__file__).parents[3] / "shared" / "data" / "ecg.npy"  # not part of the project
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
    "measure_peaks, to the baseline": calling(pl.measure_peaks, _with_peaks, bounds="baseline"),
    "PeakStream": calling(streamed, kind=pl.PeakStream, min_persistence=0.5),
    "PeakStream, distance": calling(streamed, kind=pl.PeakStream, min_persistence=0.5, distance=10),
    **{
        f"estimate_threshold, {method}": calling(pl.estimate_threshold, method=method)
        for method in METHODS
    },
}


class OneSignal(_Calls):
    calls = CALLS


class PeaksInTime:
    params = ["numbers", "dates"]
    param_names = ["axis"]

    def setup(self, axis: str) -> None:
        self.x = noise(10**6)
        steps = np.random.default_rng(1).integers(1, 9, len(self.x)).cumsum()
        self.time = steps / 10 if axis == "numbers" else steps.astype("datetime64[s]")
        self.distance = self.time[10] - self.time[0]
        self.peaks = pl.find_peaks(self.x)
        self.time_distance(axis)
        self.time_widths(axis)

    def time_distance(self, axis: str) -> None:
        pl.find_peaks(self.x, time=self.time, distance=self.distance)

    def time_widths(self, axis: str) -> None:
        pl.peak_widths(self.x, self.peaks, time=self.time)


class SelectedPeaks:
    def setup(self) -> None:
        self.peaks = pl.find_peaks(noise(10**6))

    def time_select(self) -> None:
        self.peaks.select(self.peaks.heights > 0.8)


class PeaksOnDisk:
    """An HDF5 file of int16, in which a threshold leaves few peaks."""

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


class MeasurePeaks(_Computation):
    params = [["uniform", "smooth", "narrowing"], ["plain", "valleys", "dates"]]
    param_names = ["shape", "options"]

    def prepare(self, shape: str, options: str) -> Ready:
        x, peaks = _with_peaks(make(shape, 1_000_000))
        time = np.arange(len(x)).astype("datetime64[s]") if options == "dates" else None
        baseline = "valleys" if options == "valleys" else 0
        return partial(pl.measure_peaks, x, peaks, time=time, baseline=baseline)


class LivePeaks(_Computation):
    """The last two signals keep the stream undecided, so that its state grows."""

    params = [["uniform", "rising zigzag", "flat top with gaps"], [None, 10], [100, 100_000]]
    param_names = ["signal", "distance", "chunk"]

    def prepare(self, signal: str, distance: int | None, chunk: int) -> Ready:
        if signal == "flat top with gaps":
            x = np.tile([1, np.nan], 100_000)
            x[0] = 0
        else:
            x = make(signal, 200_000)
        options = {"min_persistence": 0.5, "distance": distance, "nan_policy": "omit"}
        return partial(streamed, x, pl.PeakStream, chunk, **options)


class AutoThreshold(_Computation):
    params = [["random walk", "16 levels"]]
    param_names = ["shape"]

    def prepare(self, shape: str) -> Ready:
        return partial(pl.estimate_threshold, make(shape, 1_000_000), method="auto")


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


def _nested(n: int) -> tuple[NDArray, pl.Peaks]:
    """Peaks that each cover, at the level of their saddle, all the earlier ones."""
    x = make("expanding", n)
    x[0] = -n
    return _with_peaks(x)


def _our_widths(data: tuple[NDArray, pl.Peaks]) -> pl.Widths:
    return pl.peak_widths(*data, rel_height=1)


def _their_widths(data: tuple[NDArray, pl.Peaks]) -> Any:
    return scipy_widths(data[0], data[1].indices, rel_height=1)


def _short_widths(length: int) -> Contest:
    contest = short_contest(1, _our_widths, on_each(_their_widths), length)
    return contest._replace(data=lambda n: list(map(_with_peaks, table(n, length))))


CONTESTS = {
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
    "peaks of 20 samples": _short(1.5, 20),
    "peaks of 360 samples": _short(2, 360),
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
