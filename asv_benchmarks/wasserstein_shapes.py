"""The Wasserstein distance beside Hera's, on many shapes of diagram, with each order and norm.

Usage: python asv_benchmarks/wasserstein_shapes.py BARS [part of a shape's name ...]

Each cell has our seconds and the speed-up. Hera can take hours, so it is stopped once it has taken
_PATIENCE times as long as we did. That needs `fork`, which Windows lacks.
"""

import argparse
import itertools
import multiprocessing
from collections.abc import Callable
from functools import partial

import numpy as np
from benchmarks import rivals
from benchmarks.signals import ECG
from benchmarks.timing import Ready, seconds
from numpy.typing import NDArray

import persistence_line as pl

_PATIENCE = 2
_NORMS = list(itertools.product([1, 2, 3], [np.inf, 2]))


def _tone(t: NDArray, period: float, phase: float = 0.3) -> NDArray:
    return np.sin(2 * np.pi * t / period + phase)


def _noise(t: NDArray, seed: int = 0) -> NDArray:
    return np.random.default_rng(seed).normal(size=len(t))


def _uniform(t: NDArray, seed: int = 0) -> NDArray:
    return np.random.default_rng(seed).random(len(t))


def _nearly_equal_tones(t: NDArray, noise: float) -> list[NDArray]:
    return [_tone(t, 200 / f) + noise * _noise(t, seed) for seed, f in enumerate((50, 50.001))]


# Each has about how many samples make a bar, and the two signals at the times t.
_SIGNALS: dict[str, tuple[float, Callable[[NDArray], list[NDArray]]]] = {
    "nearly equal tones": (4, partial(_nearly_equal_tones, noise=0)),
    "nearly equal tones, noise of 1e-6": (4, partial(_nearly_equal_tones, noise=1e-6)),
    "nearly equal tones, noise of 1e-3": (4, partial(_nearly_equal_tones, noise=1e-3)),
    "nearly equal slow tones": (20, lambda t: [_tone(t, 20), _tone(t, 20.001)]),
    "two tones": (10, lambda t: [_tone(t, 10.3137), _tone(t, 9.7123)]),
    "louder tone": (10, lambda t: [gain * _tone(t, 10.3137) for gain in (1, 1.2)]),
    "later tone": (10, lambda t: [_tone(t, 10.3137, phase) for phase in (0.3, 1)]),
    "higher tone": (10, lambda t: [_tone(t, 10.3137), 0.3 + _tone(t, 10.31)]),
    "repeating tone, noisy": (10, lambda t: [_tone(t, 10) + k * _noise(t) for k in (0, 0.01)]),
    "repeating tone, louder": (10, lambda t: [gain * _tone(t, 10) for gain in (1, 1.1)]),
    "fading tones": (10.3, lambda t: [_tone(t, 10.3) * np.exp(-k * t / len(t)) for k in (1, 1.5)]),
    "one fading tone": (10, lambda t: [_tone(t, 10) * np.exp(-k * t / len(t)) for k in (0, 0.2)]),
    "beats": (10, lambda t: [_tone(t, 10) + k * _tone(t, 10.137) for k in (0.5, 0.6)]),
    "chords": (8, lambda t: [_tone(t, 20.1) + k * _tone(t, 7.77) for k in (0.7, 0.8)]),
    "chirps": (10, lambda t: [np.sin(t * (0.5 + k * t / len(t))) for k in (0.1, 0.12)]),
    "tremolos": (10, lambda t: [_tone(t, 10) * (1 + k * _tone(t, 1234.5)) for k in (0.1, 0.2)]),
    "saws": (10, lambda t: [t / period % 1 for period in (10.01234, 10.2345)]),
    "triangles": (10, lambda t: [abs(t / period % 1 - 0.5) for period in (10, 10.00123)]),
    "tones on slopes": (10, lambda t: [_tone(t, 10) + k * t / len(t) for k in (1, 1.3)]),
    "clipped tones": (10, lambda t: [_tone(t, p).clip(-0.97, 0.97) for p in (10.123, 10.234)]),
    "noise and a copy": (3, lambda t: [_noise(t), _noise(t) + 0.1 * _noise(t, 1)]),
    "normal noises": (3, lambda t: [_noise(t), _noise(t, 1)]),
    "uniform noises": (3, lambda t: [_uniform(t), _uniform(t, 1)]),
    "louder noise": (3, lambda t: [_noise(t), 1.2 * _noise(t, 1)]),
    "higher noise": (3, lambda t: [_noise(t), 0.5 + _noise(t, 1)]),
    "shorter noise": (3, lambda t: [_noise(t), _noise(t[::2], 1)]),
    "random walks": (4, lambda t: [_noise(t, seed).cumsum() for seed in (0, 1)]),
    "rounded noises": (3.3, lambda t: [np.round(3 * _noise(t)), np.round(3.5 * _noise(t, 1))]),
    "noisy tones": (18, lambda t: [(1 + k / 5) * _tone(t, 20) + _noise(t, k) / 20 for k in (0, 1)]),
}
if ECG.exists():
    _SIGNALS["ECG"] = 7, lambda t: [np.resize(np.load(ECG), len(t)) + k * _noise(t) for k in (0, 2)]


def _cloud(k: NDArray, seed: int) -> NDArray:
    return np.random.default_rng(seed).random((len(k), 2))


# Each has the two diagrams for a column k of the bars' numbers.
_BARS: dict[str, Callable[[NDArray], list[NDArray]]] = {
    "slope": lambda k: [k + [0, 2.5 * len(k)] - shift for shift in (0, len(k) / 4 + 0.3)],
    "nested": lambda k: [(k + 1) * [-1, 1], (k + 1) * [-1.3, 1.3]],
    "shifted cloud": lambda k: [_cloud(k, 0) + [0, 9], _cloud(k, 1) + [0.5, 9.3]],
    "wider cloud": lambda k: [_cloud(k, 0) + [0, 9], 2 * _cloud(k, 1) + [0, 9]],
    "far clouds": lambda k: [_cloud(k, 0) / 100 + [0, 9], _cloud(k, 1) / 100 + [1, 9.6]],
    "dot and cloud": lambda k: [1e-7 * _cloud(k, 0) + [0.5, 9.5], _cloud(k, 1) + [0, 9]],
    "crossed lines": lambda k: [k / len(k) * [1, 0] + [0, 9.5], k / len(k) * [0, 1] + [0.5, 9]],
    "ring and cloud": lambda k: [np.hstack([np.cos(k), np.sin(k) + 9]), _cloud(k, 0) + [-0.5, 8.5]],
}


def diagrams_of(shape: str, bars: int) -> list[NDArray]:
    if shape in _BARS:
        return _BARS[shape](np.arange(bars, dtype=float)[:, None])
    samples_per_bar, signals = _SIGNALS[shape]
    return pl.diagrams(signals(np.arange(int(samples_per_bar * bars))))


def _speed_up(ours: float, rival: Ready) -> str:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(seconds(rival)))
    process.start()
    has_finished = receiver.poll(_PATIENCE * ours + 0.02)  # The child needs a moment to start.
    process.kill()
    process.join()
    return f"{receiver.recv() / ours:.2g}×" if has_finished else f"over {_PATIENCE}×"


def main() -> None:
    parser = argparse.ArgumentParser(description="Race the Wasserstein distance against Hera.")
    parser.add_argument("bars", type=int)
    parser.add_argument("names", nargs="*", help="run the shapes whose names contain these")
    arguments = parser.parse_args()
    hera = rivals.distance("Hera", "wasserstein")
    pl.wasserstein_distance(*diagrams_of("shifted cloud", 2000))  # This loads the kernels.
    print("| order, internal_p |", *(f"{order}, {p} |" for order, p in _NORMS))
    print("| --- |" + " ---: |" * len(_NORMS))
    for shape in _SIGNALS | _BARS:
        if arguments.names and not any(part in shape for part in arguments.names):
            continue
        a, b = diagrams_of(shape, arguments.bars)
        cells = []
        for order, p in _NORMS:
            ours = seconds(partial(pl.wasserstein_distance, a, b, order=order, internal_p=p))
            speed_up = _speed_up(ours, partial(hera, a, b, order=order, internal_p=p))
            cells.append(f"{ours:.2f} s, {speed_up} |")
        print(f"| {shape} |", *cells, flush=True)


if __name__ == "__main__":
    main()
