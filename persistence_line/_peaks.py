"""Peaks ranked by prominence."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine.compute import signal_pairs
from ._engine.rows import in_index_order
from ._input.containers import as_signal
from ._input.options import NanPolicy, Options, as_flag, as_integer
from ._input.signal import FLOAT64, Signal
from ._kernels.scans import centre_on_plateaus


class Peaks(NamedTuple):
    """Peaks in index order, with one item of each array for each peak."""

    indices: NDArray[np.intp]
    heights: NDArray[np.floating]
    prominences: NDArray[np.floating]
    saddles: NDArray[np.intp]


def find_peaks(
    x: ArrayLike,
    *,
    min_persistence: float = 0,
    top: int | None = None,
    edges: bool = False,
    periodic: bool = False,
    nan_policy: NanPolicy = "raise",
) -> Peaks:
    """Find the peaks of a signal and their prominences, in linear time.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples.
    min_persistence : float
        Keep the peaks whose prominence is greater than this.
    top : int, optional
        Keep only this many, the most prominent; of equal ones, the earlier.
    edges : bool
        Whether an end of the signal, or of a piece that gaps cut off, can be a peak.
    periodic, nan_policy
        As in `diagram`.

    Returns
    -------
    indices : ndarray of intp
        The peaks in increasing order; for a flat top, its middle sample.
    heights : ndarray
        ``x[indices]``.
    prominences : ndarray
        ``x[indices] - x[saddles]``.
    saddles : ndarray of intp
        The samples from which the prominences are measured.

    Raises
    ------
    ValueError, TypeError
        If `top` is not an integer of 0 or more, and as in `diagram`.

    Notes
    -----
    On distinct values the defaults agree with `scipy.signal.peak_prominences`. Of equal peaks,
    only the earlier gets the full prominence.

    With `edges` or `periodic`, the peaks are the bars of ``diagram(x, superlevel=True)``. The
    highest is the essential bar: its prominence is ``max - min``, and no threshold removes it.

    Examples
    --------
    >>> import persistence_line as pl
    >>> peaks = pl.find_peaks([0, 5, 4, 5, 0])
    >>> peaks.indices, peaks.prominences
    (array([1, 3]), array([5., 1.]))
    >>> pl.find_peaks([5, 1, 2, 0], edges=True).indices
    array([0, 2])
    """
    options = Options(periodic, False, min_persistence, nan_policy=nan_policy)
    edges = as_flag("edges", edges)
    top = None if top is None else as_integer("top", top)
    if top is not None and top < 0:
        raise ValueError(f"top must be 0 or more; got {top}")
    signal = as_signal(x)
    signal.require_floats()
    missing = signal.missing(0, len(signal)) if nan_policy != "raise" else np.empty(0, bool)
    places = None
    if missing.size and nan_policy == "omit":  # so that a plateau continues across a gap
        places = np.flatnonzero(~missing)
        signal, missing = signal[places], missing[:0]

    find = _all_peaks if edges or options.periodic else _inner_peaks
    indices, saddles = _centred(*find(signal, options), signal.values, missing, options.periodic)
    heights = signal.values[indices].astype(signal.dtype, copy=False)
    bases = signal.values[saddles].astype(signal.dtype, copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        if top is not None and top < len(indices):
            kept = _largest(np.fmax(np.subtract(heights, bases, dtype=FLOAT64), 0), top)
            indices, heights, bases, saddles = (a[kept] for a in (indices, heights, bases, saddles))
        # A piece that is infinite throughout has prominence 0, not inf - inf.
        prominences = np.fmax(np.subtract(heights, bases, out=bases), 0, out=bases)
    if places is not None:
        indices, saddles = places[indices], places[saddles]
    return Peaks(indices, heights, prominences, saddles)


def _inner_peaks(signal: Signal, options: Options) -> tuple[NDArray, NDArray]:
    """Each inner peak ends one sublevel bar, whose birth is the base of its prominence.

    Read backwards, the earlier of two equal samples is the higher, as among superlevel bars.
    """
    pairs = signal_pairs(signal.reversed(), options.but(essential=False))
    np.subtract(len(signal) - 1, pairs, out=pairs)
    return in_index_order(pairs[:, 1], pairs[:, 0], len(signal))


def _all_peaks(signal: Signal, options: Options) -> tuple[NDArray, NDArray]:
    pairs = signal_pairs(signal, options.but(superlevel=True))
    # Essential bars are last and in the order of their pieces, in both directions.
    minima = signal_pairs(signal, options.but(min_persistence=np.inf))[:, 0]
    pairs[len(pairs) - len(minima) :, 1] = minima
    return in_index_order(pairs[:, 0], pairs[:, 1], len(signal))


def _centred(
    indices: NDArray, saddles: NDArray, values: NDArray, missing: NDArray, periodic: bool
) -> tuple[NDArray, NDArray]:
    if not len(indices):
        return indices, saddles
    flat = np.empty(len(values), bool)
    np.equal(values[:-1], values[1:], out=flat[:-1])
    flat[-1] = periodic and values[-1] == values[0]
    if missing.size:
        flat &= ~(missing | np.roll(missing, -1))
    if flat.any():
        centre_on_plateaus(indices, flat)
    if indices[0] < 0:
        indices[0] += len(values)
        return np.roll(indices, -1), np.roll(saddles, -1)
    return indices, saddles


def _largest(values: NDArray, count: int) -> NDArray:
    """Flags of the `count` largest values, in linear time; of equal ones, the earlier."""
    cut = np.partition(values, -count - 1)[-count - 1]
    kept = values > cut
    kept[np.flatnonzero(values == cut)[: count - kept.sum()]] = True
    return kept
