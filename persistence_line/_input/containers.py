"""The one door for samples: any container of real numbers becomes a `Signal` or a `Source`."""

from numbers import Real
from typing import Any

import numpy as np

from .objects import from_objects
from .protocols import is_stored, without_wrappers
from .signal import Signal, check_shape
from .stored import StoredSignal, can_read_in_parts
from .units import in_one_unit
from .unwrapping import unwrap

__all__ = ["USE_DIAGRAMS", "as_signal", "as_source", "as_two_signals", "unwrap"]

USE_DIAGRAMS = "; use diagrams() for several signals"


def as_signal(x: Any, name: str = "x", origin: int = 0, advice: str = "") -> Signal:
    """Check the type and shape of `x`. An array is not copied, and its samples are not read.

    `advice`, such as USE_DIAGRAMS, ends the error if `x` holds several signals.
    """
    if type(x) is np.ndarray and x.ndim == 1 and not x.dtype.hasobject:
        return Signal(x, None, name, origin)
    values, mask = unwrap(x, name, advice)
    if values.dtype.kind == "O":
        if values.ndim == 0 and not isinstance(values.item(), Real):
            raise TypeError(f"{name} must be an array of real numbers; got {type(x).__name__}")
        check_shape(values.shape, name, advice)
        values, mask = from_objects(values, mask, name, advice)
    signal = Signal(values, mask, name, origin)
    check_shape(values.shape, name, advice)
    return signal


def as_source(x: Any, name: str = "x", advice: str = "") -> Signal | StoredSignal:
    """As `as_signal`, but an array on disk or in chunks stays there until a block is read."""
    if type(x) is np.ndarray and x.ndim == 1 and not x.dtype.hasobject:
        return Signal(x, None, name)
    if not isinstance(x, (np.ndarray, list)):
        x = without_wrappers(x)
        if is_stored(x):
            check_shape(x.shape, name, advice)
            if can_read_in_parts(x):
                return StoredSignal(x, name)
    return as_signal(x, name, 0, advice)


def as_two_signals(name: str, x: Any, other_name: str, other: Any) -> tuple[Signal, Signal]:
    """Two signals that are compared sample by sample, and so need one length and one unit."""
    first, second = as_signal(x, name), as_signal(other, other_name)
    if len(first.values) != len(second.values):
        raise ValueError(
            f"{name} and {other_name} must have the same length; got {len(first)} and {len(second)}"
        )
    if type(other) is not np.ndarray:  # The common case skips the slow tests.
        in_one_unit(name, x, **{other_name: other})
    return first, second
