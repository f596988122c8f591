"""Masks, nulls and large integers survive every array library; stored arrays stay stored."""

import array
import subprocess
import sys
import time
import tracemalloc
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import dask
import dask.array as da
import numpy as np
import pandas as pd
import pint
import polars
import pyarrow as pa
import pytest
import xarray as xr
from astropy.nddata import NDDataArray
from astropy.table import MaskedColumn, Table
from astropy.utils.masked import Masked
from helpers import peer
from numpy.testing import assert_array_equal, assert_equal
from scipy.io import netcdf_file

import persistence_line as pl
from persistence_line._input import stored as stored_module
from persistence_line._input.containers import USE_DIAGRAMS, as_signal, unwrap
from persistence_line._input.signal import Signal
from persistence_line._input.stored import StoredSignal, as_source

Quantity = pint.UnitRegistry().Quantity
LARGE = [2**60 + 2, 2**60 + 5, None, 2**60, 2**60 + 4]
GAP = np.array([value is None for value in LARGE])
FILLED = np.array([-999 if value is None else value for value in LARGE])
MASKED = np.ma.array(FILLED, mask=GAP)


class Variable:
    """An array in a file, as netCDF4 has it. It counts how often each chunk is decoded."""

    mask = True  # a switch, not a mask

    def __init__(self, samples, chunk=2):
        self.samples, self.chunk, self.decoded = samples, chunk, Counter()
        self.shape, self.dtype = samples.shape, np.dtype("i2")  # as packed

    def chunking(self):
        return [self.chunk]

    def __getitem__(self, part):
        time.sleep(0.001)  # let other threads in
        self.decoded.update({index // self.chunk for index in range(self.shape[0])[part]})
        return self.samples[part]


def exact(values, mask):
    """Nested lists of Python numbers, with None for what is missing."""
    missing = (values != values) | (False if mask is None else mask)
    return np.where(missing, None, values.astype(object)).tolist()


def contents(source):
    block = source.read(0, len(source))
    return exact(block.values, block.mask)


WITH_A_GAP = {
    "astropy Masked": Masked(FILLED, mask=GAP),
    "astropy column": MaskedColumn(FILLED, mask=GAP),
    "astropy masked quantity": Masked(u.Quantity(FILLED, u.m, dtype=np.int64), mask=GAP),
    "astropy NDData": NDDataArray(FILLED, mask=GAP),
    "polars": polars.Series(LARGE),
    "polars unsigned": polars.Series(LARGE, dtype=polars.UInt64),
    "arrow": pa.array(LARGE),
    "arrow slice": pa.array([None, *LARGE])[1:],
    "arrow chunks": pa.chunked_array([LARGE[:2], LARGE[2:]]),
    "arrow dictionary": pa.array(LARGE).dictionary_encode(),
    "arrow list scalar": pa.array([LARGE])[0],
    "pint, masked": Quantity(MASKED, "m"),
    "pint, dask": Quantity(da.from_array(MASKED, 2), "m"),
    "pandas": pd.Series(LARGE, dtype="Int64"),
    "pandas index": pd.Index(LARGE, dtype="Int64"),
    "pandas, arrow": pd.Series(LARGE, dtype="int64[pyarrow]"),
    "pandas categories": pd.Series(
        pd.Categorical.from_codes([1, 3, -1, 0, 2], np.unique(FILLED)[1:])
    ),
    "xarray, dask": xr.DataArray(
        da.from_array(FILLED, 2).map_blocks(np.ma.masked_equal, -999, meta=FILLED[:0])
    ),
    "xarray, pint": xr.DataArray(Quantity(MASKED, "m")),
    "xarray, pandas": xr.DataArray(pd.array(LARGE, dtype="Int64")),
    "dask": da.from_array(MASKED, 2),
    "dask, unknown length": da.from_array(MASKED, 2)[da.ones(5, chunks=2) > 0],
    "dask, objects": da.from_array(MASKED.astype(object), 2),
    "netCDF": Variable(MASKED),
    "list of masked": list(MASKED),
    "deque of masked": deque(MASKED),
    "list of 0-d masked": [np.ma.array(v, mask=m) for v, m in zip(FILLED, GAP, strict=True)],
    "list of astropy": list(Masked(FILLED, mask=GAP)),
    "list of arrow": list(pa.array(LARGE)),
    "list of pint": [Quantity(value, "m") for value in MASKED],
    "objects of astropy": np.fromiter(Masked(FILLED, mask=GAP), object),
    "masked objects": np.ma.array(LARGE, mask=GAP),
}
if hasattr(polars, "Int128"):  # Old versions lack this type, and turn decimals into floats.
    WITH_A_GAP["polars decimal"] = polars.Series(LARGE).cast(polars.Decimal(30, 2))
    WITH_A_GAP["polars 128 bits"] = polars.Series(LARGE, dtype=polars.Int128)
if isinstance(xr.DataArray(Masked(FILLED)).data, Masked):  # older versions drop the mask themselves
    WITH_A_GAP["xarray, astropy"] = xr.DataArray(Masked(FILLED, mask=GAP))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x", WITH_A_GAP.values(), ids=WITH_A_GAP)
def test_gaps_and_large_integers_survive(x):
    assert contents(as_signal(x)) == contents(as_source(x)) == LARGE
    assert_array_equal(pl.pairs(x, nan_policy="omit"), [[0, 1], [3, 5]])
    with pytest.raises(ValueError, match=r"missing sample .* at index 2\b"):
        pl.pairs(x)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: Quantity(x, "m"),
        lambda x: x * u.m,
        lambda x: list(x * u.m),
        lambda x: [np.array(value) for value in x],
        polars.Series,
        pa.array,
        lambda x: array.array("f", x),
        lambda x: pd.Series(x, dtype="Float32"),
        lambda x: pd.Series(x, index=["mask", "magnitude", "columns"]),
        lambda x: xr.DataArray(x, dims="t", coords={"mask": ("t", x > 0), "magnitude": 7}),
    ],
)
def test_complete_containers_keep_their_type(wrap):
    x = np.float32([1, 2**60, 3])
    signal = as_source(wrap(x))
    assert type(signal) is Signal and signal.dtype == np.float32
    assert contents(signal) == x.tolist()


def test_nulls_in_other_types():
    for make in (polars.Series, pa.array):
        assert contents(as_signal(make([True, None, False]))) == [1, None, 0]
        assert contents(as_signal(make([None, None]))) == [None, None]
        assert contents(as_signal(make([1.5, None, np.nan]))) == [1.5, None, None]
        with pytest.raises(TypeError, match="real numbers"):
            as_signal(make(["1", None]))
    assert as_signal([np.float32(1), np.ma.masked]).dtype == np.float32


@pytest.mark.parametrize("x", [[Quantity(1, "km"), Quantity(2, "m")], [1 * u.km, 2 * u.m]])
def test_mixed_units_are_not_compared(x):
    with pytest.raises(ValueError, match="mixes units"):
        as_signal(x)


OTHER = [0.5, 3.0, 1.0, None, 2.0]
ROWS = [list(row) for row in zip(LARGE, OTHER, strict=True)]
TABLES = {
    "polars": polars.DataFrame({"magnitude": LARGE, "mask": OTHER}),
    "arrow": pa.table({"magnitude": LARGE, "mask": OTHER}),
    "arrow batch": pa.RecordBatch.from_pydict({"a": LARGE, "b": OTHER}),
    "pandas": pd.DataFrame({"magnitude": pd.array(LARGE), "mask": OTHER}),
    "lists": [[np.ma.masked if value is None else value for value in row] for row in ROWS],
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_tables_with_columns_of_different_types(table):
    assert exact(*unwrap(table, "x")) == ROWS
    with pytest.raises(ValueError, match=r"float64 cannot hold"):
        pl.diagrams(table, axis=0, nan_policy="omit")


def test_other_tables():
    assert exact(*unwrap([MASKED, FILLED], "x")) == [LARGE, FILLED.tolist()]
    assert exact(*unwrap([[MASKED], [MASKED]], "x")) == [[LARGE], [LARGE]]
    assert exact(*unwrap(Masked([[FILLED]], mask=[[GAP]]), "x")) == [[LARGE]]
    assert exact(*unwrap(Table([MASKED]), "x")) == [[value] for value in LARGE]
    assert exact(*unwrap(pd.DataFrame({"a": [2**60 + 1], "b": [0.5]}), "x")) == [[2**60 + 1, 0.5]]
    assert exact(*unwrap([np.uint64([2**63 + 1]), np.int8([-1])], "x")) == [[2**63 + 1], [-1]]
    rows = polars.Series([LARGE, None], dtype=polars.Array(polars.Int64, 5))
    assert exact(*unwrap(rows, "x")) == [LARGE, [None] * 5]
    assert unwrap(pd.DataFrame(index=range(3)), "x")[0].shape == (3, 0)
    with pytest.raises(TypeError, match="datetime64"):
        unwrap(pd.DataFrame({"a": np.array([1], "M8[ns]"), "b": [2**60 + 1]}), "x")


@pytest.mark.parametrize("make", [polars.Series, pa.array])
def test_columns_of_signals(make):
    diagrams = pl.diagrams(make([[0, 3, None, 1, 4], [2]]), nan_policy="omit")
    assert_equal(diagrams, [[[1, 3], [0, np.inf]], [[2, np.inf]]])


@pytest.mark.parametrize("convert", [as_signal, as_source])
def test_advice_is_given_on_request_and_only_for_several_signals(convert):
    ragged = [[1, 2], [3]]
    for x in (np.zeros((2, 3)), da.zeros((2, 3)), ragged, np.array(ragged, object)):
        with pytest.raises(ValueError, match=r"^y.*use diagrams\(\)"):
            convert(x, "y", advice=USE_DIAGRAMS)
        with pytest.raises(ValueError, match="^(?!.*(diagrams|ravel))"):
            convert(x)
    for x in (1.0, np.zeros((2, 2, 2))):
        with pytest.raises(ValueError, match="^(?!.*(diagrams|ravel))"):
            convert(x, advice=USE_DIAGRAMS)


def test_no_array_library_is_imported():
    code = (
        "import sys, collections, persistence_line._input.stored as c;"
        "c.as_source(collections.deque([1, 2**70]));"
        "print({'astropy', 'dask', 'h5py', 'pandas', 'pint', 'polars', 'pyarrow', 'xarray', 'zarr'}"
        " & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


# Stored arrays


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(stored_module, "_SAMPLES_PER_PART", 100)


def stored_copies(x, chunk, folder):
    file, zarr = peer("h5py").File(folder / "x.h5", "w"), peer("zarr")
    xr.Dataset({"x": ("t", x)}).to_zarr(
        folder / "xarray", encoding={"x": {"chunks": chunk}}, consolidated=False
    )
    return {
        "h5py": file.create_dataset("plain", data=x),
        "h5py chunks": file.create_dataset("chunks", data=x, chunks=(chunk,), compression="lzf"),
        "zarr": zarr.array(x, chunks=(chunk,), store=folder / "zarr"),
        "dask": da.from_array(file["chunks"], chunk) + 0,
        "pint, dask": Quantity(da.from_array(file["plain"], chunk), "m"),
        "lazy xarray": xr.open_zarr(folder / "xarray", chunks=None, consolidated=False).x,
        "xarray, dask": xr.open_zarr(folder / "xarray", consolidated=False).x,
    }


@pytest.mark.parametrize(("dtype", "result"), [("f4", "f4"), ("i8", "f8")])
def test_blocks_of_h5py_zarr_and_dask(dtype, result, small_parts, tmp_path):
    x = (np.arange(700) + (2**60 if dtype == "i8" else 0)).astype(dtype)
    for name, copy in stored_copies(x, 130, tmp_path).items():
        source = as_source(copy, name)
        assert type(source) is StoredSignal, name
        assert (len(source), source.name) == (700, name)
        assert (source.sample_type, source.dtype) == (dtype, result)
        for start, stop in ((0, 64), (600, 800), (64, 500), (130, 260), (5, 5), (0, 700)):
            block = source.read(start, stop)
            assert (block.origin, block.name, block.mask) == (start, name, None)
            assert_array_equal(block.values, x[start:stop], strict=True)
        if name != "h5py" and name != "pint, dask":
            assert source._starts == [0, 130, 260, 390, 520, 650, 700], name
        assert_array_equal(as_signal(copy).values, x, strict=True)


def test_what_is_in_memory_is_not_copied(tmp_path):
    x = np.memmap(tmp_path / "x", float, "w+", shape=9)
    for container in (x, np.ma.array(x), xr.DataArray(x), Quantity(x, "m"), memoryview(x)):
        assert np.shares_memory(as_source(container).values, x)


def test_packed_netcdf_variable(tmp_path):
    with netcdf_file(tmp_path / "x.nc", "w") as file:
        file.createDimension("t", 3)
        variable = file.createVariable("x", "i2", ("t",))
        variable[:], variable.scale_factor, variable.missing_value = [1, -9, 3], 0.5, -9
    with netcdf_file(tmp_path / "x.nc", mmap=False, maskandscale=True) as file:
        source = as_source(file.variables["x"])
        assert source.sample_type == np.float64
        assert contents(source) == contents(as_signal(file.variables["x"])) == [0.5, None, 1.5]


def test_masks_and_errors_have_their_place_in_the_whole(small_parts):
    chunks = [np.arange(150.0), np.ma.masked_equal(np.arange(150.0, 300), 170)]
    source = as_source(da.concatenate([da.from_array(chunk) for chunk in chunks]), "y")
    assert source.read(0, 100).mask is None
    with pytest.raises(ValueError, match="y has a missing sample .* index 170;"):
        source.read(100, 200).require_complete()


@pytest.mark.parametrize("chunk", [7, 100, 333])
def test_each_chunk_is_decoded_once_by_threads_out_of_order(chunk, small_parts):
    x = np.arange(2000.0)
    variable = Variable(x, chunk)
    source = as_source(variable)
    starts = np.arange(0, 2000, 25).reshape(-1, 2)[:, ::-1].ravel().tolist()
    with ThreadPoolExecutor(3) as pool:
        for first in range(0, len(starts), 6):
            wave = starts[first : first + 6]
            for block in pool.map(lambda start: source.read(start, start + 25), wave):
                assert_array_equal(block.values, x[block.origin : block.origin + 25])
    assert set(variable.decoded.values()) == {1}
    assert not source._parts


def test_skipped_blocks_do_not_pile_up(small_parts):
    source = as_source(Variable(np.arange(2000.0), 100))
    for start in range(0, 2000, 100):
        assert contents(source.read(start, start + 1)) == [start]
    assert len(source._parts) == 3


@pytest.mark.parametrize(
    ("transform", "in_parts"),
    [
        (lambda x: x + 1, True),
        (lambda x: x - x.mean(), False),
        (lambda x: x.cumsum(0), False),
    ],
)
def test_each_dask_chunk_is_computed_once(transform, in_parts, small_parts):
    sizes, calls = [30, 0, 60, 250, 100, 10, 100, 90, 0], []

    def chunk(number):
        calls.append(number)
        return np.full(sizes[number], float(number))

    sizes = sizes if in_parts else [size for size in sizes if size]
    parts = [da.from_delayed(dask.delayed(chunk)(n), (s,), float) for n, s in enumerate(sizes)]
    source = as_source(transform(da.concatenate(parts)))
    assert isinstance(source, StoredSignal) == in_parts
    blocks = [source.read(start, start + 32).values for start in range(0, len(source), 32)]
    assert_array_equal(np.concatenate(blocks), transform(np.repeat(np.arange(len(sizes)), sizes)))
    assert len(calls) == len(set(calls))


def test_stored_arrays_that_are_empty_or_wrong(small_parts):
    assert len(as_source(da.zeros(0))) == 0
    with pytest.raises(TypeError, match="complex"):
        as_source(da.from_array(np.array([1j])))
    mixed = da.arange(200, chunks=100).map_blocks(lambda c: c / 2 if c[0] else c, dtype=int)
    with pytest.raises(TypeError, match="different types.* float64 from index 100"):
        contents(as_source(mixed))
    with pytest.raises(ValueError, match=r"x\[0:100\] has shape \(1,\)"):
        as_source(da.arange(200, chunks=100).map_blocks(lambda c: c[:1]))


def test_reading_h5py_zarr_or_dask_takes_little_memory(tmp_path):
    length, block = 12_000_000, 2**18
    with peer("h5py").File(tmp_path / "x.h5", "w") as file:
        dataset = file.create_dataset("x", (length,), float, chunks=(10**6,), fillvalue=1)
        for x in (
            dataset,
            da.from_array(dataset, 10**5),
            peer("zarr").ones(length, chunks=2 * 10**6),
        ):
            tracemalloc.start()
            source = as_source(x)
            total = sum(source.read(i, i + block).values.sum() for i in range(0, length, block))
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert total == length and peak < 40e6
