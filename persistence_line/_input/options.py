"""Checks of the keyword options: flags, counts, and the numbers and limits that select bars."""

import datetime
import math
import operator
import sys
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any, Literal, TypedDict

import numpy as np

from .units import in_one_unit

# The types of options. NumPy's scalars serve as well as Python's.
Bool = bool | np.bool_
Int = int | np.integer
Float = float | np.floating | np.integer
NanPolicy = Literal["raise", "omit", "split"]

TIME_SPANS = (np.timedelta64, datetime.timedelta)  # Those of pandas derive from the latter.
DATES = (np.datetime64, datetime.date)

_LONGEST_REPR = 80  # characters
_END_OF_REPR = 15  # A longer one keeps this many of its last characters.
SMALLEST_ROUNDED = 2.0**53  # From here on, float64 skips integers.


class StreamKeywords(TypedDict, total=False):
    """The options that the overloads for `return_indices` share, for type checkers."""

    periodic: Bool
    superlevel: Bool
    min_persistence: Float
    nan_policy: NanPolicy


class Keywords(StreamKeywords, total=False):
    dimension: Int
    essential: Bool
    sort: Bool
    workers: Int


class Options:
    """The options of `diagram`, checked. Other functions leave some at their defaults.

    `x` is the signal as the user gave it, whose unit `min_persistence` may carry.
    """

    def __init__(
        self,
        x: Any = None,
        *,
        periodic: Any = False,
        superlevel: Any = False,
        min_persistence: Any = 0,
        essential: Any = True,
        sort: Any = False,
        nan_policy: NanPolicy = "raise",
        workers: Any = 1,
        dimension: Any = 0,
        top: Any = None,
    ) -> None:
        # Testing the types first spares the common case these calls, which a short signal notices.
        if not (bool is type(periodic) is type(superlevel) is type(essential) is type(sort)):
            periodic = as_flag("periodic", periodic)
            superlevel = as_flag("superlevel", superlevel)
            essential = as_flag("essential", essential)
            sort = as_flag("sort", sort)
        if not (int is type(workers) is type(dimension)):
            workers = as_integer("workers", workers)
            dimension = as_integer("dimension", dimension)
        if type(min_persistence) not in (int, float):
            (min_persistence,) = in_one_unit("the signal", x, min_persistence=min_persistence)
            min_persistence = as_number("min_persistence", min_persistence)
        if not min_persistence >= 0:
            raise ValueError(
                f"min_persistence must be 0 or more; got {brief_repr(min_persistence)}"
            )
        if workers < 1 and workers != -1:
            raise ValueError(f"workers must be positive, or -1 for every core; got {workers}")
        if dimension not in (0, 1):
            raise ValueError(f"dimension must be 0 or 1; got {dimension}")
        if type(nan_policy) is not str or nan_policy != "raise":
            check_choice("nan_policy", nan_policy, ("raise", "omit", "split"))
        if top is not None:
            top = as_count("top", top, least=0)
            sort = True
        self.periodic: bool = periodic
        self.superlevel: bool = superlevel
        self.min_persistence: float = min_persistence
        self.essential: bool = essential
        self.sort: bool = sort
        self.nan_policy = nan_policy
        self.workers: int = workers
        self.dimension: int = dimension
        self.top: int | None = top

    def but(self, **changes: Any) -> "Options":
        """A copy with some options changed, to values that need no check."""
        changed = object.__new__(Options)
        changed.__dict__ = vars(self) | changes
        return changed

    def named(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not (isinstance(value, str) and value in choices):
        known = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {known}; got {brief_repr(value)}")


def as_flag(name: str, value: Any) -> bool:
    is_integer = isinstance(value, (int, np.bool_, np.integer))  # NumPy's time spans are too.
    if is_integer and not isinstance(value, TIME_SPANS) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} must be True or False; got {brief_repr(value)}")


def as_integer(name: str, value: Any) -> int:
    if not isinstance(value, (bool, np.bool_)):
        with suppress(TypeError):
            return operator.index(value)
    raise TypeError(f"{name} must be an integer; got {brief_repr(value)}")


def as_count(name: str, value: Any, least: int) -> int:
    count = as_integer(name, value)
    if count < least:
        raise ValueError(f"{name} must be {least} or more; got {count}")
    return count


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


def as_share(name: str, value: Any, with_ends: bool = True) -> float:
    """A number between 0 and 1, which may be one of these only `with_ends`."""
    share = value if type(value) is float else as_number(name, value)
    if not (0 <= share <= 1 if with_ends else 0 < share < 1):
        allowed = "from 0 to 1" if with_ends else "above 0 and below 1"
        raise ValueError(f"{name} must be {allowed}; got {value!r}")
    return float(share)


def as_limits(name: str, value: Any, read: Callable[..., Any] = as_number) -> tuple[float, float]:
    """A number or (low, high), with None for no limit, as inclusive float limits.

    `read` checks each of the two, as `as_number` does.
    """
    if type(value) in (int, float) and read is as_number and abs(value) < SMALLEST_ROUNDED:
        return float(value), math.inf  # The common case skips the slow tests.
    low, high = low_and_high(value)
    expected = "a number or (low, high)"
    low = -math.inf if low is None else read(name, low, expected)
    high = math.inf if high is None else read(name, high, expected)
    if low > high:
        raise ValueError(f"{name} must be (low, high) with low <= high; got {brief_repr(value)}")
    return -round_down(-low), round_down(high)


def low_and_high(value: Any) -> tuple[Any, Any]:
    """The two items of `value` if it has two, or else `value` as the low one. Unchecked."""
    is_pair = isinstance(value, (tuple, list)) and len(value) == 2
    if is_pair or getattr(value, "shape", None) == (2,):
        low, high = value
        return low, high
    return value, None


def round_down(number: Any) -> float:
    """The largest float that is not above `number`, so that `<=` and `>` stay exact."""
    if type(number) is float or abs(number) == math.inf:
        return float(number)
    rounded = float(max(-sys.float_info.max, min(number, sys.float_info.max)))
    return math.nextafter(rounded, -math.inf) if rounded > number else rounded


def brief_repr(value: Any) -> str:
    """How an error message shows what the user passed: on one line, and cut if it is long."""
    text = " ".join(repr(value).split())
    if len(text) <= _LONGEST_REPR:
        return text
    end = f" ... {text[-_END_OF_REPR:]}"
    return text[: _LONGEST_REPR - len(end)] + end
