"""The diagram of a signal that arrives in pieces."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._engine.reducer import Reducer, Residue
from ._input.containers import as_signal
from ._input.options import NanPolicy, Options, as_flag
from ._input.signal import FLOAT32, FLOAT64
from ._kernels.sieve import SEGMENT


class Stream:
    """The persistence diagram of a signal that arrives in chunks or exceeds memory.

    The bars of all `update` calls plus those of `pending` are the bars of `diagram` on the
    whole signal, however it is cut. Only the residue is kept: a few dozen samples on noise,
    and every extremum of a zigzag that keeps narrowing.

    Parameters
    ----------
    periodic, superlevel, min_persistence, nan_policy
        As in `diagram`.
    return_indices : bool
        Return ``(bars, pairs)``, with int64 indices counted from the start of the stream.

    Notes
    -----
    Bars are float32 until the first chunk that needs float64, and float64 from then on.

    An essential bar dies at the index ``len(x)``, which is known only at the end. So with
    `return_indices` and ``nan_policy="split"``, the essential bars of finished pieces stay
    pending; without `return_indices`, `update` returns them.

    A stream can be pickled to pass it between processes that run the same version of this
    package. That is not a storage format. Do not update one stream from two threads at once.

    Examples
    --------
    >>> import persistence_line as pl
    >>> stream = pl.Stream()
    >>> stream.update([0, 4, 2])
    array([], shape=(0, 2), dtype=float64)
    >>> stream.update([5, 1])
    array([[2., 4.]])
    >>> stream.pending()
    array([[ 1.,  5.],
           [ 0., inf]])
    """

    def __init__(
        self,
        *,
        periodic: bool = False,
        superlevel: bool = False,
        min_persistence: float = 0,
        nan_policy: NanPolicy = "raise",
        return_indices: bool = False,
    ) -> None:
        self._options = Options(periodic, superlevel, min_persistence, nan_policy=nan_policy)
        self._with_indices = as_flag("return_indices", return_indices)
        self._reducer = Reducer(FLOAT64, self._options, True, self._with_indices)

    def update(self, chunk: ArrayLike) -> Any:
        """Append samples, and return the bars that they made final.

        The cost is amortised linear in the chunk. A chunk that is rejected, for the reasons
        of `diagram`, leaves the stream as it was.

        Returns
        -------
        ndarray of shape (k, 2), or two of them with `return_indices`
        """
        reducer = self._reducer
        signal = as_signal(chunk, "stream", reducer.position)
        if self._options.nan_policy == "raise" and len(signal) > SEGMENT:
            signal.require_complete()  # the reducer would have taken in the earlier segments
        signal.require_floats()
        if not reducer.position and signal.dtype != reducer.dtype:
            reducer = Reducer(signal.dtype, self._options, True, self._with_indices)
        elif len(signal) and signal.dtype.itemsize > reducer.dtype.itemsize:
            reducer = self._resumed(reducer.residue(), signal.dtype)
        reducer.consume_signal(signal, close=False)
        bars, pairs = reducer.take()
        if reducer.pieces and not self._with_indices:
            bars = np.concatenate([bars, reducer.take_essential()])
        if len(reducer.stack_keys) > 8 * (reducer.depth + reducer.pieces + SEGMENT):
            reducer = self._resumed(reducer.residue(), reducer.dtype)  # a deep residue collapsed
        self._reducer = reducer
        return (bars, pairs) if self._with_indices else bars

    def pending(self) -> Any:
        """Return all other bars, as they would be if the signal ended here. Changes nothing.

        Returns
        -------
        ndarray of shape (k, 2), or two of them with `return_indices`
            The essential bars are last.
        """
        reducer = self._resumed(self._reducer.residue(), self._reducer.dtype)
        reducer.close()
        bars, pairs = reducer.take()
        return (bars, pairs) if self._with_indices else bars

    def _resumed(self, residue: Residue, dtype: np.dtype) -> Reducer:
        reducer = Reducer(dtype, self._options, True, self._with_indices)
        reducer.resume(residue)
        return reducer

    def __getstate__(self) -> tuple[Options, bool, Residue]:
        return self._options, self._with_indices, self._reducer.residue()

    def __setstate__(self, state: tuple[Options, bool, Residue]) -> None:
        self._options, self._with_indices, residue = state
        self._reducer = self._resumed(residue, FLOAT32 if residue.keys.itemsize == 4 else FLOAT64)
