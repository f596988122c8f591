"""Checks of the options of `find_peaks` and `peak_widths`."""

from typing import Any

from .._input.containers import as_signal
from .._input.limits import as_limits, as_number, low_and_high
from .._input.signal import Signal, require_length
from .._input.time_axis import TimeAxis

# (low, high). Each is a float for all samples, or a `Signal` with a value for each sample.
Limits = tuple[Any, Any]


def as_sample_limits(name: str, value: Any, count: int) -> Limits:
    """As `as_limits`, but either limit may have a value for each of `count` samples."""
    if type(value) in (int, float):  # The common case skips the slow tests.
        return as_limits(name, value)
    given = low_and_high(value)
    arrays = [_for_each_sample(name, limit, count) for limit in given]
    numbers = [limit if array is None else None for limit, array in zip(given, arrays, strict=True)]
    low, high = as_limits(name, tuple(numbers))
    return low if arrays[0] is None else arrays[0], high if arrays[1] is None else arrays[1]


def _for_each_sample(name: str, limit: Any, count: int) -> Signal | None:
    """The checked `limit` if it is an array, or else None."""
    if not (isinstance(limit, list) or len(getattr(limit, "shape", ()))):
        return None
    signal = as_signal(limit, name)
    require_length(f"{name}, unless it is a number or (low, high),", len(signal), count)
    signal.require_floats(hint=False)
    return signal


def as_distance(value: Any, axis: TimeAxis | None) -> Any:
    """`distance` as an unrounded number of samples, or else as a length of the axis."""
    if axis is not None:
        if (distance := axis.as_length("distance", value)) <= 0:
            raise ValueError(f"distance must be positive; got {value!r}")
        return distance
    distance = value if type(value) is int else _in_samples("distance", value)
    if distance < 1:
        raise ValueError(f"distance must be 1 or more; got {value!r}")
    return distance


def as_width_limits(value: Any, axis: TimeAxis | None) -> tuple[float, float]:
    """The limits as numbers of samples, or else as lengths of the axis."""
    if axis is not None:
        low, high = as_limits("width", value, axis.as_length)
        return low - axis.allowance, high + axis.allowance
    if type(value) in (int, float):  # The common case skips the slow tests.
        return as_limits("width", value)
    return as_limits("width", value, _in_samples)


def _in_samples(name: str, value: Any, expected: str = "a real number") -> Any:
    return as_number(name, value, expected + " (in samples, since time= is not given)")
