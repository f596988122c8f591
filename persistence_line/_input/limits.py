"""Checks of the numbers and intervals that select bars and peaks."""

import datetime
import math
import sys
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

TIME_SPANS = (np.timedelta64, datetime.timedelta)  # Those of pandas derive from the latter.
DATES = (np.datetime64, datetime.date)

_LONGEST_REPR = 80  # characters


def brief_repr(value: Any) -> str:
    """How an error message shows what the user passed: on one line, and cut if it is long."""
    text = " ".join(repr(value).split())
    if len(text) <= _LONGEST_REPR:
        return text
    return f"{text[: _LONGEST_REPR - 20]} ... {text[-15:]}"


def as_number(name: str, value: Any, expected: str = "a real number") -> Any:
    """A Python number that is not NaN, unrounded."""
    if type(value) not in (int, float):  # The common case skips the slow tests.
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        # NumPy counts its time spans as integers, and turns nanosecond dates into them.
        if isinstance(value, TIME_SPANS + DATES):
            kind = "date" if isinstance(value, DATES) else "time span"
            raise TypeError(f"{name} must be {expected}; got the {kind} {value!r}")
        if isinstance(value, np.generic):
            value = value.item()
        if not isinstance(value, Real):
            raise TypeError(f"{name} must be {expected}; got {brief_repr(value)}")
    if value != value:
        raise ValueError(f"{name} must not be NaN")
    return value


def round_down(number: Any) -> float:
    """The largest float that is not above `number`, so that `<=` and `>` stay exact."""
    if type(number) is float or abs(number) == math.inf:
        return float(number)
    rounded = float(max(-sys.float_info.max, min(number, sys.float_info.max)))
    return math.nextafter(rounded, -math.inf) if rounded > number else rounded


def low_and_high(value: Any) -> tuple[Any, Any]:
    """The two items of `value` if it has two, or else `value` as the low one. Unchecked."""
    is_pair = isinstance(value, (tuple, list)) and len(value) == 2
    low, high = value if is_pair or getattr(value, "shape", None) == (2,) else (value, None)
    return low, high


def as_limits(name: str, value: Any, read: Callable[..., Any] = as_number) -> tuple[float, float]:
    """A number or (low, high), with None for no limit, as inclusive float limits.

    `read` checks each of the two, as `as_number` does.
    """
    if type(value) in (int, float) and read is as_number and abs(value) < 2**53:
        return float(value), math.inf  # The common case skips the slow tests.
    low, high = low_and_high(value)
    expected = "a number or (low, high)"
    low = -math.inf if low is None else read(name, low, expected)
    high = math.inf if high is None else read(name, high, expected)
    if low > high:
        raise ValueError(f"{name} must be (low, high) with low <= high; got {brief_repr(value)}")
    return -round_down(-low), round_down(high)


def as_share(name: str, value: Any, with_ends: bool = True) -> float:
    """A number between 0 and 1, which may be one of these only `with_ends`."""
    share = value if type(value) is float else as_number(name, value)
    if not (0 <= share <= 1 if with_ends else 0 < share < 1):
        allowed = "from 0 to 1" if with_ends else "above 0 and below 1"
        raise ValueError(f"{name} must be {allowed}; got {value!r}")
    return float(share)
