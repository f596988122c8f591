"""The options of `find_peaks` and `peak_widths` that SciPy lacks, and records on disk."""

import tempfile
from pathlib import Path

import numpy as np

import persistence_line as pl

from .signals import make


class PeaksInTime:
    params = ["numbers", "dates"]
    param_names = ["axis"]

    def setup(self, axis: str) -> None:
        self.x = make("uniform", 10**6)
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
        self.peaks = pl.find_peaks(make("uniform", 10**6))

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
