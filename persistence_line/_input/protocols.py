"""What kind of container an object is. No array library is imported."""

import sys
from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

# A class with one of these attributes has its samples in memory.
_SIGNS_OF_MEMORY = ("__array_interface__", "__dlpack__", "tobytes", "isna", "is_null", "columns")
_WRAPPED_SCALARS = ("ExtensionScalar", "DictionaryScalar", "RunEndEncodedScalar")


class Traits(NamedTuple):
    """What the class of a container tells about it."""

    is_pandas_column: bool
    is_polars_column: bool
    is_arrow_column: bool
    is_column: bool
    is_arrow_scalar: bool
    is_pandas_table: bool
    is_table: bool
    is_narwhals: bool  # It wraps a column or a table of another library.
    is_sparse: bool
    is_labelled: bool  # It has named axes around an array, which asking for `data` loads.
    is_task_graph: bool
    has_magnitude: bool  # It has a unit around an array.
    may_be_stored: bool


def traits_of(x: Any) -> Traits:
    return _traits_of_class(type(x))  # type: ignore[arg-type]


@lru_cache  # These tests take several times as long as the peaks of a short signal.
def _traits_of_class(container: type) -> Traits:
    is_from = partial(derives_from, container)
    is_pandas = is_from("pandas", "Series", "Index")
    is_pandas |= is_from("pandas.api.extensions", "ExtensionArray")
    is_polars = is_from("polars", "Series")
    is_arrow = is_from("pyarrow", "Array", "ChunkedArray")
    is_labelled = is_from("xarray", "DataArray", "Variable")
    has_magnitude = is_from("pint", "Quantity")
    is_in_memory = any(hasattr(container, name) for name in _SIGNS_OF_MEMORY)
    return Traits(
        is_pandas_column=is_pandas,
        is_polars_column=is_polars,
        is_arrow_column=is_arrow,
        is_column=is_pandas or is_polars or is_arrow,
        is_arrow_scalar=is_from("pyarrow", "Scalar"),
        is_pandas_table=is_from("pandas", "DataFrame"),
        is_table=(
            is_from("pandas", "DataFrame")
            or is_from("polars", "DataFrame")
            or is_from("pyarrow", "Table", "RecordBatch")
            or is_from("astropy.table", "Table")
        ),
        is_narwhals=is_from("narwhals", "Series", "DataFrame"),
        is_sparse=is_from("scipy.sparse", "spmatrix", "sparray"),
        is_labelled=is_labelled,
        is_task_graph=hasattr(container, "__dask_graph__") and not (is_labelled or has_magnitude),
        has_magnitude=has_magnitude,
        may_be_stored=hasattr(container, "__getitem__") and not is_in_memory,
    )


def derives_from(kind: type, module: str, *names: str) -> bool:
    """Whether `kind` is one of these classes of a module. It is not if that was never imported."""
    return any(issubclass(kind, getattr(sys.modules.get(module), name, ())) for name in names)


def defines(x: Any, name: str) -> bool:
    """Whether the class of `x` has this attribute.

    `hasattr` would also find a column or a coordinate of that name, and what a wrapper forwards.
    """
    return hasattr(type(x), name)


def without_wrappers(x: Any) -> Any:
    """What is inside Pint, xarray, Narwhals or Arrow's scalars. Nothing is loaded."""
    traits = traits_of(x)
    if traits.is_arrow_scalar:
        return _inside_arrow_scalar(x)
    if traits.is_narwhals:
        return x.to_native()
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
    if derives_from(type(scalar), "pyarrow", "ListScalar"):
        return scalar.values
    if derives_from(type(scalar), "pyarrow", *_WRAPPED_SCALARS):
        return _inside_arrow_scalar(scalar.value)
    return scalar.as_py()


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
    if traits_of(table).is_pandas_table:
        return (column for _, column in table.items())
    if derives_from(type(table), "polars", "DataFrame"):
        return table.get_columns()
    return (
        table.itercols() if derives_from(type(table), "astropy.table", "Table") else table.columns
    )
