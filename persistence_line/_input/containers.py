"""The one door for samples: any container of real numbers becomes a `Signal`."""

import math
import sys
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .signal import FLOAT64, Signal, check_shape, fits_float


def as_signal(x: Any, name: str = "x", origin: int = 0) -> Signal:
    """Check the type and shape of `x`. An array is not copied, and its samples are not read."""
    values, mask = (x, None) if type(x) is np.ndarray else unwrap(x, name)
    if values.dtype.kind == "O":
        if values.ndim == 0 and not isinstance(values.item(), Real):
            raise TypeError(f"{name} must be an array of real numbers; got {type(x).__name__}")
        check_shape(values.shape, name)
        values, mask = _from_objects(values, mask, name)
    signal = Signal(values, mask, name, origin)
    if values.ndim != 1:
        check_shape(values.shape, name)
    return signal


def unwrap(x: Any, name: str) -> tuple[NDArray, NDArray | None]:
    """The samples of a container of any shape, unrounded, and its mask if it has one."""
    if hasattr(x, "__dask_graph__"):  # np.asarray would drop the masks of its chunks
        x = x.compute()
    if isinstance(x, np.ma.MaskedArray):
        return np.asarray(x.data), (None if x.mask is np.ma.nomask else np.asarray(x.mask))
    dtype = getattr(x, "dtype", None)
    if hasattr(x, "isna"):  # pandas
        if hasattr(x, "columns") and len(set(x.dtypes)) == 1:
            dtype = x.dtypes.iloc[0]
        plain = getattr(dtype, "numpy_dtype", None)  # nullable and Arrow types have one
        if plain is not None and plain.kind in "biuf":
            return x.to_numpy(dtype=plain, na_value=plain.type(0)), np.asarray(x.isna())
    try:
        values = np.asarray(x)
    except ValueError as error:
        raise ValueError(
            f"{name} has no regular shape; use diagrams() for signals of different lengths"
        ) from error
    # NumPy picks a float type for a mix of integers and floats, and rounds the large integers.
    guessed_type = values.dtype == FLOAT64 and getattr(dtype, "kind", None) != "f"
    if guessed_type and (np.isfinite(values) & (np.abs(values) >= 2.0**53)).any():
        values = np.asarray(x.astype(object) if hasattr(x, "astype") else x, dtype=object)
    return values, None


def _exact_number(value: Any, where: str) -> Any:
    """`value` as an int, float or Fraction, which Python compares exactly."""
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        value = value.item()
    if isinstance(value, (int, float, Fraction)):
        return value
    if isinstance(value, (Decimal, np.longdouble)):
        is_finite = value == value and abs(value) != math.inf
        return Fraction(*value.as_integer_ratio()) if is_finite else float(value)
    if isinstance(value, (list, tuple, np.ndarray)):
        raise ValueError(f"{where} is a sequence; use diagrams() for several signals")
    raise TypeError(f"samples must be real numbers; {where} is {value!r}")


def _from_objects(values: NDArray, mask: NDArray | None, name: str) -> tuple[NDArray, NDArray]:
    """Python objects in the first machine type that holds them all, else as exact fractions."""
    not_available = getattr(sys.modules.get("pandas"), "NA", np.ma.masked)
    mask = np.zeros(len(values), bool) if mask is None else mask.copy()
    numbers = []
    for index, value in enumerate(values):
        absent = mask[index] or value is not_available or value is np.ma.masked
        number = math.nan if absent else _exact_number(value, f"{name}[{index}]")
        mask[index] = number != number
        numbers.append(0 if mask[index] else number)
    if all(map(fits_float, numbers)):
        return np.array(numbers, FLOAT64), mask
    if all(isinstance(number, int) for number in numbers):
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= min(numbers) and max(numbers) <= np.iinfo(dtype).max:
                return np.array(numbers, dtype), mask
    return np.array([v if abs(v) == math.inf else Fraction(v) for v in numbers], object), mask
