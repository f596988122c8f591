"""How any container of real numbers becomes a `Signal`.

`np.asarray` would lose the mask of some containers and round the integers of others, so `unwrap`
takes them apart by what they can do.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Number, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .columns import as_arrow, decoded, holds_lists
from .options import SMALLEST_ROUNDED, brief_repr
from .protocols import (
    columns_of,
    defines,
    is_list_like,
    is_stored,
    method,
    own_mask,
    traits_of,
    without_wrappers,
)
from .signal import FLOAT64, INT64, Signal, check_shape, fits_float, float_type
from .units import in_one_unit, unit_of

USE_DIAGRAMS = "; use diagrams() for several signals"

_Unwrapped = tuple[NDArray, NDArray | None]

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


def unwrap(x: Any, name: str, advice: str = "") -> _Unwrapped:
    """The samples of a container of any shape, unrounded, and its mask if it has one.

    `advice` ends the error for rows of different lengths.
    """
    if type(x) is np.ndarray:
        return x, None
    if isinstance(x, (list, tuple)):
        return _from_sequence(x, name, advice)
    if isinstance(x, np.ma.MaskedArray):
        return np.asarray(x.data), (None if x.mask is np.ma.nomask else np.asarray(x.mask))

    if is_plain_pandas(x):
        return x.to_numpy(), None
    traits = traits_of(x)
    if traits.is_polars_series:
        return _from_polars(x, name)
    if (array := as_arrow(x)) is not None:
        return _from_arrow(array)
    if traits.is_sparse:
        raise TypeError(f"{name} is sparse, but signals must be dense; use {name}.toarray()")
    if traits.has_magnitude or traits.is_arrow_scalar:
        return unwrap(without_wrappers(x), name, advice)
    if traits.is_labelled:
        return unwrap(x.data, name, advice)
    if traits.is_task_graph:
        return unwrap(x.compute(), name, advice)
    if traits.is_table:
        return _from_columns(list(columns_of(x)), np.shape(x), name)
    if (find_nulls := method(x, "isna", "is_null")) is not None:
        return _from_nullable(x, np.asarray(find_nulls(), bool))
    if is_list_like(x):
        return _from_sequence(list(x), name, advice)
    return _from_array(x)


def _from_sequence(items: Sequence[Any], name: str, advice: str = "") -> _Unwrapped:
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


def _stacked_rows(rows: list[_Unwrapped], name: str, advice: str = "") -> _Unwrapped:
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


def is_plain_pandas(x: Any) -> bool:
    """Whether `x` is a pandas object with one NumPy type, so that nothing needs converting."""
    traits = traits_of(x)
    if not traits.is_pandas:
        return False
    if not traits.is_table:
        return isinstance(x.dtype, np.dtype)
    types = set(x.dtypes)
    return len(types) == 1 and isinstance(types.pop(), np.dtype)


def _from_columns(columns: list[Any], shape: tuple[int, ...], name: str) -> _Unwrapped:
    if not columns:
        return np.empty(shape), None
    values, mask = _stacked_rows([unwrap(column, name) for column in columns], name)
    return values.swapaxes(0, 1), None if mask is None else mask.swapaxes(0, 1)


def _from_polars(column: Any, name: str) -> _Unwrapped:
    if column.null_count():
        present = _from_polars(column.drop_nulls(), name)
        return with_nulls_masked(present, column.is_null().to_numpy())
    if "Int128" in str(column.dtype):  # NumPy has no such type.
        return _from_sequence(list(column), name)
    values = column.to_numpy()
    if values.ndim > 1 and (values != values).any():  # These rows may have nulls of their own.
        return _from_sequence(list(column), name)
    return values, None


def _from_arrow(array: Any) -> _Unwrapped:
    array = decoded(array)
    if array.null_count:
        return with_nulls_masked(_from_arrow(array.drop_null()), np.asarray(array.is_null()))
    if holds_lists(array):  # The rows stay Arrow's scalars, since they may have nulls of their own.
        return np.fromiter(array, object, len(array)), None
    return np.asarray(array), None


def _from_nullable(column: Any, nulls: NDArray) -> _Unwrapped:
    """A column of pandas with a type of its own, or one that behaves like it."""
    drop_nulls = method(column, "dropna", "drop_nulls", "drop_null")
    if drop_nulls is None or not nulls.any():
        return _in_plain_type(column), None
    return with_nulls_masked((_in_plain_type(drop_nulls()), None), nulls)


def _in_plain_type(column: Any) -> NDArray:
    plain = getattr(getattr(column, "dtype", None), "numpy_dtype", None)
    is_real = plain is not None and plain.kind in "biuf"
    return np.asarray(column, plain if is_real else None)


def with_nulls_masked(present: _Unwrapped, nulls: NDArray) -> _Unwrapped:
    """A whole column, from its rows that are not null.

    Those are converted on their own, since nulls would turn a column's integers into floats.
    """
    rows, inner_mask = present
    values = np.zeros((len(nulls), *rows.shape[1:]), rows.dtype)
    mask = np.ones(values.shape, bool)
    values[~nulls] = rows
    mask[~nulls] = False if inner_mask is None else inner_mask
    return values, mask


def _from_array(x: Any) -> _Unwrapped:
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


def take_one_field(fields: Iterable[Any]) -> str:
    """How an error ends if the samples are records with these fields."""
    return f". Take the one field that holds the samples: {' or '.join(map(repr, fields))}"
