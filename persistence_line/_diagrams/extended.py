"""Extended persistence, which pairs the essential bars too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.compute import signal_bars
from .._input.containers import as_signal
from .._input.options import Bool, Float, Int, NanPolicy, Options


class ExtendedDiagram(NamedTuple):
    """The result of `extended_diagram`: four arrays of (birth, death) rows.

    Attributes
    ----------
    ordinary : ndarray, shape (k, 2)
        The finite sublevel bars: birth < death.
    relative : ndarray, shape (m, 2)
        The finite superlevel bars: birth > death.
    extended_plus : ndarray
        ``(min, max)`` for each piece of the domain.
    extended_minus : ndarray
        ``(max, min)`` for a whole circle; otherwise no rows.
    """

    ordinary: NDArray[np.floating]
    relative: NDArray[np.floating]
    extended_plus: NDArray[np.floating]
    extended_minus: NDArray[np.floating]


def extended_diagram(
    x: ArrayLike,
    *,
    periodic: Bool = False,
    min_persistence: Float = 0,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> ExtendedDiagram:
    """Compute the extended persistence of a signal, oriented as in Gudhi.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    periodic, min_persistence, nan_policy, workers
        As in `diagram`. The threshold applies to the ordinary and relative parts only.

    Returns
    -------
    ExtendedDiagram
        The parts `ordinary`, `relative`, `extended_plus` and `extended_minus`.

    Raises
    ------
    ValueError, TypeError
        As in `diagram`.

    See Also
    --------
    diagram : The valleys or the peaks alone.
    Guide : docs/two-functions.md#extended-persistence

    References
    ----------
    D. Cohen-Steiner, H. Edelsbrunner and J. Harer, "Extending persistence using Poincaré and
    Lefschetz duality", Foundations of Computational Mathematics 9, 2009.

    Examples
    --------
    >>> import persistence_line as pl
    >>> parts = pl.extended_diagram([2, 5, 0, 4, 1, 6, 3])
    >>> parts.relative
    array([[4., 1.],
           [5., 0.]])
    >>> parts.extended_plus
    array([[0., 6.]])
    """
    options = Options(
        x,
        periodic=periodic,
        min_persistence=min_persistence,
        nan_policy=nan_policy,
        workers=workers,
    )
    signal = as_signal(x)
    valleys = signal_bars(signal, options)
    peaks = signal_bars(signal, options.but(superlevel=True))
    pieces = min(len(valleys), 1)
    is_circle = options.periodic
    missing = signal.gaps(nan_policy) if nan_policy == "split" else None
    if missing is not None:
        # A piece starts after each gap, and on a line also at a first sample that is present.
        is_first_a_start = not missing[0] and (missing[-1] or not is_circle)
        pieces = int(np.sum(missing[:-1] > missing[1:]) + is_first_a_start)
        is_circle = False
    # Each piece has an essential bar in both diagrams. These are their last rows, in one order.
    ordinary, relative = valleys[: len(valleys) - pieces], peaks[: len(peaks) - pieces]
    ranges = valleys[len(ordinary) :].copy()
    ranges[:, 1] = peaks[len(relative) :, 0]
    loops = ranges if is_circle else ranges[:0]
    return ExtendedDiagram(ordinary, relative, ranges, loops[:, ::-1].copy())
