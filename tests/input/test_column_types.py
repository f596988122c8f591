"""Each type, through each library and each call: the result for NumPy's array, or a TypeError."""

import io
import re
from decimal import Decimal

import narwhals
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_equal

import persistence_line as pl
from persistence_line import plot
from persistence_line.sklearn import CubicalPersistence, PersistenceFeatures

SAMPLES = [1, 5, None, 2, 7, 0, 3, 1]
ROWS = [SAMPLES[:4], None, SAMPLES[4:], SAMPLES[:4]]
SIGNAL = np.array(SAMPLES, float)
TABLE = np.array([row or [None] * 4 for row in ROWS], float)
RECORDS = [{"time": 0, "value": 1.0}, {"time": 1, "value": 3.0}]
OMIT = {"nan_policy": "omit"}


def extension(storage):
    return pa.ExtensionArray.from_storage(pa.opaque(storage.type, "samples", "tests"), storage)


def dictionary(values):
    return pa.DictionaryArray.from_arrays(np.arange(len(values))[::-1].copy(), values[::-1])


def runs(values):
    padded = pa.concat_arrays([values[:1], values])
    return pa.RunEndEncodedArray.from_arrays(np.arange(len(padded)) + 1, padded)[1:]


def tensors(rows, *shape):
    kind = pa.fixed_shape_tensor(pa.float64(), shape)
    return pa.ExtensionArray.from_storage(kind, pa.array(rows, kind.storage_type))


def in_lists(items):
    """The items of SAMPLES and then of its first half again, as ROWS."""
    return pa.ListArray.from_arrays([0, None, 4, 8, 12], items)


WRAPPERS = {"extension": extension, "dictionary": dictionary, "runs": runs}
NUMBERS = {
    **{kind: pa.array(SAMPLES).cast(kind) for kind in ("f8", "f4", "i1", "u8")},
    "decimal": pa.array([value and Decimal(value) for value in SAMPLES], pa.decimal128(9, 2)),
    **{name: wrap(pa.array(SAMPLES)) for name, wrap in WRAPPERS.items()},
    "extension of a dictionary": extension(dictionary(pa.array(SAMPLES))),
}
LISTS = {
    **{
        kind.__name__: pa.array(ROWS, kind(pa.int16()))
        for kind in (pa.list_, pa.large_list, pa.list_view)
    },
    "fixed size": pa.array(ROWS, pa.list_(pa.float64(), 4)),
    "tensor": tensors(ROWS, 4),
    **{f"{name} of lists": wrap(pa.array(ROWS)) for name, wrap in WRAPPERS.items()},
    **{
        f"lists of {name}": in_lists(wrap(pa.array(SAMPLES + SAMPLES[:4])))
        for name, wrap in WRAPPERS.items()
    },
}
# Each has the end of its error.
CONVERT, AXES, FIELDS = "Convert it to", "Pass a NumPy array", "Take the one field .*'value'"
NEITHER = {
    "text": (pa.array(["1", "2"]), CONVERT),
    "dictionary of text": (dictionary(pa.array(["1", "2"])), CONVERT),
    "dates": (pa.array([1, 2], pa.timestamp("us")), CONVERT),
    "lists of text": (pa.array([["1"], ["2"]]), CONVERT),
    "lists of time spans": (pa.array([[1], [2]], pa.list_(pa.duration("ms"))), CONVERT),
    "map": (pa.array([[(1, 2.0)]] * 2, pa.map_(pa.int64(), pa.float64())), f"({CONVERT}|{FIELDS})"),
    "records": (pa.array(RECORDS), FIELDS),
    "records of one field": (pa.array([{"value": 1.0}] * 2), FIELDS),
    "lists of records": (pa.array([RECORDS] * 2), FIELDS),
    "lists of records of one field": (pa.array([[{"value": 1.0}]] * 2), FIELDS),
    "extension of records": (extension(pa.array(RECORDS)), FIELDS),
    "lists of lists of lists": (pa.array([[[[1, 2]]]] * 2), AXES),
    "tensor of two axes": (tensors([[0, 3, 1, 2, None, 4]] * 2, 2, 3), AXES),
}


def through_parquet(column):
    pq.write_table(pa.table({"x": column}), file := io.BytesIO())
    return io.BytesIO(file.getvalue())


LIBRARIES = {
    "Arrow": lambda column: column,
    "Arrow, chunks": lambda column: pa.chunked_array([column[:1], column[:0], column[1:]]),
    "pandas": lambda column: pd.Series(pd.arrays.ArrowExtensionArray(column)),
    "Narwhals": lambda column: narwhals.from_native(pa.chunked_array([column]), series_only=True),
    "Polars": lambda column: polars.read_parquet(through_parquet(column))["x"],
}


def cases(types):
    """Parquet cannot hold all types, and old versions of Polars have no extension types."""
    for name, column in types.items():
        kind = str((column[0] if isinstance(column, tuple) else column).type)
        is_unreadable = re.search(
            "run_end|list_view|dictionary<values=(list|int)|=dictionary", kind
        )
        is_unreadable = is_unreadable or ("extension" in kind and not hasattr(polars, "Extension"))
        yield from ((name, each) for each in LIBRARIES if each != "Polars" or not is_unreadable)


def one_by_one(function):
    return lambda x: function(x, **OMIT)


OF_ONE = {
    "diagram": one_by_one(pl.diagram),
    "find_peaks": one_by_one(pl.find_peaks),
    "rainflow": one_by_one(pl.rainflow),
    "summary": one_by_one(pl.summary),
    "stream": lambda x: pl.Stream(**OMIT).update(x),
    "two functions": lambda x: pl.image_diagram(x, x, **OMIT),
}
OF_MANY = {
    "diagrams": one_by_one(pl.diagrams),
    "down the rows": lambda x: pl.diagrams(x, axis=0, **OMIT),
    "summary": one_by_one(pl.summary),
    "betti_curve": lambda x: pl.betti_curve(x, [1, 2], **OMIT),
    "cubical": lambda x: CubicalPersistence(**OMIT).transform(x),
    "features": lambda x: PersistenceFeatures(**OMIT).fit_transform(x),
}
OF_DIAGRAMS = {
    "distance": lambda x: pl.bottleneck_distance(x, []),
    "matrix": pl.pairwise_distances,
    "plot": lambda x: plot.diagram(x, ax=Figure().subplots()),
}


@pytest.mark.parametrize(("name", "library"), list(cases(NUMBERS)))
def test_numbers(name, library):
    column = LIBRARIES[library](NUMBERS[name])
    signal = SIGNAL.astype("f4" if name == "f4" else "f8")
    for call in OF_ONE.values():
        assert_equal(call(column), call(signal))
    assert pl.summary(column[:0]).n_bars.shape == ()


@pytest.mark.parametrize(("name", "library"), list(cases(LISTS)))
def test_lists_of_numbers(name, library):
    column = LIBRARIES[library](LISTS[name])
    for call in OF_MANY.values():
        assert_equal(call(column), call(TABLE))
    assert pl.summary(column[:0]).n_bars.shape == (0,)
    with pytest.raises(ValueError, match="signal 1 is missing, since its row is null"):
        pl.summary(column)


@pytest.mark.parametrize(("name", "library"), list(cases(NEITHER)))
@pytest.mark.parametrize("rows", [2, 0])
def test_neither(name, library, rows):
    column, advice = NEITHER[name]
    given = LIBRARIES[library](column)[:rows]
    column = narwhals.to_native(given, pass_through=True)
    kind = (
        column.type
        if isinstance(column, pa.Array | pa.ChunkedArray)
        else getattr(column.dtype, "pyarrow_dtype", column.dtype)
    )
    for call in [*OF_ONE.values(), *OF_MANY.values(), *OF_DIAGRAMS.values()]:
        with pytest.raises(TypeError, match=f"got the type {re.escape(str(kind))}\\. .*{advice}"):
            call(given)


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(["1", "2"], dtype="string"),
        pd.Series(["1", "2"], dtype="string").astype("category"),
        pd.interval_range(0, 2),
        pd.period_range("2024", periods=2),
        pd.Series([1j, 2]),
        polars.DataFrame(RECORDS).to_struct(),
    ],
    ids=lambda column: str(column.dtype),
)
def test_neither_in_the_own_types_of_pandas_and_polars(column):
    for call in [*OF_ONE.values(), *OF_MANY.values()]:
        with pytest.raises(TypeError, match=f"got the type {re.escape(str(column.dtype))}"):
            call(column)


@pytest.mark.parametrize("library", LIBRARIES)
def test_lists_of_lists_are_diagrams_and_no_signals(library):
    column = LIBRARIES[library](pa.array([[[0, 3], [1, 2]], [[0, 5]]]))
    assert pl.pairwise_distances(column)[0, 1] == 2
    for call in OF_MANY.values():
        with pytest.raises(TypeError, match=AXES):
            call(column)


def test_a_scalar_of_arrow_follows_the_rule_of_its_column():
    for name in LISTS:
        assert_equal(pl.diagram(LISTS[name][0], **OMIT), pl.diagram(TABLE[0], **OMIT))
        for call in (
            pl.diagram,
            pl.summary,
            pl.diagrams,
            *map(OF_DIAGRAMS.get, ["distance", "plot"]),
        ):
            with pytest.raises(ValueError, match="is missing, since it is a null row"):
                call(LISTS[name][1])
    for name in ("records", "lists of records", "tensor of two axes", "map"):
        column, advice = NEITHER[name]
        with pytest.raises(TypeError, match=advice):
            pl.diagram(column[0], **OMIT)


@pytest.mark.parametrize("table", [polars.DataFrame, pa.table])
def test_a_table_with_a_column_of_lists_is_refused(table):
    for call in OF_MANY.values():
        with pytest.raises(TypeError, match="pass that column alone"):
            call(table({"x": [[0, 3, 1, 4], [5, 2, 6, 1]]}))


def test_objects_in_polars():
    assert_equal(
        pl.diagram(polars.Series([0, 3, 1.5], dtype=polars.Object)), pl.diagram([0, 3, 1.5])
    )


def test_narwhals_around_polars():
    large = narwhals.from_native(
        polars.Series([2**60 + 1, 2**60 + 2, None, 2**60]), series_only=True
    )
    assert pl.pairs(large, **OMIT).tolist() == [[0, 1], [3, 4]]
    rows = [[0, 3, 1, 4], [5, 2, 6]]
    column = narwhals.from_native(polars.Series(rows), series_only=True)
    for call in OF_MANY.keys() - {"down the rows"}:
        assert_equal(OF_MANY[call](column), OF_MANY[call](rows))
    assert_equal(pl.diagram(column.list.len()), pl.diagram([4, 3]))


@pytest.mark.parametrize("pair", [pa.list_(pa.float64(), 2), pa.list_(pa.float64())], ids=str)
@pytest.mark.parametrize(
    "read",
    [
        pq.read_table,
        polars.read_parquet,
        pd.read_parquet,
        lambda file: pd.read_parquet(file, dtype_backend="pyarrow"),
    ],
)
def test_a_cell_of_a_column_of_diagrams_is_drawn(read, pair):
    bars = [[0, 3], [1, 2], [1, 5]]
    column = read(through_parquet(pa.array([bars, []], pa.list_(pair))))["x"]
    for cells in (column[0], [column[0], column[1]]):
        (dots,) = (line for line in OF_DIAGRAMS["plot"](cells).lines if line.get_marker() == "o")
        assert sorted(dots.get_xydata().tolist()) == bars
    assert not OF_DIAGRAMS["plot"](column[1]).collections
