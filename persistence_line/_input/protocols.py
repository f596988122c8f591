"""What kind of container an object is, told by what it can do. No array library is imported."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

# A class with one of these attributes has its samples in memory.
_SIGNS_OF_MEMORY = ("__array_interface__", "__dlpack__", "tobytes", "isna", "is_null", "columns")
_COLUMN_ITERATORS = ("iter_columns", "itercolumns", "itercols", "get_columns")


class Traits(NamedTuple):
    """What the class of a container tells about it."""

    is_pandas: bool
    is_polars_series: bool
    is_arrow_array: bool
    is_arrow_scalar: bool
    is_sparse: bool
    is_table: bool
    is_labelled: bool  # It has named axes around an array, which asking for `data` loads.
    is_task_graph: bool
    has_magnitude: bool  # It has a unit around an array, as those of Pint do.
    may_be_stored: bool


def traits_of(x: Any) -> Traits:
    return _traits_of_class(type(x))  # type: ignore[arg-type]


@lru_cache  # These tests take several times as long as the peaks of a short signal.
def _traits_of_class(container: type) -> Traits:
    def has(*names: str) -> bool:
        return all(hasattr(container, name) for name in names)

    is_labelled = has("dims", "data", "chunks")
    is_table = any(map(has, _COLUMN_ITERATORS)) or has("columns", "items")
    return Traits(
        is_pandas=has("isna", "to_numpy"),
        is_polars_series=has("null_count", "drop_nulls", "to_numpy") and not is_table,
        is_arrow_array=has("null_count", "to_pylist", "type"),
        is_arrow_scalar=has("as_py"),
        is_sparse=has("toarray"),
        is_table=is_table,
        is_labelled=is_labelled,
        is_task_graph=has("__dask_graph__", "compute") and not is_labelled,
        has_magnitude=has("magnitude"),
        may_be_stored=has("__getitem__") and not any(map(has, _SIGNS_OF_MEMORY)),
    )


def defines(x: Any, name: str) -> bool:
    """Whether the class of `x` has this attribute.

    `hasattr` would also find a column or a coordinate of that name, and what a wrapper forwards.
    """
    return hasattr(type(x), name)


def method(x: Any, *names: str) -> Any:
    """The method of `x` that goes by one of these names, or None."""
    for name in names:
        if defines(x, name):
            return getattr(x, name)
    return None


def without_wrappers(x: Any) -> Any:
    """What is inside Pint's units, xarray's labels or Arrow's scalars. Nothing is loaded."""
    traits = traits_of(x)
    if traits.is_arrow_scalar:
        return _inside_arrow_scalar(x)
    if traits.has_magnitude:
        return without_wrappers(x.magnitude)
    if traits.is_labelled:
        # Asking for `data` would load an array that is in a file, unless it is in Dask's chunks.
        is_in_memory = getattr(x, "_in_memory", False)
        if is_in_memory or x.chunks is not None:
            return without_wrappers(x.data)
    return x


def _inside_arrow_scalar(scalar: Any) -> Any:
    if not scalar.is_valid:
        return np.ma.masked
    if defines(scalar, "values") and not callable(scalar.values):  # It is a list, not a record.
        return scalar.values
    long_axes = sum(size > 1 for size in getattr(scalar.type, "shape", ()))
    if long_axes > 1:  # It is a tensor, which `as_py` would flatten.
        return scalar.to_numpy()
    # These two are stored as just what they mean. A user's own class may mean something else.
    if type(scalar).__name__ in ("ExtensionScalar", "FixedShapeTensorScalar"):
        return _inside_arrow_scalar(scalar.value)
    inside = scalar.as_py()
    return np.ma.masked if inside is None else inside


def is_stored(x: Any) -> bool:
    """Whether `x` is an array that hands out its samples when it is sliced, and not before."""
    return (
        traits_of(x).may_be_stored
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


def columns_of(table: Any) -> Iterable[Any]:
    if iterate := method(table, *_COLUMN_ITERATORS):
        return iterate()
    return (column for _, column in table.items())
