"""The diagram of a signal that arrives in chunks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Generic, Literal, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.bundles import INDICES, KEYS
from .._core.reducer import BLOCK
from .._engine import buffers
from .._engine.reducer import ResidueArrays, Rows, close, empty_residue, join, make_room, reduce
from .._input.chunks import BaseStream
from .._input.options import Bool, Float, NanPolicy, Options, StreamKeywords, as_flag
from .._input.signal import FLOAT32, FLOAT64, Signal

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Bars = NDArray[np.floating]
_BarsAndPairs = tuple[_Bars, NDArray[np.int64]]
_Result = TypeVar("_Result", covariant=True)

_SHALLOW = 4096  # This many items of a residue are cheap to copy, whatever the chunk.
_WASTEFUL = 8  # A stack with this many times the room that it needs is copied to a smaller one.


class Stream(BaseStream[ResidueArrays], Generic[_Result]):
    """The persistence diagram of a signal that arrives in chunks or exceeds memory.

    The bars of all `update` calls plus those of `pending` are the bars of `diagram` on the
    whole signal, however it is cut. Only the residue is kept: a few dozen samples on noise,
    and every extremum of a zigzag that keeps narrowing, or on a circle widening.

    Parameters
    ----------
    periodic, superlevel, min_persistence, nan_policy
        As in `diagram`.
    return_indices : bool
        Return ``(bars, pairs)``, with int64 indices counted from the start of the stream.

    See Also
    --------
    PeakStream : Reports peaks sooner, but without their prominences.
    Guide : docs/diagrams.md#long-signals-and-streams

    Notes
    -----
    Bars are float32 until the first chunk that needs float64, and float64 from then on.

    An essential bar dies at the index ``len(x)``, which is known only at the end. So with
    `return_indices` and ``nan_policy="split"``, the essential bars of finished pieces stay
    pending; without `return_indices`, `update` returns them.

    A stream can be pickled to pass it between processes that run the same version of this
    package. That is not a storage format.

    Threads may share a stream: each call waits for the one before it.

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

    @overload
    def __init__(
        self: Stream[_Bars], *, return_indices: Literal[False] = ..., **_: Unpack[StreamKeywords]
    ) -> None: ...
    @overload
    def __init__(
        self: Stream[_BarsAndPairs], *, return_indices: Literal[True], **_: Unpack[StreamKeywords]
    ) -> None: ...
    @overload
    def __init__(
        self: Stream[_Bars | _BarsAndPairs], *, return_indices: Bool, **_: Unpack[StreamKeywords]
    ) -> None: ...
    def __init__(
        self,
        *,
        periodic: Bool = False,
        superlevel: Bool = False,
        min_persistence: Float = 0,
        nan_policy: NanPolicy = "raise",
        return_indices: Bool = False,
    ) -> None:
        options = Options(
            periodic=periodic,
            superlevel=superlevel,
            min_persistence=min_persistence,
            nan_policy=nan_policy,
        )
        self._options = options
        self._with_indices = as_flag("return_indices", return_indices)
        super().__init__(
            empty_residue(FLOAT64, self._with_indices, is_open=options.periodic),
            **options.named("periodic", "superlevel", "min_persistence", "nan_policy"),
            return_indices=self._with_indices,
        )

    def update(self, chunk: ArrayLike) -> _Result:
        """Append samples or a single number, and return the bars that they made final.

        The cost is amortised linear in the chunk. A chunk that is rejected, for the reasons of
        `diagram`, or that an interrupt or a lack of memory stops, leaves the stream as it was.

        Returns
        -------
        ndarray of shape (k, 2), or two of them with `return_indices`

        Raises
        ------
        RuntimeError
            If an earlier call was stopped at the one step that cannot be undone: joining a
            chunk to a residue that is thousands of samples longer than it.
        """
        return self._update(chunk)

    def _advance(self, residue: ResidueArrays, signal: Signal) -> tuple[_Result, ResidueArrays]:
        signal.require_floats()
        origin = signal.origin
        length = len(signal.values)
        dtype = old_dtype = _dtype_of(residue)
        if not origin or (length and signal.dtype is FLOAT64):
            dtype = signal.dtype
        is_shallow = residue.depth + residue.pieces <= length + _SHALLOW
        expected = length + min(residue.depth, _SHALLOW)
        rows = Rows(dtype, self._options, expected, indices=self._with_indices)
        if dtype is not old_dtype:
            residue = reduce(signal, rows, residue.copy(dtype), origin)
        elif is_shallow:  # With a copy, the update can be undone.
            residue = reduce(signal, rows, _with_copy_of_stack(residue, length), origin)
        else:  # A copy for each small chunk would take quadratic time.
            start = empty_residue(dtype, self._with_indices, is_open=True)
            rest = reduce(signal, rows, start, origin)
            residue = make_room(residue, rest.depth, rest.pieces, rows)
            self._give_up_undoing()
            residue = join(residue, rest, rows)
        if residue.pieces and not self._with_indices:
            residue = _without_pieces(residue, rows)
        if len(residue.stack[KEYS]) > _WASTEFUL * (residue.depth + residue.pieces + _SHALLOW):
            residue = residue.copy(dtype)  # This frees the room that a large chunk needed.
        return self._result(rows), residue

    def pending(self) -> _Result:
        """Return all other bars, as they would be if the signal ended here. Changes nothing.

        Returns
        -------
        ndarray of shape (k, 2), or two of them with `return_indices`
            The essential bars are last.
        """
        with self._lock:
            residue, length, _ = self._intact_state()
            rows = Rows(
                _dtype_of(residue), self._options, residue.depth, indices=self._with_indices
            )
            close(residue, rows, length)
            return self._result(rows)

    def _result(self, rows: Rows) -> _Result:
        bars, pairs = rows.take()
        return cast(_Result, (bars, pairs) if self._with_indices else bars)

    def _copy(self, residue: ResidueArrays) -> ResidueArrays:
        return residue.copy(_dtype_of(residue))


def _dtype_of(residue: ResidueArrays) -> np.dtype:
    """The very object FLOAT32 or FLOAT64, which the dtype of an unpickled array is not."""
    return FLOAT32 if residue.stack[KEYS].itemsize == 4 else FLOAT64


def _with_copy_of_stack(residue: ResidueArrays, length: int) -> ResidueArrays:
    """The copy has room for a chunk. The minima are only appended to, and need no copy."""
    (keys, indices), minima, depth, gap_at, pieces = residue
    stack = buffers.for_keys(depth + min(length, BLOCK) + 1, keys.dtype, indices=len(indices) > 0)
    stack[KEYS][:depth] = keys[:depth]
    if len(indices):
        stack[INDICES][:depth] = indices[:depth]
    return ResidueArrays(stack, minima, depth, gap_at, pieces)


def _without_pieces(residue: ResidueArrays, rows: Rows) -> ResidueArrays:
    """Move the essential bars of the finished pieces to rows that have no indices."""
    rows.reserve(residue.pieces)
    sign = -1 if rows.options.superlevel else 1
    first = rows.count
    rows.count += residue.pieces
    rows.bars[first : rows.count, 0] = sign * residue.minima[KEYS][: residue.pieces]
    rows.bars[first : rows.count, 1] = sign * np.inf
    return residue._replace(pieces=0)
