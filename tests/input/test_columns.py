"""Columns of lists give what a list of their rows gives, in every call that takes many signals."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pint
import polars
import pyarrow as pa
import pyarrow.compute
import pytest
from helpers import make, run_python
from numpy.testing import assert_equal

import persistence_line as pl
from persistence_line._input import batches
from persistence_line.sklearn import CubicalPersistence, PersistenceFeatures


def arrow(rows, item, kind=pa.list_):
    return pa.array(rows, kind(item))


def sliced(rows, item, kind=pa.list_):
    return arrow([[9, 9, 9, 9], *rows, [8, 8, 8, 8]], item, kind)[1:-1]


def chunked(rows, item, kind=pa.list_):
    return pa.chunked_array([sliced(part, item, kind) for part in (rows[:1], [], rows[1:])])


def of_four(item):
    return pa.list_(item, 4)


def in_pandas(column):
    return pd.Series(pd.arrays.ArrowExtensionArray(column), np.arange(len(column))[::-1])


RAGGED = {
    "list": arrow,
    "large list": lambda *job: arrow(*job, pa.large_list),
    "sliced": sliced,
    "chunks": chunked,
    "Polars": lambda *job: polars.Series(arrow(*job)),
    "Polars, chunks": lambda *job: polars.from_arrow(chunked(*job), rechunk=False),
    "pandas": lambda *job: in_pandas(chunked(*job)),
}
FIXED = {
    "fixed size": lambda *job: chunked(*job, of_four),
    # Polars 2.0 cannot read a sliced Arrow array with null rows, so we slice the Polars series.
    "Polars Array": lambda rows, item: polars.Series(arrow([[9] * 4, *rows], item, of_four))[1:],
    "pandas, fixed size": lambda *job: in_pandas(sliced(*job, of_four)),
}
KINDS = RAGGED | FIXED
OBJECTS = {"objects": lambda rows, item: pd.Series(rows)}
FITTED = [[0, 3, 1, 2], [5, 0, 1, 9, 4]]
CALLS = {
    "diagrams": lambda x, **options: pl.diagrams(x, return_indices=True, **options),
    "summary": lambda x, **options: pl.summary(x, essential=True, **options),
    "betti_curve": lambda x, **options: pl.betti_curve(x, [1, 2, 3], **options),
    "cubical": lambda x, **options: CubicalPersistence([0, 1], **options).fit_transform(x),
    "features": lambda x, **options: PersistenceFeatures(**options).fit(FITTED).transform(x),
}


def as_arrays(rows, item):
    """The rows as masked arrays. A null row has no samples, or only missing ones."""
    return [
        np.ma.array([v or 0 for v in row], item.to_pandas_dtype(), mask=[v is None for v in row])
        for row in (row or [] for row in rows)
    ]


def check(kind, rows, item, **options):
    column, arrays = (KINDS | OBJECTS)[kind](rows, item), as_arrays(rows, item)
    for call in CALLS.values():
        assert_equal(call(column, **options), call(arrays, **options))
    dtypes = ([bars.dtype for bars in pl.diagrams(x, **options)] for x in (column, arrays))
    assert_equal(*dtypes)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("item", [pa.float64(), pa.float32(), pa.int8(), pa.uint64()], ids=str)
def test_each_row_is_a_signal(kind, item):
    rows = [[1, 5, 0, 2], [3, 3, 4, 1], [7, 2, 6, 0]]
    check(kind, rows + ([[], [4], [0, 9, 1, 8, 2, 7]] if kind in RAGGED else []), item)
    for nan_policy in ("omit", "split"):
        check(kind, [*rows, None, [1, 5, None, 2], [None] * 4], item, nan_policy=nan_policy)
    column, table = KINDS[kind](rows, item), np.array(rows)
    assert_equal(pl.diagrams(column, axis=0), pl.diagrams(table, axis=0))
    assert_equal(pl.summary(column, window=3), pl.summary(table, window=3))


@pytest.mark.parametrize("kind", KINDS)
def test_large_integers_beside_nulls_are_not_rounded(kind):
    check(kind, [[0, 2**60, None, 2**10], [1, 3, 2, 4]], pa.int64(), nan_policy="omit")
    column = KINDS[kind]([[1, 3, 2, 4], [0, None, 2**60 + 1, 0]], pa.int64())
    with pytest.raises(ValueError, match=r"cannot hold signal 1\[2\]"):
        pl.summary(column, nan_policy="omit")


@pytest.mark.parametrize("kind", KINDS | OBJECTS)
@pytest.mark.parametrize("call", CALLS)
def test_a_null_row_is_missing(kind, call):
    rows = [None, [1, 5, 0, 2], None]
    column = (KINDS | OBJECTS)[kind](rows, pa.float64())
    with pytest.raises(ValueError, match="signal 1 is missing, since its row is null"):
        CALLS[call](column[1:] if kind != "objects" else column.iloc[1:])
    expected = CALLS[call](as_arrays(rows, pa.float64()))
    assert_equal(CALLS[call](column, nan_policy="split"), expected)


@pytest.mark.parametrize("kind", FIXED)
def test_a_null_row_of_a_fixed_size_has_that_many_missing_samples(kind):
    column = FIXED[kind]([[0, 3, 1, 4], None], pa.float64())
    assert pl.summary(column, window=3, nan_policy="omit").n_bars.tolist() == [[1, 0], [0, 0]]


RECORD = pa.struct({"time": pa.int64(), "value": pa.float64()})


def in_dask(column):
    import dask.dataframe as dd

    return dd.from_pandas(in_pandas(column).reset_index(drop=True), 2)


@pytest.mark.parametrize("wrap", [pa.array, polars.Series, in_pandas, in_dask, pa.Array.to_pandas])
@pytest.mark.parametrize("kind", [pa.list_, of_four])
@pytest.mark.parametrize("call", CALLS)
def test_lists_of_records_are_refused_with_their_fields(wrap, kind, call):
    rows = [[{"time": t, "value": v} for t, v in enumerate([0.0, 3, 1, 4])]] * 2
    column = wrap(arrow(rows, RECORD, kind))
    with pytest.raises(TypeError, match="Take the one field .*: 'time' or 'value'"):
        CALLS[call](column)


class SampleList(pa.ExtensionType):
    def __init__(self):
        super().__init__(pa.list_(pa.int64()), "tests.samples")

    def __arrow_ext_serialize__(self):
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls()


@pytest.mark.parametrize("call", CALLS)
def test_extension_types_of_arrow(call):
    lists = pa.ExtensionArray.from_storage(SampleList(), pa.array(FITTED))
    assert_equal(CALLS[call](lists), CALLS[call](FITTED))
    large = pa.ExtensionArray.from_storage(SampleList(), pa.array([[0, None, 2**60 + 1]]))
    with pytest.raises(ValueError, match=r"cannot hold signal 0\[2\]"):
        CALLS[call](large, nan_policy="omit")
    table = make("noise", 24).reshape(2, 12)
    tensors = pa.FixedShapeTensorArray.from_numpy_ndarray(table)
    assert_equal(CALLS[call](tensors), CALLS[call](list(table)))


ENCODINGS = {
    "dictionary": lambda items: items.dictionary_encode(null_encoding="encode"),
    "runs": pyarrow.compute.run_end_encode,
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("call", CALLS)
def test_nulls_among_encoded_items(encoding, call):
    rows = [[1, None, 3, 0], [2, 5, 1, 4]]
    column = pa.ListArray.from_arrays([0, 4, 8], ENCODINGS[encoding](pa.array(sum(rows, []))))
    expected = CALLS[call](as_arrays(rows, pa.int64()), nan_policy="omit")
    assert_equal(CALLS[call](column, nan_policy="omit"), expected)
    large = ENCODINGS[encoding](pa.array([2**60 + 1, 2**60 + 3, None, 2**60]))
    for x in (large, pa.chunked_array([large]), in_pandas(large)):
        assert pl.pairs(x, nan_policy="omit").tolist() == [[0, 1], [3, 4]]


@pytest.mark.parametrize("call", CALLS)
def test_every_call_reads_a_dask_series_alike(call):
    rows = [[0, 3, None, 1, 4], None, [5, 2, 6, 1]]
    expected = CALLS[call](as_arrays(rows, pa.int64()), nan_policy="omit")
    assert_equal(CALLS[call](in_dask(pa.array(rows)), nan_policy="omit"), expected)
    large = pa.array([[2**60, 2**60 + 3, None, 2**60 + 1]])
    with pytest.raises(ValueError, match=r"cannot hold signal 0\[1\]"):
        CALLS[call](in_dask(large), nan_policy="omit")


@pytest.mark.parametrize("kind", KINDS)
def test_a_null_sample_is_named(kind):
    with pytest.raises(ValueError, match="signal 1 has a missing sample .* at index 2"):
        pl.summary(KINDS[kind]([[1, 3, 2, 4], [0, 1, None, 0]], pa.int64()))


@pytest.mark.parametrize("kind", KINDS)
def test_a_column_without_rows_has_no_signals(kind):
    column = KINDS[kind]([], pa.float64())
    assert pl.diagrams(column) == CubicalPersistence().transform(column) == []
    assert pl.summary(column, essential=True).total.shape == (0,)
    windows = pl.summary(column, window=3).total
    assert windows == [] if kind in RAGGED else windows.shape == (0, 2)
    assert pl.betti_curve(column, [1, 2]).shape == (0, 2)
    assert CALLS["features"](column).shape == (0, 62)
    with pytest.raises(ValueError, match="0 sample"):
        PersistenceFeatures().fit(column)


def test_an_empty_column_of_objects_has_no_diagrams():
    assert pl.diagrams(pd.Series([], dtype=object)) == []


@pytest.mark.parametrize("kind", KINDS)
def test_no_column_fixes_the_number_of_features(kind):
    features = PersistenceFeatures().fit(KINDS[kind]([[1, 5, 0, 2]], pa.float64()))
    assert not hasattr(features, "n_features_in_")


def test_other_items():
    assert_equal(
        pl.diagrams(pa.array([[Decimal("1.5"), Decimal(3)], []])),
        [[[1.5, np.inf]], np.empty((0, 2))],
    )
    for column in (pa.array([[], [None]]), polars.Series([[], [None]])):
        assert pl.summary(column, nan_policy="omit").n_bars.tolist() == [0, 0]
    with pytest.raises(TypeError, match="real numbers"):
        pl.diagrams(polars.Series([["a"], ["b"]]))
    with pytest.raises(ValueError, match="different lengths"):
        pl.diagrams(pa.array([[1], [1, 2]]), axis=0)


def test_a_column_of_decimals_gives_the_diagrams_of_its_rows():
    rows = [[Decimal(v) for v in row] for row in ([0, 2**60, 2**10, 2**61], ["0.5", 3, 1, 2], [])]
    assert_equal(pl.diagrams(pa.array(rows)), pl.diagrams(rows))


def test_a_nan_among_single_objects_is_a_missing_sample():
    assert pl.summary(pd.Series([0, 3, np.nan, 1, 2], dtype=object), nan_policy="omit").total == 2


def test_a_list_of_nullable_series_is_not_rounded():
    with pytest.raises(ValueError, match=r"cannot hold signal 0\[2\]"):
        pl.diagrams([pd.Series([0, None, 2**60 + 1, 0], dtype="Int64")], nan_policy="omit")


@pytest.mark.parametrize("kind", ["chunks", "Polars", "pandas"])
def test_many_rows_are_not_taken_one_by_one(kind, monkeypatch):
    arrays = np.array_split(make("walk", 1_000_000), 7001)
    expected = pl.summary(arrays)
    monkeypatch.setattr(batches, "as_signal", None)
    assert_equal(pl.summary(KINDS[kind](arrays, pa.float64()), workers=2), expected)


def test_polars_needs_no_pyarrow():
    script = """
import sys
sys.modules.update(pyarrow=None, pandas=None)
import polars, persistence_line as pl
column = polars.Series([[0, 3, None, 1, 2], None, [], [2, 1, 0, 1, 2]])
for x in (column, column[[0, 1, 3]].cast(polars.Array(polars.Int64, 5))):
    print(*pl.summary(x, nan_policy="omit").total)
"""
    assert run_python("-c", script).splitlines() == ["2.0 0.0 0.0 0.0", "2.0 0.0 0.0"]


def test_containers_that_resemble_columns_of_lists():
    rows, item = [[0, 3, 1, 4], None, [5, 2, 6, 1]], pa.float64()
    assert_equal(pl.diagrams(pd.MultiIndex.from_tuples(rows[::2])), pl.diagrams(rows[::2]))
    flags = np.array(rows[::2]) > 2
    none_missing = np.zeros_like(flags)
    assert_equal(pl.diagrams(pd.arrays.BooleanArray(flags, none_missing)), pl.diagrams(flags))
    assert_equal(pl.diagrams(pint.Quantity(np.array(rows[::2]), "m")), pl.diagrams(rows[::2]))
    # If time runs down the rows, a null row is a missing sample of each signal.
    found = pl.diagrams(FIXED["Polars Array"](rows, item), axis=0, nan_policy="omit")
    assert_equal(found, pl.diagrams(rows[::2], axis=0))
    lazy = in_dask(arrow(rows, item))
    assert pl.summary(lazy, nan_policy="omit").n_bars.tolist() == [1, 0, 1]
