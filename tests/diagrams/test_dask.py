import dask
import dask.array as da
import numpy as np
import oracle
import pytest
from distributed import Client, LocalCluster
from helpers import GAPPY, OPTIONS, SHAPES, assert_same_rows, make, run_python, with_gaps
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import persistence_line as pl
import persistence_line.dask as pld


def cut(x, cuts):
    return da.from_array(x, chunks=(tuple(len(part) for part in np.split(x, cuts)),))


@settings(max_examples=100)
@given(GAPPY, OPTIONS, st.booleans(), st.lists(st.integers(0, 80), max_size=20).map(sorted))
def test_any_chunking(x, options, essential, cuts):
    lazy, options = cut(x, cuts), options | {"essential": essential}
    bars, pairs, ranked, loop = dask.compute(
        pld.diagram(lazy, **options),
        pld.pairs(lazy, **options),
        pld.pairs(lazy, sort=True, **options),
        pld.diagram(lazy, dimension=1, **options),
        scheduler="synchronous",
    )
    assert_array_equal(ranked, oracle.pairs(x, **options))
    assert_same_rows(pairs, ranked)
    assert_array_equal(pairs[:, 1] == len(x), np.sort(pairs[:, 1] == len(x)))
    assert_array_equal(bars, oracle.values_at(x, pairs, options["superlevel"]))
    assert_array_equal(loop, pl.diagram(x, dimension=1, **options))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_tree_of_three_levels(shape):
    x = make(shape, 200_000, np.float32)
    lazy = pld.diagram(da.from_array(x, chunks=3000), sort=True)
    assert lazy.dtype == lazy.compute().dtype == np.float32
    assert_array_equal(lazy.compute(), pl.diagram(x, sort=True))


@pytest.mark.parametrize("superlevel", [False, True])
def test_wide_integers(superlevel):
    x = np.array([0, 2**64 - 1, 1, 2**64 - 2, 2**63, 2**63 + 1, 0, 5], np.uint64)
    lazy, options = da.from_array(x, chunks=3), {"sort": True, "superlevel": superlevel}
    assert_array_equal(pld.pairs(lazy, **options).compute(), pl.pairs(x, **options))
    with pytest.raises(ValueError, match=r"x\[1\].*pairs"):
        pld.diagram(lazy).compute()


def test_masked_chunks():
    x = np.ma.masked_equal(make("five levels", 500, int), 2)
    lazy = pld.pairs(da.from_array(x, chunks=70), nan_policy="split")
    assert_same_rows(lazy.compute(), pl.pairs(x, nan_policy="split"))


def test_nothing_runs_until_compute_and_the_first_gap_is_named():
    x = np.zeros(1000)
    x[[345, 346, 900]] = np.nan
    lazy = pld.diagram(da.from_array(x, chunks=10))
    assert isinstance(lazy, da.Array)
    with pytest.raises(ValueError, match="index 345;"):
        lazy.compute()


def test_bad_input_fails_at_once():
    x = da.arange(10, chunks=3)
    for bad, error, message in (
        (np.arange(3), TypeError, "Dask array"),
        (x * 1j, TypeError, "real numbers"),
        (x.reshape(2, 5), ValueError, r"\(2, 5\)"),
        (x[x > 2], ValueError, "compute_chunk_sizes"),
    ):
        with pytest.raises(error, match=message):
            pld.pairs(bad)


def test_on_a_cluster_of_two_processes():
    x = with_gaps(make("walk", 400_000), 1e-5)
    lazy = cut(x, [0, 1, 1, 70_000, 70_003, *range(100_000, 400_001, 30_000)])
    address = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **address) as cluster,
        Client(cluster),
    ):
        for options in ({"nan_policy": "omit"}, {"nan_policy": "split", "periodic": True}):
            assert_same_rows(pld.pairs(lazy, **options).compute(), pl.pairs(x, **options))
            assert_same_rows(pld.diagram(lazy, **options).compute(), pl.diagram(x, **options))


QUERY_PLANNING = """
import dask.array as da, numpy as np, persistence_line as pl, persistence_line.dask as pld
x = np.random.default_rng(0).random(1000)
lazy = (da.from_array(x, chunks=70) + 0).rechunk(90)
assert np.array_equal(pld.pairs(lazy, sort=True).compute(), pl.pairs(x, sort=True))
assert sorted(pld.diagram(lazy).compute().tolist()) == sorted(pl.diagram(x).tolist())
assert np.array_equal(pl.diagram(lazy), pl.diagram(x))
assert pld.diagram(lazy)[:, 0].compute().min() == x.min()
print(hasattr(lazy, "expr"))
"""


def test_query_planning():
    if run_python("-c", QUERY_PLANNING, DASK_ARRAY__QUERY_PLANNING="True").strip() == "False":
        pytest.skip("this Dask has no query planning for arrays")
