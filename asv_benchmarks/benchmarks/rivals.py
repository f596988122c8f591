"""What users would run instead. A rival is loaded at its first call, to keep it out of the peak
memory of other benchmarks.
"""

from collections.abc import Iterable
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
