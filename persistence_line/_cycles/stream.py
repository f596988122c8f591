"""Rainflow counting of a record that arrives in chunks."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._input.chunks import BaseStream
from .._input.options import Float, NanPolicy, Options, check_choice
from .._input.signal import Signal
from .counting import (
    INDICES,
    NO_POINTS,
    RESIDUE_RULES,
    VALUES,
    CycleCounter,
    Cycles,
    Points,
    ResidueRule,
)

_PART_SIZE = 1024  # points of the residue that are stored together


# The residue is kept in parts, so that a short chunk need not copy all of a long residue.
_Parts = tuple[Points, ...]


class RainflowStream(BaseStream[_Parts]):
    """Count the load cycles of a record that arrives in chunks or exceeds memory.

    The cycles of all `update` calls plus those of `pending` are the cycles of `rainflow` on the
    whole record, however it is cut. Only the residue is kept: a few dozen samples on noise, every
    turning point of a swing that keeps dying down or growing, and under ``"split"`` those of every
    piece.

    Parameters
    ----------
    min_persistence, nan_policy
        As in `rainflow`.

    See Also
    --------
    rainflow : The same count for a whole record.
    Guide : docs/recipes.md#load-cycles-and-damage

    Notes
    -----
    A stream can be pickled to pass it between processes that run the same version of this
    package. Threads may share a stream: each call waits for the one before it.

    Examples
    --------
    >>> import persistence_line as pl
    >>> stream = pl.RainflowStream()
    >>> stream.update([0, 5, 2]).ranges
    array([], dtype=float64)
    >>> closed = stream.update([6, 1])
    >>> closed.ranges, closed.pairs
    (array([3.]), array([[1, 2]]))
    >>> rest = stream.pending()
    >>> rest.ranges, rest.counts, rest.residue
    (array([6., 5.]), array([0.5, 0.5]), array([0, 3, 4]))
    """

    def __init__(self, *, min_persistence: Float = 0, nan_policy: NanPolicy = "raise") -> None:
        self._options = Options(min_persistence=min_persistence, nan_policy=nan_policy)
        super().__init__((), **self._options.named("min_persistence", "nan_policy"))

    def update(self, chunk: ArrayLike) -> Cycles:
        """Append samples or a single number, and return the cycles that they close.

        A chunk that is rejected, for the reasons of `rainflow`, or that an interrupt or a lack of
        memory stops, leaves the stream as it was.

        Returns
        -------
        Cycles
            ``pairs`` count from the start of the record. `residue` is empty: `pending` has it.
        """
        return self._update(chunk)

    def _advance(self, parts: _Parts, signal: Signal) -> tuple[Cycles, _Parts]:
        """Count onto the last parts of the residue, and take more parts if those were too few."""
        taken = 2 + len(signal) // _PART_SIZE
        while True:
            older = parts[:-taken]
            recent = _joined(parts[-taken:])
            counter = CycleCounter(self._options, len(signal), recent)
            counter.add(signal, signal.origin)
            # A cycle needs three points of the stack. If the lowest three were never removed, then
            # the older parts could not have closed one.
            if not older or np.array_equal(counter.residue[INDICES][:3], recent[INDICES][:3]):
                cycles = counter.cycles()._replace(residue=np.empty(0, np.intp))
                return cycles, older + _in_parts(counter.residue)
            taken *= 2

    def pending(self, *, residue: ResidueRule = "half") -> Cycles:
        """Return the other cycles, as they would be if the record ended here. Changes nothing.

        Parameters
        ----------
        residue : {"half", "repeat", "keep"}
            As in `rainflow`.

        Returns
        -------
        Cycles
            Its `residue` has the indices of the samples that have closed no cycle so far.
        """
        check_choice("residue", residue, RESIDUE_RULES)
        with self._lock:
            points = _joined(self._state.kept)
        return CycleCounter(self._options, len(points[VALUES]), points).cycles(residue)


def _joined(parts: _Parts) -> Points:
    values, indices = zip(NO_POINTS, *parts, strict=True)
    return np.concatenate(values), np.concatenate(indices)


def _in_parts(points: Points) -> _Parts:
    values, indices = points
    return tuple(
        (values[start : start + _PART_SIZE].copy(), indices[start : start + _PART_SIZE].copy())
        for start in range(0, len(values), _PART_SIZE)
    )
