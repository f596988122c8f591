"""The peaks of a live signal."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.chunks import BaseStream
from .._input.floats import checked_samples
from .._input.limits import as_number, round_down
from .._input.options import Bool, Float, NanPolicy, Options, as_flag
from .._input.signal import FLOAT64, Signal
from .checks import as_distance
from .hysteresis import Scan
from .waiting import LivePeak, Waiting

_Found = tuple[NDArray[np.int64], NDArray[np.floating]]

# Waiting peaks are Python objects. With those of more samples than this, the garbage collector
# would more than double the time.
_AT_A_TIME = 4096


class _Kept(NamedTuple):
    """`waiting` is None without `distance`. With it, `splits` counts missing samples that split."""

    dtype: np.dtype
    scan: Scan
    waiting: Waiting | None
    splits: int


class PeakStream(BaseStream[_Kept]):
    """The peaks of a signal that arrives in chunks, each as soon as it is certain.

    A peak is reported by the first `update` in which the signal has fallen from it by more than
    `min_persistence`, and no later sample can displace it under `distance`. Peaks come in index
    order and are never taken back. Together with `pending`, they are those of `find_peaks` with
    the same options, however the signal is cut.

    Parameters
    ----------
    min_persistence, valleys, nan_policy
        As in `find_peaks`.
    distance : float, optional
        The least number of samples between peaks, as in `find_peaks`. A peak then waits until
        the signal has gone this far beyond it, and longer while a higher one nearby is undecided.

    Notes
    -----
    The state is a few numbers, and the peaks that wait. Under ``"omit"`` it also holds the gaps
    within a flat top, since they decide which sample is its middle.

    Heights are float32 until the first chunk that needs float64, and float64 from then on.

    Threads may share a stream: one call waits for the other. A stream can be pickled to pass it
    between processes that run the same version of this package. That is not a storage format.

    Examples
    --------
    >>> import persistence_line as pl
    >>> stream = pl.PeakStream(2)
    >>> stream.update([0, 5, 4])
    (array([], dtype=int64), array([], dtype=float64))
    >>> stream.update([2, 3, 1])
    (array([1]), array([5.]))
    """

    def __init__(
        self,
        min_persistence: Float,
        *,
        distance: Float | None = None,
        valleys: Bool = False,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        options = Options(min_persistence=min_persistence, nan_policy=nan_policy)
        self._threshold = round_down(options.min_persistence)
        self._valleys = as_flag("valleys", valleys)
        self._nan_policy: NanPolicy = nan_policy
        waiting = None
        if distance is not None:
            samples = as_distance(as_number("distance", distance, "a number of samples"), None)
            waiting = Waiting.start(math.ceil(min(samples, 2**63)))  # no index gets that far
        super().__init__(
            _Kept(FLOAT64, Scan(), waiting, 0),
            min_persistence=options.min_persistence,
            distance=distance,
            valleys=self._valleys,
            nan_policy=nan_policy,
        )

    def update(self, chunk: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.floating]]:
        """Append samples or a single number, and return the peaks that they make certain.

        A call that raises, for the reasons of `diagram` or through an interrupt, leaves the
        stream as it was.

        Returns
        -------
        indices : ndarray of int64
            Counted from the start of the stream; for a flat top, its middle sample.
        heights : ndarray
            The samples there.
        """
        return self._update(chunk)

    def pending(self) -> tuple[NDArray[np.int64], NDArray[np.floating]]:
        """The indices and heights of the peaks still to report if the signal ended here.

        There are none without `distance`. The stream does not change, and can go on.

        Examples
        --------
        >>> import persistence_line as pl
        >>> stream = pl.PeakStream(2, distance=4)
        >>> stream.update([0, 5, 0, 6, 0, 0, 0, 4, 0])
        (array([3]), array([6.]))
        >>> stream.pending()
        (array([7]), array([4.]))
        """
        with self._lock:
            dtype, _, waiting, _ = self._state.kept
            peaks = [] if waiting is None else waiting.chain(waiting.size - 1)
        return self._result(*_as_columns(peaks), dtype)

    def _advance(self, kept: _Kept, signal: Signal) -> tuple[_Found, _Kept]:
        if kept.waiting is None or len(signal) <= _AT_A_TIME:
            return self._advance_at_once(kept, signal)
        parts = []
        for start in range(0, len(signal), _AT_A_TIME):
            found, kept = self._advance_at_once(kept, signal.read(start, start + _AT_A_TIME))
            parts.append(found)
        indices, heights = map(np.concatenate, zip(*parts, strict=True))
        return (indices, heights), kept

    def _advance_at_once(self, kept: _Kept, signal: Signal) -> tuple[_Found, _Kept]:
        samples = checked_samples(signal, self._nan_policy, self._valleys)
        widens = len(samples) and signal.dtype == FLOAT64
        dtype = signal.dtype if widens or not signal.origin else kept.dtype
        scan, indices, heights = kept.scan.after(
            samples, signal.origin, self._threshold, self._nan_policy == "omit"
        )
        seen, waiting, splits = signal.origin + len(samples), kept.waiting, kept.splits

        if waiting is not None:
            # Under "split" a missing sample adds a whole distance to the places after it.
            missing = np.flatnonzero(np.isnan(samples) & (self._nan_policy == "split"))
            splits_before = splits + np.searchsorted(missing, indices - signal.origin)
            new = zip(splits_before.tolist(), indices.tolist(), heights.tolist(), strict=True)
            distance, splits = waiting.distance, splits + len(missing)
            waiting = waiting.with_peaks((i + n * distance, i, height) for n, i, height in new)
            candidate = None if scan.middle < 0 else scan.middle + splits * distance
            waiting, certain = waiting.without_certain(
                seen + splits * distance, candidate, scan.extreme, scan.flat > 0
            )
            indices, heights = _as_columns(certain)
        return self._result(indices, heights, dtype), _Kept(dtype, scan, waiting, splits)

    def _result(self, indices: NDArray, heights: NDArray, dtype: np.dtype) -> _Found:
        return indices, (-heights if self._valleys else heights).astype(dtype, copy=False)

    def _copy(self, kept: _Kept) -> _Kept:
        return kept._replace(scan=kept.scan.copy(), waiting=kept.waiting and kept.waiting.copy())


def _as_columns(peaks: list[LivePeak]) -> tuple[NDArray, NDArray]:
    indices = np.array([index for _, index, _ in peaks], np.int64)
    return indices, np.array([height for _, _, height in peaks], FLOAT64)
