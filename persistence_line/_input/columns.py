"""Columns of Arrow, Polars and pandas in which each row is a list of samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .protocols import defines, is_pandas


def is_list_column(x: Any) -> bool:
    """Whether the type of a column is that of lists of single values. It may have no rows."""
    if defines(x, "explode") and defines(getattr(x, "dtype", None), "is_nested"):  # Polars
        return hasattr(x.dtype, "inner") and not hasattr(x.dtype.inner, "inner")
    kind = _arrow_type(x)
    return "List" in type(kind).__name__ and not kind.value_type.num_fields


def _arrow_type(x: Any) -> Any:
    if is_pandas(x):
        return getattr(getattr(x, "dtype", None), "pyarrow_dtype", None)
    return x.type if defines(x, "to_pylist") and defines(x, "type") else None


def flattened(column: Any) -> tuple[Any, NDArray]:
    """The samples of all rows end to end, and the length of each row, or -1 if it is null."""
    if _arrow_type(column) is None:
        lists = column.arr.to_list() if type(column.dtype).__name__ == "Array" else column
        lengths = lists.list.len().cast(int).set(lists.is_null(), -1)
        # Some versions of Polars explode an empty row into a null.
        filled = lists if (lengths > 0).all() else lists.filter(lengths > 0)
        return filled.explode(), lengths.to_numpy()
    import pyarrow.compute  # Arrow is loaded already, since it made the column.

    lists = pyarrow.array(column) if is_pandas(column) else column
    lengths = pyarrow.compute.list_value_length(lists).fill_null(-1)
    return pyarrow.compute.list_flatten(lists), np.asarray(lengths)
