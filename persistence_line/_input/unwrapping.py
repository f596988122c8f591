"""The samples and the mask inside a container, where `np.asarray` would lose one or the other."""

from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .protocols import (
    columns_of,
    defines,
    is_labelled,
    is_list_like,
    is_stored,
    is_task_graph,
    method,
    own_mask,
    without_wrappers,
)
from .signal import FLOAT64, INT64, float_type
from .units import unit_of

Unwrapped = tuple[NDArray, NDArray | None]

_BARE = (Number, np.generic, str, bytes, type(None))  # with nothing inside to unwrap
_FLOATS = {float, np.float64}
_SMALLEST_ROUNDED = 2.0**53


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
    if defines(x, "isna") and _has_numpy_type(x):
        return np.asarray(x), None

    if defines(x, "toarray"):
        raise TypeError(f"{name} is sparse, but signals must be dense; use {name}.toarray()")

    x = without_wrappers(x)
    if is_labelled(x):
        return unwrap(x.data, name, advice)
    if is_task_graph(x):
        return unwrap(x.compute(), name, advice)
    if defines(x, "as_py"):  # an Arrow scalar, which may be a list
        inside = x.values if defines(x, "values") else x.as_py()
        return unwrap(np.ma.masked if inside is None else inside, name, advice)
    if (columns := columns_of(x)) is not None:
        return _from_columns(list(columns), np.shape(x), name)
    if (find_nulls := method(x, "isna", "is_null")) is not None:
        return _from_nullable(x, np.asarray(find_nulls(), bool), name)
    if is_list_like(x):
        return _from_sequence(list(x), name, advice)
    return _from_array(x, name)


def _has_numpy_type(x: Any) -> bool:
    """Whether all of a pandas object has one NumPy type, so that nothing needs converting."""
    types = set(x.dtypes) if defines(x, "columns") else {x.dtype}
    return len(types) == 1 and isinstance(types.pop(), np.dtype) and not is_task_graph(x)


def _from_array(x: Any, name: str) -> Unwrapped:
    values = np.asanyarray(x[:] if is_stored(x) and x.shape else x)
    mask = own_mask(values if defines(values, "mask") else x)
    return np.asarray(values), None if mask is None else np.broadcast_to(mask != 0, values.shape)


def _from_nullable(column: Any, nulls: NDArray, name: str) -> Unwrapped:
    """A column with nulls would turn its integers into floats: convert it without them."""
    drop_nulls = method(column, "dropna", "drop_nulls", "drop_null")
    if drop_nulls is None or not nulls.any():
        return _without_nulls(column, name)
    present, inner_mask = _without_nulls(drop_nulls(), name)
    values = np.zeros((len(nulls), *present.shape[1:]), present.dtype)
    mask = np.ones(values.shape, bool)
    values[~nulls] = present
    mask[~nulls] = False if inner_mask is None else inner_mask
    return values, mask


def _without_nulls(column: Any, name: str) -> Unwrapped:
    dtype = getattr(column, "dtype", None)
    plain = getattr(dtype, "numpy_dtype", None)
    if plain is not None and plain.kind in "biuf":
        return np.asarray(column, plain), None
    if "int128" in str(dtype).lower():  # NumPy has no such type
        return _from_sequence(list(column), name)
    values = np.asarray(column)
    if values.ndim > 1 and (values != values).any():  # rows, with nulls of their own
        return _from_sequence(list(column), name)
    return values, None


def _from_columns(columns: list[Any], shape: tuple[int, ...], name: str) -> Unwrapped:
    if not columns:
        return np.empty(shape), None
    values, mask = _stack([unwrap(column, name) for column in columns], name)
    return values.swapaxes(0, 1), None if mask is None else mask.swapaxes(0, 1)


def _from_sequence(items: Sequence[Any], name: str, advice: str = "") -> Unwrapped:
    types = set(map(type, items))
    if types <= _FLOATS:
        return np.fromiter(items, FLOAT64, len(items)), None
    if types == {int}:
        with suppress(OverflowError):
            return np.fromiter(items, INT64, len(items)), None
    mask = None
    if not all(issubclass(kind, _BARE) for kind in types):
        if any(is_sequence(item) for item in items):
            return _stack([unwrap(item, name, advice) for item in items], name, advice)
        items, mask = bare_scalars(items, name)
    values = np.asarray(items)
    # NumPy picks a float type for a mix of integers and floats, and rounds the large integers.
    if values.dtype == FLOAT64 and _has_large(values):
        values = np.array(items, object)
    return values, mask


def is_sequence(item: Any) -> bool:
    if isinstance(item, (*_BARE, Mapping, Set)):
        return False
    shape = getattr(without_wrappers(item), "shape", None)
    return defines(without_wrappers(item), "__len__") if shape is None else len(shape) > 0


def bare_scalars(items: Sequence[Any] | NDArray, name: str) -> tuple[list[Any], NDArray]:
    """Scalars without their masks and units, and which of them are masked."""
    scalars, mask, units = list(items), np.zeros(len(items), bool), set()
    for index, item in enumerate(items):
        if not isinstance(item, _BARE):
            value, masked = unwrap(item, name)
            mask[index] = bool(masked)
            scalars[index] = (
                False if masked else value[()]
            )  # With False, NumPy keeps the type of the rest.
            if not masked:
                units.add(unit_of(item))
    if len(units - {None}) > 1:
        found = ", ".join(sorted(map(str, units - {None})))
        raise ValueError(f"{name} mixes units ({found}); convert its samples to one")
    return scalars, mask


def _stack(rows: list[Unwrapped], name: str, advice: str = "") -> Unwrapped:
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
    return bool(np.count_nonzero((sizes >= _SMALLEST_ROUNDED) & (sizes < np.inf)))
