"""Experiments too large for asv, and the table of every call at every size.

Usage: python asv_benchmarks/at_scale.py {sizes,scaling,distances,memory,stream,paper} [--help]
`paper` needs 22 GB of memory. `memory` and `stream` need Linux, and `memory` also glibc.
"""

import argparse
import ctypes
import itertools
import re
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from benchmarks import cycles, diagrams, editing, features, peaks, plots, shapes, two_functions
from benchmarks.distances import LONG_SIGNALS, long_diagrams
from benchmarks.rivals import gudhi
from benchmarks.signals import make, noise, normal_noise, with_upper_bound
from benchmarks.timing import Ready, race, seconds

import persistence_line as pl

SIZES = [300, 3_000, 30_000, 300_000, 3_000_000, 30_000_000]
CALLS = {
    name: prepare
    for topic in (diagrams, two_functions, peaks, features, cycles, shapes, editing, plots)
    for name, prepare in topic.CALLS.items()
}


def _megabytes(field: str) -> float:
    found = re.findall(field + r":\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[0]) * 1024 / 1e6


def _peak_megabytes(call: Ready) -> tuple[float, Any]:
    """By how much the call raises the resident memory at its peak, and its result.

    A memory map must have been read beforehand. Its pages are then resident from the start, and
    only anonymous memory counts.
    """
    call()  # loads the kernels
    ctypes.CDLL(None).malloc_trim(0)  # or the next call would reuse freed memory unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _megabytes("VmRSS")
    result = call()
    return _megabytes("VmHWM") - before, result


def _fill_with_noise(record: Any) -> Any:
    """Normal noise with a standard deviation of 100, of which few samples reach 500."""
    rng = np.random.default_rng(0)
    for start in range(0, len(record), 10**6):
        part = rng.normal(0, 100, min(10**6, len(record) - start))
        record[start : start + len(part)] = part.round()
    return record


def sizes(names: list[str], largest: float) -> None:
    """Nanoseconds per sample of normal noise, for each public call at each size."""
    chosen = [size for size in SIZES if size <= largest]
    print("| call, ns/sample |", *(f"{size:,} |" for size in chosen))
    print("| --- |" + " ---: |" * len(chosen))
    for name in CALLS:
        if not names or any(part in name for part in names):
            times = [_nanoseconds_per_sample(name, size) for size in chosen]
            print(f"| {name} |", *(f"{each:,.1f} |" for each in times), flush=True)


def _nanoseconds_per_sample(call: str, size: int) -> float:
    """The median of three calls on normal noise, or of as many as fit in 0.2 s.

    Short signals take turns, so that the CPU cannot learn their branches.
    """
    signals = itertools.cycle(normal_noise(max(size, 3_000_000)).reshape(-1, size))
    prepare = CALLS[call]
    prepare(next(signals))()  # loads the kernels
    times, end = [], time.perf_counter() + 0.2
    while len(times) < 3 or time.perf_counter() < end:
        times.append(seconds(prepare(next(signals))))
    return statistics.median(times) / size * 1e9


def scaling() -> None:
    """The time of `diagram` on 10**7 and 10**8 samples."""
    for samples in (10**7, 10**8):
        (best,) = race([pl.diagram], noise(samples), rounds=7)
        print(f"{samples:,} samples: {best / samples * 1e9:.2f} ns each")


def distances() -> None:
    """The seconds of each distance on long signals, as the least and the most of three seeds."""
    pl.precompile()
    lengths = {"bottleneck": (10**4, 10**5, 10**6), "wasserstein": (10**4, 10**5, 250_000)}
    for metric, chosen in lengths.items():
        print(f"\n| {metric}, samples |", *(f"{samples:,} |" for samples in chosen))
        print("| --- |" + " ---: |" * len(chosen))
        for signals in LONG_SIGNALS:
            cells = (_range_of_seconds(metric, signals, samples) for samples in chosen)
            print(f"| {signals} |", *(f"{cell} |" for cell in cells), flush=True)


def _range_of_seconds(metric: str, signals: str, samples: int) -> str:
    times = []
    for seed in range(3):
        a, b = long_diagrams(signals, samples, seed)
        times.append(seconds(partial(getattr(pl, f"{metric}_distance"), a, b)))
    return f"{min(times):.2g}–{max(times):.2g}"


def _memory_of_diagrams(file: h5py.File, samples: int) -> None:
    def report(name: str, call: Ready) -> None:
        peak, output = _peak_megabytes(call)
        print(f"{name}: {peak:.0f} MB for an output of {output.nbytes / 1e6:.0f} MB", flush=True)

    print(f"Diagrams of {samples:,} samples")
    x = noise(samples)
    report("float64", partial(pl.diagram, x))
    report("2 workers", partial(pl.diagram, x, workers=2))
    report("pairs", partial(pl.pairs, x))
    report("high threshold", partial(pl.diagram, x, min_persistence=2))
    report("top=10", partial(pl.diagram, x, top=10))
    report("int16", partial(pl.diagram, make("uniform", samples, np.int16)))
    report("strided", partial(pl.diagram, noise(2 * samples)[::2]))
    report("narrowing", partial(pl.diagram, make("narrowing", samples)))
    report("image", partial(pl.image_diagram, *with_upper_bound(x)))
    report("h5py", partial(pl.diagram, file.create_dataset("x", data=x, chunks=(100_000,))))


def _memory_of_long_files(file: h5py.File, samples: int) -> None:
    print(f"\nFiles of {samples:,} samples of int16 ({2 * samples / 1e6:.0f} MB)")
    with tempfile.TemporaryFile() as raw:
        mapped = _fill_with_noise(np.memmap(raw, np.int16, "w+", shape=samples))
        for method in peaks.METHODS:
            peak, _ = _peak_megabytes(partial(pl.estimate_threshold, mapped, method=method))
            print(f"estimate_threshold, {method}, memory map: {peak:.0f} MB", flush=True)
    record = _fill_with_noise(file.create_dataset("long", (samples,), np.int16))
    for options in ({"height": 500}, {"height": 500, "distance": 100}, {"top": 10}):
        peak, found = _peak_megabytes(partial(pl.find_peaks, record, **options))
        name = ", ".join(f"{option}={value}" for option, value in options.items())
        print(f"find_peaks, {name}, h5py: {peak:.0f} MB for {len(found.indices)} peaks", flush=True)


def _memory_of_whole_signals(file: h5py.File, samples: int) -> None:
    print(f"\nBytes per sample, with the result, from h5py files of {samples:,} samples of int16")
    x = _fill_with_noise(file.create_dataset("f", (samples,), np.int16))
    g = file.create_dataset("g", data=x[:] + np.abs(x[:][::-1]))
    ten = pl.find_peaks(x, top=10)
    calls = {
        "extended_diagram": partial(pl.extended_diagram, x),
        "EditableSignal": partial(pl.EditableSignal, x),
        "image_diagram": partial(pl.image_diagram, x, g),
        "kernel_diagram": partial(pl.kernel_diagram, x, g),
        "cokernel_diagram": partial(pl.cokernel_diagram, x, g),
        "betti_matching": partial(pl.betti_matching, x, g),
        "find_peaks, width": partial(pl.find_peaks, x, width=2),
        "peak_widths, 10 peaks": partial(pl.peak_widths, x, ten),
        "measure_peaks, 10 peaks": partial(pl.measure_peaks, x, ten),
        "summary": partial(pl.summary, x),
        "summary, window": partial(pl.summary, x, window=100),
        "betti_curve": partial(pl.betti_curve, x, np.linspace(-300, 300, 50)),
        "simplify": partial(pl.simplify, x, 50),
        "simplify, pchip": partial(pl.simplify, x, 50, method="pchip"),
        "merge_tree": partial(pl.merge_tree, x),
    }
    for name, call in calls.items():
        print(f"{name}: {_peak_megabytes(call)[0] * 1e6 / samples:.1f}", flush=True)


def memory(parts: list[str], samples: float | None) -> None:
    """Peak memory beyond the input: of diagrams, on long files, and of calls that load it all."""
    for name, (part, default) in _MEMORY_PARTS.items():
        if name in parts:
            with tempfile.TemporaryFile() as raw, h5py.File(raw, "w") as file:
                part(file, int(samples or default))


_MEMORY_PARTS = {
    "diagrams": (_memory_of_diagrams, 30_000_000),
    "files": (_memory_of_long_files, 100_000_000),
    "whole": (_memory_of_whole_signals, 30_000_000),
}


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
    """The paper's experiment, on 10**9 samples."""
    for shape in ("uniform", "monotonic", "constant"):
        x = make(shape, 10**9)
        size = pl.diagram(x).size
        times = race([gudhi, pl.diagram, lambda _, size=size: np.ones(size)], x, rounds=2)
        print(shape, "Gudhi {:.2f} s, ours {:.2f} s, fill {:.2f} s".format(*times), flush=True)
        del x


def main() -> None:
    parser = argparse.ArgumentParser(description="Run one large experiment.")
    commands = parser.add_subparsers(required=True, metavar="experiment")
    for experiment in (sizes, scaling, distances, memory, stream, paper):
        command = commands.add_parser(experiment.__name__, help=experiment.__doc__)
        command.set_defaults(experiment=experiment)
        if experiment is sizes:
            command.add_argument("names", nargs="*", help="only calls whose names contain these")
            command.add_argument("--largest", type=float, default=SIZES[-1], help="such as 3e5")
        elif experiment is memory:
            command.add_argument("--parts", nargs="+", choices=_MEMORY_PARTS, default=_MEMORY_PARTS)
            command.add_argument("--samples", type=float, help="in place of each part's own size")
    arguments = vars(parser.parse_args())
    arguments.pop("experiment")(**arguments)


if __name__ == "__main__":
    main()
