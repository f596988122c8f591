"""Checks of the numbers and intervals that select bars and peaks."""

import math
import sys
from numbers import Real
from typing import Any

import numpy as np

Limits = float | tuple[float | None, float | None]


def as_number(name: str, value: Any, expected: str = "a real number") -> Any:
    """A Python number that is not NaN, unrounded."""
    if type(value) not in (int, float):  # skips the slow tests in the common case
        if isinstance(value, (np.generic, np.ndarray)) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real):
            raise TypeError(f"{name} must be {expected}; got {value!r}")
    if value != value:
        raise ValueError(f"{name} must not be NaN")
    return value


def round_down(number: Any) -> float:
    """The largest float that is not above `number`, so that `<=` and `>` stay exact."""
    if type(number) is float or abs(number) == math.inf:
        return float(number)
    rounded = float(max(-sys.float_info.max, min(number, sys.float_info.max)))
    return math.nextafter(rounded, -math.inf) if rounded > number else rounded


def as_limits(name: str, value: Any) -> tuple[float, float]:
    """A number or (low, high), with None for no limit, as inclusive float limits."""
    if type(value) in (int, float) and abs(value) < 2**53:  # a short signal has microseconds
        return float(value), math.inf
    is_pair = isinstance(value, (tuple, list)) and len(value) == 2
    low, high = value if is_pair or getattr(value, "shape", None) == (2,) else (value, None)
    expected = "a number or (low, high)"
    low = -math.inf if low is None else as_number(name, low, expected)
    high = math.inf if high is None else as_number(name, high, expected)
    if low > high:
        raise ValueError(f"{name} must be (low, high) with low <= high; got {value!r}")
    return -round_down(-low), round_down(high)
