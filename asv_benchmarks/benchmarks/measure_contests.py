"""`measure_peaks` against the widths that SciPy's `find_peaks` gives."""

from typing import Any

from numpy.typing import NDArray

import persistence_line as pl

from .racing import Contest, noise


def _noise_and_peaks(n: int) -> tuple[NDArray, pl.Peaks]:
    x = noise(n)
    return x, pl.find_peaks(x)


def _our_measures(data: tuple[NDArray, pl.Peaks]) -> Any:
    return pl.measure_peaks(*data)


def _scipy_widths(data: tuple[NDArray, pl.Peaks]) -> Any:
    from scipy.signal import find_peaks

    return find_peaks(data[0], width=0)


MEASURE_CONTESTS = {
    "measures of all peaks": Contest(1, _noise_and_peaks, _our_measures, _scipy_widths, 1_000_000),
}
