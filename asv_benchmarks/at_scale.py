"""Experiments too large for asv. `paper` needs 22 GB of memory; `memory` and `stream` need Linux.

Usage: python asv_benchmarks/at_scale.py {scaling,memory,stream,paper}
"""

import argparse
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from benchmarks.racing import bounds, gudhi, race
from benchmarks.signals import make

import persistence_line as pl


def _megabytes(field: str) -> float:
    found = re.findall(field + r":\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[0]) * 1024 / 1e6


def scaling() -> None:
    for samples in (10**7, 10**8):
        (seconds,) = race([pl.diagram], make("uniform", samples), rounds=7)
        print(f"{samples:,} samples: {seconds / samples * 1e9:.2f} ns each")


def memory() -> None:
    def report(name: str, call: Callable[[], Any]) -> None:
        call()
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = _megabytes("VmRSS")
        output = call().nbytes / 1e6
        print(f"{name}: {_megabytes('VmHWM') - before:.0f} MB for an output of {output:.0f} MB")

    samples = 30_000_000
    x = make("uniform", samples)
    report("float64", partial(pl.diagram, x))
    report("2 workers", partial(pl.diagram, x, workers=2))
    report("pairs", partial(pl.pairs, x))
    report("high threshold", partial(pl.diagram, x, min_persistence=2))
    report("top=10", partial(pl.diagram, x, top=10))
    report("int16", partial(pl.diagram, make("uniform", samples, np.int16)))
    report("strided", partial(pl.diagram, make("uniform", 2 * samples)[::2]))
    report("narrowing", partial(pl.diagram, make("narrowing", samples)))
    report("image", partial(pl.image_diagram, *bounds(samples)))
    with tempfile.TemporaryFile() as file, h5py.File(file, "w") as stored:
        report("h5py", partial(pl.diagram, stored.create_dataset("x", data=x, chunks=(100_000,))))


def stream() -> None:
    """Each sample is a hash of its index, so every index that comes back can be checked."""

    def samples(indices: np.ndarray) -> np.ndarray:
        mixed = indices.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        return (mixed >> np.uint64(11)).view(np.int64).astype(float)

    total, step, count = 3 * 10**9, 65_536, 0
    signal = pl.Stream(return_indices=True)
    for start in range(0, total, step):
        bars, pairs = signal.update(samples(np.arange(start, min(start + step, total))))
        assert np.array_equal(samples(pairs), bars)
        count += len(bars)
    print(f"{count:,} bars checked, the last at index {pairs.max():,}")
    print(f"peak memory of the process: {_megabytes('VmHWM'):.0f} MB")


def paper() -> None:
    for shape in ("uniform", "monotonic", "constant"):
        x = make(shape, 10**9)
        size = pl.diagram(x).size
        times = race([gudhi, pl.diagram, lambda _, size=size: np.ones(size)], x, rounds=2)
        print(shape, "Gudhi {:.2f} s, ours {:.2f} s, fill {:.2f} s".format(*times), flush=True)
        del x


if __name__ == "__main__":
    experiments = {function.__name__: function for function in (scaling, memory, stream, paper)}
    parser = argparse.ArgumentParser(description="Run one large experiment.")
    parser.add_argument("experiment", choices=experiments)
    experiments[parser.parse_args().experiment]()
