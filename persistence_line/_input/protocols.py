"""What kind of container an object is, told by what it can do. No array library is imported."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np


def defines(x: Any, name: str) -> bool:
    """Whether the class of `x` has this attribute.

    `hasattr` would also find a column or a coordinate of that name, and what a wrapper forwards.
    """
    return hasattr(type(x), name)


def method(x: Any, *names: str) -> Callable[..., Any] | None:
    """The method of `x` that goes by one of these names, if it has one."""
    for name in names:
        if defines(x, name):
            return getattr(x, name)
    return None


def without_wrappers(x: Any) -> Any:
    """The array inside units, as pint's, and labels, as xarray's. Nothing is loaded."""
    if defines(x, "magnitude"):
        return without_wrappers(x.magnitude)
    if is_labelled(x) and (getattr(x, "_in_memory", False) or x.chunks is not None):
        return without_wrappers(x.data)
    return x


def is_pandas(x: Any) -> bool:
    return defines(x, "isna") and defines(x, "to_numpy")


def is_labelled(x: Any) -> bool:
    """Whether `x` has named axes around an array, which asking for `x.data` loads from its file."""
    return defines(x, "dims") and defines(x, "data") and defines(x, "chunks")


def is_task_graph(x: Any) -> bool:
    return defines(x, "__dask_graph__") and not is_labelled(x) and defines(x, "compute")


def is_stored(x: Any) -> bool:
    """Whether `x` is an array that hands out its samples when it is sliced, and not before."""
    in_memory = ("__array_interface__", "__dlpack__", "tobytes", "isna", "is_null", "columns")
    return (
        defines(x, "__getitem__")
        and not any(defines(x, name) for name in in_memory)
        and isinstance(getattr(x, "shape", None), tuple)
        and own_mask(x) is None
    )


def is_list_like(x: Any) -> bool:
    """Whether `x` has numbered items, and no faster way to hand them over."""
    if isinstance(x, (str, Mapping)) or defines(x, "__array__") or hasattr(x, "shape"):
        return False
    try:
        memoryview(x)
    except TypeError:
        return defines(x, "__len__") and defines(x, "__getitem__")
    return False


def own_mask(x: Any) -> Any:
    """`x.mask` if it has a flag for each sample. For pandas it is a method, for netCDF a switch."""
    has_mask = defines(x, "mask") or "mask" in getattr(x, "__dict__", ())
    mask = x.mask if has_mask else None
    is_flags = isinstance(mask, (np.ndarray, np.generic)) and mask.dtype.kind in "biu"
    return mask if is_flags else None


def columns_of(x: Any) -> Iterable[Any] | None:
    """The columns of a table, or None if `x` is no table."""
    if iterate := method(x, "iter_columns", "itercolumns", "itercols", "get_columns"):
        return iterate()
    if defines(x, "columns") and defines(x, "items"):
        return (column for _, column in x.items())
    return None
