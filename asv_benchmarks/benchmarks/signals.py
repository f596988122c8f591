"""The seeded signals that every benchmark uses."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import DTypeLike, NDArray

ECG = Path(__file__).parents[3] / "shared" / "data" / "ecg.npy"  # not part of the project


def _ramp(n: int) -> NDArray:
    return np.arange(n, dtype=float)


def _zigzag(envelope: NDArray) -> NDArray:
    envelope[1::2] *= -1
    return envelope


def _bursts(n: int, rng: Generator) -> NDArray:
    """Ringing of random lengths: the sieve removes little and the stack cannot predict."""
    ends = np.cumsum(rng.integers(4, 28, n // 4 + 1))
    return _zigzag(ends[np.searchsorted(ends, _ramp(n), "right")] - _ramp(n) + rng.random(n))


SHAPES: dict[str, Callable[[int, Generator], NDArray]] = {
    "uniform": lambda n, rng: rng.random(n),
    "random walk": lambda n, rng: rng.standard_normal(n).cumsum(),
    "16 levels": lambda n, rng: rng.integers(0, 16, n).astype(float),
    "smooth": lambda n, rng: np.sin(_ramp(n) / 50) + np.sin(_ramp(n) / 171.3),
    "monotonic": lambda n, rng: _ramp(n),
    "constant": lambda n, rng: np.ones(n),
    "narrowing": lambda n, rng: _zigzag(n - _ramp(n)),
    "expanding": lambda n, rng: _zigzag(_ramp(n)),
    # The rest are candidates for the worst shape.
    "rising zigzag": lambda n, rng: _ramp(n) + 3 * (_ramp(n) % 2),
    "sawtooth": lambda n, rng: _ramp(n) % 2,
    "stairs down": lambda n, rng: -(_ramp(n) // 2),
    "long stairs down": lambda n, rng: -(_ramp(n) // 50),
    "square wave": lambda n, rng: _ramp(n) // 32 % 2,
    "beats": lambda n, rng: _zigzag(np.abs(_ramp(n) % 400 - 200.25)),
    "short beats": lambda n, rng: _zigzag(np.abs(_ramp(n) % 14 - 7.25)),
    "swells": lambda n, rng: _zigzag(1 + _ramp(n) % 50_000),
    "hourglass": lambda n, rng: _zigzag(np.abs(_ramp(n) - n / 2 - 0.25)),
    "bursts": _bursts,
}


def make(shape: str, n: int, dtype: DTypeLike = float, seed: int = 0) -> NDArray:
    """A signal of the given shape. Integer signals are scaled to the range of int16."""
    x = SHAPES[shape](n, np.random.default_rng(seed))
    if np.dtype(dtype).kind == "i":
        x *= 32767 / max(x.max(), -x.min())
    return x.astype(dtype, copy=False)


def noise(n: int) -> NDArray:
    return make("uniform", n)


def normal_noise(n: int) -> NDArray:
    return np.random.default_rng(0).standard_normal(n)


def table(n: int, length: int = 1000) -> NDArray:
    return noise(n).reshape(-1, length)


def spectra(n: int, length: int) -> NDArray:
    """Each row has four bell curves, 0.5 to 2 high and a sixtieth of it wide, in noise of 0.05."""
    rng = np.random.default_rng(0)
    rows = rng.normal(0, 0.05, (n // length, length))
    for _ in range(4):
        heights = rng.uniform(0.5, 2, (len(rows), 1))
        centres = rng.uniform(0, length, (len(rows), 1))
        rows += heights * np.exp(-(((_ramp(length) - centres) / (length / 60)) ** 2) / 2)
    return rows


def with_upper_bound(f: NDArray) -> tuple[NDArray, NDArray]:
    return f, np.maximum(f, f + make("uniform", len(f), f.dtype, seed=1) / 4).astype(f.dtype)
