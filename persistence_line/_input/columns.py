"""Columns of Arrow, Polars and pandas, above all those in which each row is a list.

PyArrow is imported only for a column that it has made, so it is loaded already.
"""

import inspect
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .protocols import traits_of

NULL_ROW = -1  # in place of the length of a row


class Lists(NamedTuple):
    """A column of lists, taken apart."""

    items: Any  # A column with the items of all rows, end to end. A null row has none.
    lengths: NDArray  # That of each row, or NULL_ROW.
    fixed_size: int | None  # The length of every row, if the type of the column fixes it.


def as_arrow(x: Any) -> Any:
    """The Arrow array that `x` is, or that holds the pandas column `x`. Otherwise None."""
    traits = traits_of(x)
    if traits.is_arrow_array:
        return x
    if traits.is_pandas and hasattr(getattr(x, "dtype", None), "pyarrow_dtype"):
        import pyarrow

        return pyarrow.array(x)
    return None


def decoded(array: Any) -> Any:
    """An Arrow array with a value in each place. In an encoded one, Arrow overlooks some nulls."""
    if hasattr(array.type, "run_end_type"):
        import pyarrow.compute

        return decoded(pyarrow.compute.run_end_decode(array))
    if hasattr(array.type, "index_type"):  # It is a dictionary.
        return array.cast(array.type.value_type)
    return array


def as_lists(x: Any) -> Lists | None:
    """The parts of a column whose type is that of lists, or else None. It may have no rows."""
    if traits_of(x).is_polars_series:
        return _polars_lists(x) if hasattr(x.dtype, "inner") else None
    array = as_arrow(x)
    if array is None:
        return None
    if hasattr(array.type, "item_field"):  # It is a map, which is a list of records.
        import pyarrow

        record = pyarrow.struct([array.type.key_field, array.type.item_field])
        array = array.cast(pyarrow.list_(record))
    return _arrow_lists(array) if hasattr(array.type, "value_field") else None


def _polars_lists(column: Any) -> Lists:
    fixed_size = None
    if type(column.dtype).__name__ == "Array":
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


def _arrow_lists(column: Any) -> Lists:
    import pyarrow.compute

    lengths = pyarrow.compute.list_value_length(column).fill_null(NULL_ROW)
    fixed_size = getattr(column.type, "list_size", None)
    return Lists(pyarrow.compute.list_flatten(column), np.asarray(lengths), fixed_size)


def fields_of(column: Any) -> dict[str, Any]:
    """Each field of an Arrow or Polars column of records, by its name. Other columns have none."""
    if traits_of(column).is_polars_series:
        return column.struct.unnest().to_dict() if hasattr(column.dtype, "fields") else {}
    import pyarrow.compute

    if not pyarrow.types.is_struct(column.type):
        return {}
    names = [field.name for field in column.type]
    return {name: pyarrow.compute.struct_field(column, [k]) for k, name in enumerate(names)}


def holds_lists(column: Any) -> bool:
    """Whether each row of an Arrow or Polars column is a list, or is stored as one."""
    if traits_of(column).is_polars_series:
        return hasattr(column.dtype, "inner")
    return hasattr(getattr(column.type, "storage_type", column.type), "value_field")
