"""What users would run instead. A rival is loaded at its first call, to keep it out of the peak
memory of other benchmarks.
"""

from collections.abc import Iterable
from importlib import import_module
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray


def gudhi_batch(signals: Iterable[NDArray]) -> list[NDArray]:
    from gudhi.sklearn.cubical_persistence import CubicalPersistence

    return CubicalPersistence(0).fit_transform(signals)


def gudhi(x: NDArray) -> list[NDArray]:
    return gudhi_batch([x])


def gudhi_sorted_batch(signals: Iterable[NDArray]) -> list[NDArray]:
    """Gudhi's diagrams, with the longest bars first."""
    return [bars.take(np.argsort(bars[:, 0] - bars[:, 1]), axis=0) for bars in gudhi_batch(signals)]


def gudhi_sorted(x: NDArray) -> list[NDArray]:
    return gudhi_sorted_batch([x])


def gudhi_entropy(signals: NDArray) -> NDArray:
    from gudhi.representations import Entropy

    return Entropy().fit_transform([bars[:-1] for bars in gudhi_batch(signals)])


def gudhi_betti_curve(signals: NDArray, levels: NDArray) -> NDArray:
    from gudhi.representations import BettiCurve

    return BettiCurve(predefined_grid=levels).fit_transform(gudhi_batch(signals))


def scipy_peaks(x: NDArray, **filters: Any) -> Any:
    """Without a filter, SciPy is asked for the prominences, which we always give."""
    return scipy.signal.find_peaks(x, **(filters or {"prominence": 0}))


def scipy_widths(x: NDArray, indices: NDArray, rel_height: float) -> Any:
    return scipy.signal.peak_widths(x, indices, rel_height)


def pylife(x: NDArray) -> Any:
    from pylife.stress.rainflow import FourPointDetector, FullRecorder

    return FourPointDetector(recorder=FullRecorder()).process(x)


def _gudhi_distance(metric: str, a: NDArray, b: NDArray) -> float:
    """The exact functions. That for the Wasserstein distance needs the package POT."""
    if metric == "bottleneck":
        return import_module("gudhi").bottleneck_distance(a, b, 0)
    return import_module("gudhi.wasserstein").wasserstein_distance(a, b)


def _hera_distance(metric: str, a: NDArray, b: NDArray) -> float:
    """With the default tolerances: exact for the bottleneck distance, and else within 1%."""
    return getattr(import_module("gudhi.hera"), f"{metric}_distance")(a, b)


def _topp_distance(metric: str, a: NDArray, b: NDArray) -> float:
    return getattr(import_module("topp"), f"{metric}_distance")(a, b)


DISTANCES = {"Gudhi": _gudhi_distance, "Hera": _hera_distance, "topp": _topp_distance}
