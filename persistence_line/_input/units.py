"""Units, as those of Astropy and Pint. We compare them, and never convert."""

from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np

from .protocols import defines, traits_of, without_wrappers


def unit_of(x: Any) -> Any:
    """The unit of an array or a number, or of the first item of a list. None if there is none."""
    if type(x) is np.ndarray:  # The common case skips the slow tests.
        return None
    if isinstance(x, (list, tuple)):
        return unit_of(x[0]) if x else None
    if traits_of(x).is_labelled:
        return unit_of(x[(slice(0),) * x.ndim].data)  # An empty slice loads nothing from a file.
    for name in ("units", "unit"):
        if defines(x, name) or name in getattr(x, "__dict__", ()):
            unit = getattr(x, name)
            # What a file holds is only a label. So is the resolution of dates.
            is_label = isinstance(unit, (str, bytes, Number, np.generic, np.ndarray, list))
            return None if is_label else unit
    return None


def common_unit(name: str, unit: Any, other_name: str, other: Any) -> Any:
    """The unit that both have, or that one has if the other is None."""
    if unit is None or other is None:
        return other if unit is None else unit
    with suppress(ValueError):  # Pint cannot compare units of two registries, but by their names.
        if str(unit) == str(other) or unit == other:
            return unit
    first, second = (str(each) or "no dimension" for each in (unit, other))
    raise ValueError(
        f"the units differ: {first} for {name}, but {second} for {other_name}; convert to one"
    )


def in_one_unit(owner: str, x: Any, **others: Any) -> list[Any]:
    """Check that `x` and the other arguments do not differ in their units, and return the others.

    Each may be a pair, such as (low, high). If `x` has a unit, they are returned without theirs.
    Otherwise they keep it, so that a single number with a unit is refused later.
    """
    found = [(name, unit) for name, value in others.items() for unit in _units_in(value)]
    own = [(owner, unit) for unit in _units_in(x)] if found else []
    named = own + found
    for name, unit in named:
        first_name, first_unit = named[0]
        common_unit(first_name, first_unit, name, unit)
    return [_without_unit(value) if own else value for value in others.values()]


def _units_in(value: Any) -> list[Any]:
    is_list = isinstance(value, (list, tuple))
    items = value if is_list and (len(value) == 2 or unit_of(value) is not None) else [value]
    return [unit for unit in map(unit_of, items) if unit is not None]


def _without_unit(value: Any) -> Any:
    if isinstance(value, (list, tuple)):
        return tuple(map(_without_unit, value)) if len(value) == 2 else value
    if unit_of(value) is None:
        return value
    bare = without_wrappers(value.data if traits_of(value).is_labelled else value)
    return bare.value if defines(bare, "to_value") else bare  # The first is Astropy's.
