"""`find_peaks` and `peak_widths` against SciPy with the same arguments."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl

from .racing import Call, Contest, noise
from .signals import make

ECG = Path(__file__).parents[3] / "shared" / "data" / "ecg.npy"  # not part of the project


def _scipy_peaks(x: NDArray, **filters: Any) -> Any:
    from scipy.signal import find_peaks

    return find_peaks(x, **filters)


def _filtered(target: float, data: Callable[[int], NDArray], **filters: Any) -> Contest:
    ours, rival = partial(pl.find_peaks, **filters), partial(_scipy_peaks, **filters)
    return Contest(target, data, ours, rival, 5_000_000)


def _short(target: float, length: int, **filters: Any) -> Contest:
    """1,000 different signals, so that the CPU cannot learn their branches."""

    def rival(signals: list[NDArray]) -> None:
        from scipy.signal import find_peaks

        arguments = filters or {"prominence": 0}  # we always give prominences
        for x in signals:
            find_peaks(x, **arguments)

    def ours(signals: list[NDArray]) -> None:
        for x in signals:
            pl.find_peaks(x, **filters)

    return Contest(target, lambda n: list(noise(n).reshape(-1, length)), ours, rival, 1000 * length)


def _nested(n: int) -> tuple[NDArray, pl.Peaks]:
    """Peaks that each cover, at the level of their saddle, all the earlier ones."""
    x = make("expanding", n)
    x[0] = -n
    return x, pl.find_peaks(x)


def _our_widths(data: tuple[NDArray, pl.Peaks]) -> Any:
    return pl.peak_widths(*data, rel_height=1)


def _scipy_widths(data: tuple[NDArray, pl.Peaks]) -> Any:
    from scipy.signal import peak_widths

    return peak_widths(data[0], data[1].indices, rel_height=1)


def _short_widths(length: int) -> Contest:
    def data(n: int) -> list[tuple[NDArray, pl.Peaks]]:
        return [(x, pl.find_peaks(x)) for x in noise(n).reshape(-1, length)]

    def each(call: Call) -> Call:
        return lambda cases: list(map(call, cases))

    return Contest(1, data, each(_our_widths), each(_scipy_widths), 1000 * length)


_FILTERS = {"height": 0.5, "distance": 10, "prominence": 0.5, "width": 2}

PEAK_CONTESTS = {
    "peaks by height": _filtered(1.5, noise, height=_FILTERS["height"]),
    "peaks by distance": _filtered(2, noise, distance=_FILTERS["distance"]),
    "peaks by width": _filtered(3, noise, width=_FILTERS["width"]),
    "peaks by a height for each sample": Contest(
        1,
        lambda n: (noise(n), make("uniform", n, seed=1)),
        lambda data: pl.find_peaks(data[0], height=data[1]),
        lambda data: _scipy_peaks(data[0], height=data[1]),
        5_000_000,
    ),
    "widths of nested peaks": Contest(50, _nested, _our_widths, _scipy_widths, 100_002),
    "peaks of 20 samples": _short(1.5, 20),
    "peaks of 360 samples": _short(2, 360),
    **{
        f"peaks of {length} samples by {name}": _short(1, length, **{name: value})
        for length in (20, 360)
        for name, value in _FILTERS.items()
    },
    **{f"widths of {length} samples": _short_widths(length) for length in (20, 360)},
}
if ECG.exists():
    PEAK_CONTESTS["peaks by prominence, ECG"] = _filtered(
        20, lambda n: np.resize(np.load(ECG), n), prominence=200
    )
