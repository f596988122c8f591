"""Checks of the keyword options."""

import operator
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from .limits import TIME_SPANS, as_number, brief_repr
from .units import in_one_unit

# The types of options. NumPy's scalars serve as well as Python's.
Bool = bool | np.bool_
Int = int | np.integer
Float = float | np.floating | np.integer
NanPolicy = Literal["raise", "omit", "split"]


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


class Options:
    """The options of `diagram`, checked. Other functions leave some at their defaults.

    `x` is the signal as the user gave it, whose unit `min_persistence` may carry.
    """

    periodic: bool
    superlevel: bool
    min_persistence: float
    essential: bool
    sort: bool
    workers: int
    dimension: int
    top: int | None

    def __init__(
        self,
        x: Any = None,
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
            periodic, superlevel = as_flag("periodic", periodic), as_flag("superlevel", superlevel)
            essential, sort = as_flag("essential", essential), as_flag("sort", sort)
        if not (int is type(workers) is type(dimension)):
            workers, dimension = as_integer("workers", workers), as_integer("dimension", dimension)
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
            top, sort = as_count("top", top, 0), True
        self.periodic = periodic
        self.superlevel = superlevel
        self.min_persistence = min_persistence
        self.essential = essential
        self.sort = sort
        self.nan_policy = nan_policy
        self.workers = workers
        self.dimension = dimension
        self.top = top

    def but(self, **changes: Any) -> "Options":
        """A copy with some options changed, to values that need no check."""
        changed = object.__new__(Options)
        changed.__dict__ = vars(self) | changes
        return changed

    def named(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}
