"""Samples that are Python objects, as numbers that compare exactly."""

import math
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .limits import brief_repr
from .signal import FLOAT64, fits_float
from .unwrapping import bare_scalars, is_sequence


def from_objects(
    values: NDArray, mask: NDArray | None, name: str, advice: str
) -> tuple[NDArray, NDArray]:
    """Python objects in the first machine type that holds them all, else as exact fractions."""
    items = values if mask is None else np.where(mask, math.nan, values)
    for index, item in enumerate(items):
        if is_sequence(item):
            raise ValueError(f"{name}[{index}] is a sequence, not a sample{advice}")
    scalars, mask = bare_scalars(items, name)
    numbers = [_exact_number(scalar, name, index) for index, scalar in enumerate(scalars)]
    mask |= np.array([number != number for number in numbers], bool)
    numbers = [0 if absent else number for number, absent in zip(numbers, mask, strict=True)]
    if all(map(fits_float, numbers)):
        return np.array(numbers, FLOAT64), mask
    if all(isinstance(number, int) for number in numbers):
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= min(numbers) and max(numbers) <= np.iinfo(dtype).max:
                return np.array(numbers, dtype), mask
    return np.array([v if abs(v) == math.inf else Fraction(v) for v in numbers], object), mask


def _exact_number(value: Any, name: str, index: int) -> Any:
    """`value` as an int, float or Fraction, which Python compares exactly."""
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        value = value.item()
    if isinstance(value, (int, float, Fraction)):
        return value
    if isinstance(value, (Decimal, np.longdouble)):
        is_finite = value == value and abs(value) != math.inf
        return Fraction(*value.as_integer_ratio()) if is_finite else float(value)
    if value is getattr(sys.modules.get("pandas"), "NA", math.nan):
        return math.nan
    raise TypeError(f"samples must be real numbers; {name}[{index}] is {brief_repr(value)}")
