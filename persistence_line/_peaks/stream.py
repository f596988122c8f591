"""The peaks of a live signal."""

import math
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._engine.output import kernel_threshold
from .._input.containers import as_signal
from .._input.floats import checked_samples
from .._input.options import NanPolicy, Options, as_flag
from .._input.signal import FLOAT64
from .hysteresis import scan

_Found = tuple[NDArray[np.int64], NDArray[np.floating]]


class _State(NamedTuple):
    """What a stream knows of its past; `scan` explains the last three. Never modified."""

    position: int
    dtype: np.dtype
    extreme: float
    is_on_top: bool
    runs: NDArray[np.int64]


class PeakStream:
    """The peaks of a signal that arrives in chunks, each as soon as it is certain.

    A peak is reported by the first `update` in which the signal has fallen from it by more than
    `min_persistence`. Peaks come in index order and are never taken back. Together they are those
    of ``find_peaks(x, min_persistence=min_persistence)``, however the signal is cut.

    Parameters
    ----------
    min_persistence, valleys, nan_policy
        As in `find_peaks`.

    Notes
    -----
    The state is a few numbers. Under ``"omit"``, each gap within the flat top of the next peak
    adds two, since they decide which sample is its middle.

    Heights are float32 until the first chunk that needs float64, and float64 from then on.

    Threads that share a stream take turns. A stream can be pickled to pass it between processes
    that run the same version of this package. That is not a storage format.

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
        self, min_persistence: float, *, valleys: bool = False, nan_policy: NanPolicy = "raise"
    ) -> None:
        options = Options(min_persistence=min_persistence, nan_policy=nan_policy)
        self._threshold = kernel_threshold(options.min_persistence, FLOAT64)
        self._valleys = as_flag("valleys", valleys)
        self._nan_policy: NanPolicy = nan_policy
        self._state = _State(0, FLOAT64, math.inf, False, np.empty((0, 2), np.int64))
        self._lock = threading.RLock()

    def update(self, chunk: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.floating]]:
        """Append samples, and return the peaks that they confirm.

        A call that raises, for the reasons of `diagram` or through an interrupt, leaves the
        stream as it was.

        Returns
        -------
        indices : ndarray of int64
            Counted from the start of the stream; for a flat top, its middle sample.
        heights : ndarray
            The samples there.
        """
        after = None
        try:
            with self._lock:
                before = self._state
                found, after = self._advanced(before, chunk)
                self._state = after
            return found
        except BaseException:
            with self._lock:
                if self._state is after:  # the caller will not see the peaks of this chunk
                    self._state = before
            raise

    def _advanced(self, state: _State, chunk: ArrayLike) -> tuple[_Found, _State]:
        signal = as_signal(chunk, "stream", state.position)
        samples = checked_samples(signal, self._nan_policy, self._valleys)
        widens = len(samples) and signal.dtype == FLOAT64
        dtype = signal.dtype if widens or not state.position else state.dtype

        # All but the first new peak or run take two samples or more.
        room, count = len(samples) // 2 + 1, len(state.runs)
        indices, heights = buffers.allocate(room, np.int64), buffers.allocate(room, FLOAT64)
        runs = buffers.allocate((count + room, 2), np.int64)
        runs[:count] = state.runs
        settings = state.position, self._threshold, self._nan_policy == "omit"
        found, extreme, is_on_top, count = scan(
            samples, *settings, state.extreme, state.is_on_top, count, runs, indices, heights
        )
        heights = -heights[:found] if self._valleys else heights[:found]
        after = _State(
            state.position + len(samples), dtype, extreme, is_on_top, runs[:count].copy()
        )
        return (indices[:found].copy(), heights.astype(dtype)), after

    def __getstate__(self) -> tuple[float, bool, NanPolicy, _State]:
        with self._lock:
            return self._threshold, self._valleys, self._nan_policy, self._state

    def __setstate__(self, state: tuple[float, bool, NanPolicy, _State]) -> None:
        self._threshold, self._valleys, self._nan_policy, self._state = state
        self._lock = threading.RLock()
