"""How any container of real numbers becomes a `Signal`.

`np.asarray` would lose the mask of some containers and round the integers of others, so `unwrap`
takes apart those that it knows. Any other goes through NumPy.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Number, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .columns import (
    Unwrapped,
    depth_of_lists,
    lists_of,
    rows_of,
    take_one_field,
    type_of,
    values_of,
)
from .options import DATES, SMALLEST_ROUNDED, TIME_SPANS, brief_repr
from .protocols import (
    columns_of,
    defines,
    is_list_like,
    is_stored,
    own_mask,
    traits_of,
    without_wrappers,
)
from .signal import FLOAT64, INT64, Signal, check_shape, fits_float, float_type
from .units import in_one_unit, unit_of

USE_DIAGRAMS = "; use diagrams() for several signals"

_BARE_SCALARS = (Number, np.generic, str, bytes, type(None))  # These have nothing inside to unwrap.
_FLOAT_TYPES = {float, np.float64}


def as_signal(x: Any, name: str = "x", origin: int = 0, advice: str = "") -> Signal:
    """Check the type and shape of `x`. An array is not copied, and its samples are not read.

    `advice`, such as USE_DIAGRAMS, ends the error if `x` holds several signals.
    """
    if type(x) is np.ndarray and x.ndim == 1 and not x.dtype.hasobject:
        return Signal(x, name=name, origin=origin)
    values, mask = unwrap(x, name, advice)
    if values.dtype.kind == "O":
        if values.ndim == 0 and not isinstance(values.item(), Real):
            raise TypeError(f"{name} must be an array of real numbers; got {type(x).__name__}")
        check_shape(values.shape, name, advice)
        values, mask = _from_objects(values, mask, name, advice)
    signal = Signal(values, mask, name, origin)
    check_shape(values.shape, name, advice)
    return signal


def as_two_signals(name: str, x: Any, other_name: str, other: Any) -> tuple[Signal, Signal]:
    """Two signals that are compared sample by sample, and so need one length and one unit."""
    first = as_signal(x, name)
    second = as_signal(other, other_name)
    if len(first.values) != len(second.values):
        raise ValueError(
            f"{name} and {other_name} must have the same length; got {len(first)} and {len(second)}"
        )
    if type(other) is not np.ndarray:  # The common case skips the slow tests.
        in_one_unit(name, x, **{other_name: other})
    return first, second


def as_ends(diagram: Any, name: str) -> Signal:
    """The births and deaths of a diagram, in turn."""
    values, mask = unwrap(diagram, name)
    if values.dtype.hasobject and values.ndim == 1:  # It has an array for each bar, as in pandas.
        values, mask = unwrap(list(values), name)
    if values.shape[1:] != (2,) and values.size:
        raise ValueError(f"{name} must have shape (k, 2), a row for each bar; got {values.shape}")
    ends = values.ravel() if mask is None else np.ma.array(values, mask=mask).ravel()
    return as_signal(ends, f"{name}.flat")


def unwrap(x: Any, name: str, advice: str = "") -> Unwrapped:
    """The samples of a container of any shape, unrounded, and its mask if it has one.

    `advice` ends the error for rows of different lengths.
    """
    if type(x) is np.ndarray:
        return x, None
    if isinstance(x, (list, tuple)):
        return _from_sequence(x, name, advice)
    if isinstance(x, np.ma.MaskedArray):
        return np.asarray(x.data), (None if x.mask is np.ma.nomask else np.asarray(x.mask))

    traits = traits_of(x)
    if traits.is_column:
        kind = type_of(x)
        if depth_of_lists(kind, name):
            return rows_of(lists_of(x), name, advice)
        return values_of(x, kind)
    if traits.is_arrow_scalar:
        return unwrap(inside_scalar(x, name), name, advice)
    if traits.is_sparse:
        raise TypeError(f"{name} is sparse, but signals must be dense; use {name}.toarray()")
    if traits.has_magnitude or traits.is_narwhals:
        return unwrap(without_wrappers(x), name, advice)
    if traits.is_labelled:
        return unwrap(x.data, name, advice)
    if traits.is_task_graph:
        return unwrap(x.compute(), name, advice)
    if traits.is_table:
        return _from_table(x, name)
    if is_list_like(x):
        return _from_sequence(list(x), name, advice)
    return _from_array(x)


def _from_sequence(items: Sequence[Any], name: str, advice: str = "") -> Unwrapped:
    types = set(map(type, items))
    if types <= _FLOAT_TYPES:
        return np.fromiter(items, FLOAT64, len(items)), None
    if types == {int}:
        with suppress(OverflowError):
            return np.fromiter(items, INT64, len(items)), None
    mask = None
    if not all(issubclass(kind, _BARE_SCALARS) for kind in types):
        if any(is_sequence(item) for item in items):
            return _stacked_rows([unwrap(item, name, advice) for item in items], name, advice)
        items, mask = _bare_scalars(items, name)
    values = np.asarray(items)
    # NumPy picks a float type for a mix of integers and floats, and rounds the large integers.
    if values.dtype == FLOAT64 and _has_large(values):
        values = np.array(items, object)
    return values, mask


def _stacked_rows(rows: list[Unwrapped], name: str, advice: str = "") -> Unwrapped:
    """Rows of one shape, in a type that holds them all."""
    arrays = [values for values, _ in rows]
    if len({values.shape for values in arrays}) > 1:
        raise ValueError(f"{name} has no regular shape{advice}")
    types = {values.dtype for values in arrays}
    for dtype in types:
        float_type(dtype, name)  # dates would pass for integers once they are objects
    common = np.result_type(*types)
    if common == FLOAT64 and any(_has_large(a) for a in arrays if a.dtype.kind in "iu"):
        common = np.dtype(object)
    table = np.stack([values.astype(common, copy=False) for values in arrays])
    if all(mask is None for _, mask in rows):
        return table, None
    complete = np.zeros(arrays[0].shape, bool)
    return table, np.stack([complete if mask is None else mask for _, mask in rows])


def _has_large(values: NDArray) -> bool:
    """Whether a finite value is so large that float64 skips integers around it."""
    sizes = np.abs(values, dtype=FLOAT64)
    return bool(np.count_nonzero((sizes >= SMALLEST_ROUNDED) & (sizes < np.inf)))


def _bare_scalars(items: Sequence[Any] | NDArray, name: str) -> tuple[list[Any], NDArray]:
    """Scalars without their masks and units, and which of them are masked."""
    scalars = list(items)
    mask = np.zeros(len(items), bool)
    units = set()
    for index, item in enumerate(items):
        if not isinstance(item, _BARE_SCALARS):
            value, masked = unwrap(item, name)
            mask[index] = bool(masked)
            # With False in place of a masked item, NumPy keeps the type of the rest.
            scalars[index] = False if masked else value[()]
            if not masked:
                units.add(unit_of(item))
    if len(units - {None}) > 1:
        found = ", ".join(sorted(map(str, units - {None})))
        raise ValueError(f"{name} mixes units ({found}); convert its samples to one")
    return scalars, mask


def inside_scalar(scalar: Any, name: str) -> Any:
    """The number or date in a scalar of Arrow, or the column in one that is a list."""
    bare = without_wrappers(scalar)
    if not isinstance(bare, DATES + TIME_SPANS):
        is_list = depth_of_lists(scalar.type, name, deepest=2) > 0
        if is_list and bare is np.ma.masked:
            raise ValueError(f"{name} is missing, since it is a null row of a column of lists")
    return bare


def _from_table(table: Any, name: str) -> Unwrapped:
    if traits_of(table).is_pandas_table:
        types = set(table.dtypes)
        if len(types) == 1 and isinstance(types.pop(), np.dtype):  # Nothing needs converting.
            return table.to_numpy(), None
    columns = [unwrap(column, name) for column in columns_of(table)]
    if any(values.ndim > 1 for values, _ in columns):
        raise TypeError(f"{name} is a table with a column of lists; pass that column alone")
    if not columns:
        return np.empty(np.shape(table)), None
    values, mask = _stacked_rows(columns, name)
    return values.swapaxes(0, 1), None if mask is None else mask.swapaxes(0, 1)


def _from_array(x: Any) -> Unwrapped:
    values = np.asanyarray(x[:] if is_stored(x) and x.shape else x)
    mask = own_mask(values if defines(values, "mask") else x)
    return np.asarray(values), None if mask is None else np.broadcast_to(mask != 0, values.shape)


def is_sequence(item: Any) -> bool:
    if isinstance(item, (*_BARE_SCALARS, Mapping, Set)):
        return False
    bare = without_wrappers(item)
    shape = getattr(bare, "shape", None)
    return defines(bare, "__len__") if shape is None else len(shape) > 0


def _from_objects(
    values: NDArray, mask: NDArray | None, name: str, advice: str
) -> tuple[NDArray, NDArray]:
    """Python objects in the first machine type that holds them all, else as exact fractions."""
    items = values if mask is None else np.where(mask, math.nan, values)
    for index, item in enumerate(items):
        if is_sequence(item):
            raise ValueError(f"{name}[{index}] is a sequence, not a sample{advice}")
    scalars, mask = _bare_scalars(items, name)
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
    advice = take_one_field(value) if isinstance(value, Mapping) else ""
    raise TypeError(f"samples must be real numbers; {name}[{index}] is {brief_repr(value)}{advice}")
