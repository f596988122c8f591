"""Columns of pandas, Polars and Arrow.

A column holds numbers or lists of numbers, or it is an error. `depth_of_lists` decides that from
its type, before any value is read. The other functions take only columns that have passed it.

A library is imported only for a column that it has made, so it is loaded already.
"""

import inspect
import json
import sys
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from operator import attrgetter, methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .protocols import derives_from, traits_of

NULL_ROW = -1  # in place of the length of a row

Unwrapped = tuple[NDArray, NDArray | None]  # Values, and a mask of the missing ones if any are.

_ARROW_LISTS = (
    "ListType",
    "LargeListType",
    "FixedSizeListType",
    "ListViewType",
    "LargeListViewType",
)
# Polars does not call all of these types numeric, but their values can be samples.
_OTHER_NUMBERS_OF_POLARS = ("Decimal", "Boolean", "Null", "Object")


def depth_of_lists(whole_type: Any, name: str, deepest: int = 1) -> int:
    """0 for a type of numbers, 1 for one of lists of them, and so on up to `deepest`.

    Python's objects have no type to go by. They are read as NumPy's are, one by one.
    """
    kind = whole_type
    for depth in range(deepest + 1):
        kind, form = _without_wrappers(kind)
        if form.is_number(kind):
            return depth
        if not form.is_list:
            break
        kind = form.inner(kind)

    if form.is_record:
        advice = take_one_field(field.name for field in getattr(kind, "fields", kind))
    elif form.is_list or form.is_wrapper:
        advice = ". It has too many axes for a column. Pass a NumPy array that has them all"
    else:
        advice = ". Convert it to a type of real numbers"
    raise TypeError(
        f"{name} must hold real numbers, or lists of them; got the type {whole_type}{advice}"
    )


def take_one_field(fields: Iterable[Any]) -> str:
    """How an error ends if the samples are records with these fields."""
    return f". Take the one field that holds the samples: {' or '.join(map(repr, fields))}"


def type_of(column: Any) -> Any:
    """The type of a column. If pandas keeps it in Arrow, it is Arrow's."""
    traits = traits_of(column)
    if traits.is_arrow_column:
        return column.type
    dtype = column.dtype
    return getattr(dtype, "pyarrow_dtype", dtype) if traits.is_pandas_column else dtype


class _Form(NamedTuple):
    """What the class of a type tells about it. A wrapper or a list has an `inner` type."""

    is_number: Callable[[Any], bool] = lambda kind: False
    is_wrapper: bool = False
    is_list: bool = False
    is_record: bool = False
    inner: Callable[[Any], Any] = lambda kind: None


@lru_cache
def _form_of(type_class: Any) -> _Form:
    is_from = partial(derives_from, type_class)
    if is_from("pyarrow", "BaseExtensionType"):
        return _Form(is_wrapper=True, inner=attrgetter("storage_type"))
    if is_from("pyarrow", "DictionaryType", "RunEndEncodedType"):
        return _Form(is_wrapper=True, inner=attrgetter("value_type"))
    if is_from("polars", "BaseExtension"):
        return _Form(is_wrapper=True, inner=methodcaller("ext_storage"))
    if is_from("pandas", "CategoricalDtype"):
        return _Form(is_wrapper=True, inner=lambda kind: type_of(kind.categories))
    if is_from("pyarrow", *_ARROW_LISTS):
        return _Form(is_list=True, inner=attrgetter("value_type"))
    if is_from("polars", "List", "Array"):
        return _Form(is_list=True, inner=attrgetter("inner"))
    if is_from("pyarrow", "StructType") or is_from("polars", "Struct"):
        return _Form(is_record=True)
    if is_from("pyarrow", "DataType"):
        return _Form(is_number=_is_number_of_arrow)
    if is_from("polars", "DataType"):
        is_number = type_class.is_numeric() or is_from("polars", *_OTHER_NUMBERS_OF_POLARS)
        return _Form(is_number=lambda kind: is_number)
    return _Form(is_number=lambda kind: kind.kind in "biuf" or kind == np.dtype(object))


def _is_number_of_arrow(kind: Any) -> bool:
    types = sys.modules["pyarrow"].types
    is_real = types.is_floating(kind) or types.is_integer(kind) or types.is_decimal(kind)
    return is_real or types.is_boolean(kind) or types.is_null(kind)


def _without_wrappers(kind: Any) -> tuple[Any, _Form]:
    """The type of the values in an extension, a dictionary, runs or categories; and its form.

    A tensor with several axes keeps its wrapper, since its values are stored without those axes.
    """
    form = _form_of(kind.__class__)
    if form.is_wrapper and len(_tensor_shape(kind)) <= 1:
        return _without_wrappers(form.inner(kind))
    return kind, form


def _tensor_shape(wrapper: Any) -> list[int]:
    if not derives_from(type(wrapper), "polars", "BaseExtension"):
        return getattr(wrapper, "shape", [])
    is_tensor = wrapper.ext_name() == "arrow.fixed_shape_tensor"
    return json.loads(wrapper.ext_metadata())["shape"] if is_tensor else []


def _bare(column: Any) -> Any:
    """A column of Arrow or Polars with the same values, and without wrappers."""
    kind = type_of(column)
    is_wrapped = _form_of(kind.__class__).is_wrapper
    traits = traits_of(column)
    if traits.is_polars_column:
        return _bare(column.ext.storage()) if is_wrapped else column
    import pyarrow

    column = pyarrow.array(column) if traits.is_pandas_column else column
    if not is_wrapped:
        return column
    if isinstance(column, pyarrow.ChunkedArray):
        bare_type, _ = _without_wrappers(kind)
        return pyarrow.chunked_array(map(_bare, column.chunks), bare_type)
    if isinstance(column, pyarrow.ExtensionArray):
        return _bare(column.storage)
    if isinstance(column, pyarrow.DictionaryArray):
        return _bare(column.dictionary).take(column.indices)
    rows = column.offset + np.arange(len(column))
    return _bare(column.values).take(np.searchsorted(column.run_ends, rows, "right"))


def values_of(column: Any, kind: Any) -> Unwrapped:
    """The values of a column that has no lists, unrounded. `kind` is its type."""
    if isinstance(kind, np.dtype):
        return column.to_numpy(), None
    traits = traits_of(column)
    if traits.is_pandas_column and not hasattr(column.dtype, "pyarrow_dtype"):
        is_null = np.asarray(column.isna())
        if is_null.any():
            return with_nulls_masked(values_of(column.dropna(), kind), is_null)
        return np.asarray(column, getattr(kind, "numpy_dtype", None)), None
    if traits.is_pandas_column or _form_of(kind.__class__).is_wrapper:
        bare = _bare(column)
        return values_of(bare, type_of(bare))
    if traits.is_arrow_column:
        if not column.null_count:
            return np.asarray(column), None
        return with_nulls_masked(values_of(column.drop_null(), kind), np.asarray(column.is_null()))
    if column.null_count():
        return with_nulls_masked(values_of(column.drop_nulls(), kind), column.is_null().to_numpy())
    if "Int128" in type(kind).__name__:  # NumPy has no such type.
        return np.array(column.to_list(), object), None
    return column.to_numpy(), None


def with_nulls_masked(present: Unwrapped, nulls: NDArray) -> Unwrapped:
    """A whole column, from its rows that are not null.

    Those are converted on their own, since nulls would turn a column's integers into floats.
    """
    rows, inner_mask = present
    values = np.zeros((len(nulls), *rows.shape[1:]), rows.dtype)
    mask = np.ones(values.shape, bool)
    values[~nulls] = rows
    mask[~nulls] = False if inner_mask is None else inner_mask
    return values, mask


class Lists(NamedTuple):
    """A column of lists, taken apart."""

    items: Any  # A column with the items of all rows, end to end. A null row has none.
    lengths: NDArray  # That of each row, or NULL_ROW.
    fixed_size: int | None  # The length of every row, if the type of the column fixes it.

    def values(self) -> Unwrapped:
        return values_of(self.items, type_of(self.items))


def lists_of(column: Any) -> Lists:
    column = _bare(column)
    if traits_of(column).is_polars_column:
        return _polars_lists(column)
    import pyarrow.compute

    lengths = pyarrow.compute.list_value_length(column).fill_null(NULL_ROW)
    fixed_size = getattr(column.type, "list_size", None)
    return Lists(pyarrow.compute.list_flatten(column), np.asarray(lengths), fixed_size)


def _polars_lists(column: Any) -> Lists:
    import polars

    fixed_size = None
    if column.dtype == polars.Array:
        fixed_size = column.dtype.size if hasattr(column.dtype, "size") else column.dtype.width
        column = column.arr.to_list()
    lengths = column.list.len().cast(int).set(column.is_null(), NULL_ROW)
    # Old versions of Polars explode an empty row into a null. Later ones warn unless told not to.
    filled = column if (lengths > 0).all() else column.filter(lengths > 0)
    if "empty_as_null" in inspect.signature(filled.explode).parameters:
        items = filled.explode(empty_as_null=False)
    else:
        items = filled.explode()
    return Lists(items, lengths.to_numpy(), fixed_size)


def rows_of(lists: Lists, name: str, advice: str = "") -> Unwrapped:
    """Lists of numbers as the rows of an array. All the samples of a null row are missing."""
    is_null = lists.lengths == NULL_ROW
    lengths = lists.lengths[~is_null]
    size = int(lengths.max(initial=lists.fixed_size or 0))
    if (lengths != size).any():
        raise ValueError(f"{name} has no regular shape: its rows have different lengths{advice}")
    values, mask = lists.values()
    shape = len(lengths), size
    rows = values.reshape(shape), None if mask is None else mask.reshape(shape)
    return with_nulls_masked(rows, is_null) if is_null.any() else rows
