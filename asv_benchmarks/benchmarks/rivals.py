"""What users would run instead. A rival is loaded at its first call, to keep it out of the peak
memory of other benchmarks.
"""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray


def gudhi_batch(signals: Iterable[NDArray]) -> list[NDArray]:
    """On one thread, since `n_jobs=2` makes Gudhi slower on our batches."""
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


def scipy_widths(x: NDArray, peaks: tuple[NDArray, Any], rel_height: float) -> Any:
    """`peaks` are the indices and the prominences with their bases, as SciPy has found them."""
    indices, prominence_data = peaks
    return scipy.signal.peak_widths(x, indices, rel_height, prominence_data)


def pylife(x: NDArray) -> Any:
    from pylife.stress.rainflow import FourPointDetector, FullRecorder

    return FourPointDetector(recorder=FullRecorder()).process(x)


def rust_fatigue(x: NDArray) -> float:
    """Its quickest call, which returns one number in place of the cycles."""
    from rustfatigue import damage_equiv_load

    return damage_equiv_load(x, 4, 1)


# The module that has each rival's `bottleneck_distance` and `wasserstein_distance`. By default
# Gudhi's bottleneck distance may be wrong in its last bits, and Hera's distances by 1%. Gudhi's
# Wasserstein distance needs the package POT.
_DISTANCE_MODULES = {
    "Gudhi": {"bottleneck": "gudhi", "wasserstein": "gudhi.wasserstein"},
    "Hera": {"bottleneck": "gudhi.hera", "wasserstein": "gudhi.hera"},
    "topp": {"bottleneck": "topp", "wasserstein": "topp"},
}


def distance(rival: str, metric: str) -> Callable[..., float]:
    """The rival's own function, to be called with its defaults."""
    return getattr(import_module(_DISTANCE_MODULES[rival][metric]), f"{metric}_distance")
