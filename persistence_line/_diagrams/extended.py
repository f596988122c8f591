"""Extended persistence, which pairs the essential bars too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.output import Rows
from .._engine.reducer import no_samples, reduce, reduce_and_close
from .._input.containers import as_signal
from .._input.options import Bool, Float, Int, NanPolicy, Options
from .._input.signal import Signal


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
        x, periodic, min_persistence=min_persistence, nan_policy=nan_policy, workers=workers
    )
    signal = as_signal(x)
    signal.require_floats()
    is_cut = nan_policy == "split" and any(
        signal.missing(*part).size for part in signal.small_parts()
    )
    shared = np.empty((0, 2), signal.dtype)
    if not is_cut:
        # With both ends open, every bar found is one of both directions. The rest is in the
        # residue. Gaps are ends too, so a signal that they cut is reduced in each direction.
        rows = Rows(signal.dtype, options, len(signal))
        residue = reduce(signal, rows, no_samples(signal.dtype, False, is_open=True))
        shared, signal = rows.take()[0], Signal(residue.keys)
    ordinary, minima = _closed(signal, options)
    relative, maxima = _closed(signal, options.but(superlevel=True))
    ranges = np.column_stack([minima, maxima])
    return ExtendedDiagram(
        _extended_by(shared, ordinary, swap=False),
        _extended_by(shared, relative, swap=True),
        ranges,
        ranges[: int(options.periodic and not is_cut), ::-1].copy(),
    )


def _closed(signal: Signal, options: Options) -> tuple[NDArray, NDArray]:
    """The finite bars, and the births of the essential ones in the order of their pieces."""
    rows = Rows(signal.dtype, options, len(signal))
    finite = reduce_and_close(signal, rows)
    bars = rows.take()[0]
    return bars[:finite], bars[finite:, 0]


def _extended_by(shared: NDArray, own: NDArray, swap: bool) -> NDArray:
    if not len(shared):
        return own
    bars = np.empty((len(shared) + len(own), 2), own.dtype)
    if swap:  # column by column: NumPy is slow on a reversed axis of length 2
        bars[: len(shared), 0], bars[: len(shared), 1] = shared[:, 1], shared[:, 0]
    else:
        bars[: len(shared)] = shared
    bars[len(shared) :] = own
    return bars
