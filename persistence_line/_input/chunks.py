"""What the three streams share: taking one chunk at a time."""

import threading
from numbers import Number
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .containers import as_signal
from .protocols import without_wrappers
from .signal import Signal
from .units import common_unit, unit_of

Kept = TypeVar("Kept")


class _State(NamedTuple):
    """What a stream has kept of its past, how many samples that were, and their unit if any."""

    kept: Any
    length: int
    unit: Any


class BaseStream(Generic[Kept]):
    """The lock, the undoing and the pickling of a stream. A subclass says what it keeps.

    An update makes a new state and leaves the old one valid, so undoing it takes one assignment.
    The one exception is a subclass that calls `_give_up_undoing`, to save copying a large state.
    """

    def __init__(self, kept: Kept, **arguments: Any) -> None:
        self._arguments = arguments
        self._lock = threading.RLock()
        self._state = _State(kept, length=0, unit=None)

    def _advance(self, kept: Kept, chunk: Signal) -> tuple[Any, Kept]:
        """The result for a chunk, whose `origin` is its first index, and what to keep after it."""
        raise NotImplementedError

    def _copy(self, kept: Kept) -> Kept:
        """What another stream can go on from, without writing to anything that this one reads."""
        return kept

    def _update(self, chunk: Any) -> Any:
        after = fallback = None
        try:
            with self._lock:
                kept, length, unit = self._intact_state()
                if type(chunk) is not np.ndarray or not chunk.ndim:
                    unit = common_unit("the earlier chunks", unit, "this chunk", unit_of(chunk))
                    chunk = [chunk] if _is_one_number(chunk) else chunk
                signal = as_signal(chunk, "stream", origin=length)
                result, kept = self._advance(kept, signal)
                fallback = self._state
                after = _State(kept, length + len(signal), unit)
                self._state = after
            return result
        except BaseException:
            with self._lock:
                if fallback and self._state is after:  # The caller will never get the result.
                    self._state = fallback
            raise

    def _give_up_undoing(self) -> None:
        """Call this before overwriting what was kept. If the update then fails, all is lost."""
        self._state = self._state._replace(kept=None)

    def _intact_state(self) -> _State:
        if self._state.kept is None:
            raise RuntimeError(
                "this stream lost its state when an earlier update() was interrupted or ran out of "
                "memory while it joined a chunk; start a new stream"
            )
        return self._state

    def __repr__(self) -> str:
        return describe(self, self._arguments, self._state.length)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = self._intact_state()
            state = state._replace(kept=self._copy(state.kept))
            return vars(self) | {"_state": state, "_lock": None}  # A lock cannot be pickled.

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes, _lock=threading.RLock())
        # The arrays of a pickle may be read-only, as from a cluster.
        self._state = self._state._replace(kept=self._copy(self._state.kept))


def describe(holder: Any, arguments: dict[str, Any], length: int) -> str:
    """The `repr` of an object that was made with these arguments, and has taken samples."""
    options = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
    samples = "sample" if length == 1 else "samples"
    return f"<{type(holder).__name__}({options}) of {length:,} {samples}>"


def _is_one_number(chunk: Any) -> bool:
    bare = without_wrappers(chunk)
    return isinstance(bare, Number) or getattr(bare, "shape", None) == ()
