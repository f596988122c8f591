import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.sparse
from helpers import GAPPY, OPTIONS, assert_same_rows, awkward_copies, make
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl

ORDERS = [{"sort": True}, {"top": 0}, {"top": 2}, {"top": 10**30}, {"dimension": 1}]


def one_by_one(signals, **options):
    return [pl.diagram(x, **options) for x in signals]


@settings(max_examples=60)
@given(st.lists(GAPPY, max_size=4), OPTIONS, st.booleans())
def test_ragged_lists(signals, options, essential):
    found = pl.diagrams(signals, essential=essential, **options)
    assert_equal(found, one_by_one(signals, essential=essential, **options))
    for x, bars in zip(signals, found, strict=True):
        assert_same_rows(bars, oracle.diagram(x, essential=essential, **options))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("shape", [(1500, 701), (3, 150_000), (2, 600_000), (0, 5), (5, 0), (9, 1)])
def test_tables_along_each_axis(shape, workers):
    table = make("walk", shape[0] * shape[1], np.int32).reshape(shape)
    expected = one_by_one(table)
    assert_equal(pl.diagrams(table, workers=workers), expected)
    assert_equal(pl.diagrams(table.T.copy(), axis=0, workers=workers), expected)
    assert_equal(pl.diagrams(list(table), workers=workers), expected)


def test_uneven_shares():
    signals = [make("noise", n, seed=n) for n in (0, 200_000, 0, 1, 3, 0)]
    assert_equal(pl.diagrams(signals, workers=2), one_by_one(signals))


@settings(max_examples=60)
@given(st.lists(GAPPY, max_size=4), OPTIONS, st.sampled_from(ORDERS))
def test_order_and_dimension(signals, options, extra):
    assert_equal(pl.diagrams(signals, **options, **extra), one_by_one(signals, **options, **extra))


def test_long_and_wide_signals_among_short_ones():
    signals = [make("walk", n, np.int64, seed=n) for n in (5, 900_000, 300_000, 7, 9)]
    signals[3] *= 2**60
    for options in ({"workers": 2}, {"top": 3}):
        assert_equal(pl.diagrams(signals, **options), one_by_one(signals, **options))


def test_each_signal_keeps_its_type_and_owns_its_rows():
    signals = [np.float32([1, 2]), np.float32([3]), [0.1, 0.3, 0.2], range(3), np.int8([1, 0])]
    found = pl.diagrams(iter(signals))
    assert_equal(found, one_by_one(signals))
    assert [bars.itemsize for bars in found] == [4, 4, 8, 8, 8]
    assert all(bars.base is None for bars in found)


def test_a_large_batch_shares_only_small_blocks():
    table = make("noise", 4_500_000).reshape(4500, -1)  # the last group is large too
    found = pl.diagrams(table, superlevel=True, workers=2)
    assert_equal(found, one_by_one(table, superlevel=True))
    assert max(bars.base.nbytes for bars in found) < 9e6
    assert not any(map(np.shares_memory, found, found[1:]))
    assert all(bars.base is None for bars in pl.diagrams(table, min_persistence=0.999))


def test_a_list_of_arrays_in_any_layout(tmp_path):
    x = make("five levels", 300)
    for awkward in awkward_copies(x, tmp_path).values():
        found = pl.diagrams([x[:70], awkward, awkward, x[:0]])
        for signal, bars in zip([x[:70], x, x, x[:0]], found, strict=True):
            assert_same_rows(bars, oracle.diagram(signal))
    x = x.astype(np.float32)
    for signals in ([x, x[1:]], [x, x[::-2]], [x, np.broadcast_to(x[0], 100)]):
        assert_equal(pl.diagrams(signals), one_by_one(signals))


def test_containers_of_signals():
    rows = [[0, 3, np.nan, 1, 4], [5, 1, 2, 0, 7]]
    expected = one_by_one(rows, nan_policy="split")
    masked = np.ma.array(np.nan_to_num(rows).astype(int), mask=np.isnan(rows))
    frame = pd.DataFrame(rows).astype("Int64")
    for signals in (masked, list(masked), frame, pd.Series(rows)):
        assert_equal(pl.diagrams(signals, nan_policy="split"), expected)
    for signals in (masked.T, list(masked.T), frame.T, np.transpose(rows).tolist()):
        assert_equal(pl.diagrams(signals, axis=0, nan_policy="split"), expected)


def test_errors_name_the_signal_and_the_sample():
    table = np.zeros((2000, 500))
    table[[1500, 1900], [7, 3]] = np.nan
    for signals in (table, list(table), np.ma.masked_invalid(table)):
        with pytest.raises(ValueError, match=r"signal 1500 .* index 7\b"):
            pl.diagrams(signals, workers=2)
    with pytest.raises(ValueError, match=r"signal 1\[2\] = 9007199254740993"):
        pl.diagrams(np.array([[0, 1, 2], [0, 1, 2**53 + 1]]))
    with pytest.raises(ValueError, match=r"signal 1\[0\] = 9007199254740993"):
        pl.diagrams(pd.DataFrame({"a": [0.5], "b": [2**53 + 1]}), axis=0)
    with pytest.raises(TypeError, match="signal 1"):
        pl.diagrams([[1], ["a"]])
    with pytest.raises(TypeError, match=r"signals\[1\]\[2\] is None"):
        pl.diagrams([[1, 2, 3], [4, 5, None]], axis=0)


def test_no_signals():
    for signals in ([], np.array([], object), pd.Series([], dtype=object), np.empty((0, 3))):
        assert pl.diagrams(signals) == []


def test_wide_differences_are_exact_in_a_batch():
    table = np.array([[0, 2**60, 1]] * 2)
    assert [len(bars) for bars in pl.diagrams(table, min_persistence=2**60 - 1)] == [1, 1]


def test_a_sparse_table_is_named():
    with pytest.raises(TypeError, match=r"signals is sparse.*toarray"):
        pl.diagrams(scipy.sparse.eye(3))


def test_a_nullable_frame_keeps_float32():
    (bars,) = pl.diagrams(pd.DataFrame([[1, 2, None, 0]], dtype="Float32"), nan_policy="omit")
    assert bars.dtype == np.float32
    assert_array_equal(bars, [[1, 2], [0, np.inf]])


@pytest.mark.parametrize(
    ("signals", "axis", "message"),
    [
        (np.zeros(4), -1, r"shape \(4,\).*diagram\(\)"),
        ([1.0, 2.0], -1, r"signal 0 must be one-dimensional.*a single number.*diagram\(\) for one"),
        (np.zeros((2, 2, 2)), -1, r"shape \(2, 2, 2\)\. Move time .* signals.reshape\(-1, "),
        (np.zeros((2, 2)), 2, "axis"),
        ([[1], [1, 2]], 0, "different lengths"),
    ],
)
def test_bad_shapes(signals, axis, message):
    with pytest.raises(ValueError, match=message):
        pl.diagrams(signals, axis=axis)


def check_indices(signals, **options):
    bars, pairs = pl.diagrams(signals, return_indices=True, **options)
    for x, own_bars, own_pairs in zip(signals, bars, pairs, strict=True):
        assert_array_equal(own_bars, pl.diagram(x, **options), strict=True)
        assert_array_equal(own_pairs, pl.pairs(x, **options), strict=True)


@given(st.lists(GAPPY, max_size=4), OPTIONS, st.sampled_from([{}, *ORDERS[:4]]), st.booleans())
def test_the_indices_are_those_of_pairs(signals, options, extra, essential):
    check_indices(signals, essential=essential, **options, **extra)


@pytest.mark.parametrize("options", [{}, {"top": 3}, {"sort": True, "workers": 2}])
def test_the_indices_of_large_batches_and_of_long_and_wide_signals(options):
    check_indices(make("five levels", 900_000, "f4").reshape(900, -1), **options)
    long = make("walk", 800_000)
    wide = make("five levels", 9, "i8") * 2**60
    check_indices([wide, wide[::-1], long.astype("i2"), long.astype("i8") * 2**50, []], **options)


def test_the_indices_of_a_loop_are_as_in_image_diagram():
    signals, options = [[1, 5, 2], [7, 3, 7, 0]], {"periodic": True, "dimension": 1}
    found = zip(*pl.diagrams(signals, return_indices=True, **options), strict=True)
    assert_equal(
        list(found), [pl.image_diagram(x, x, return_indices=True, **options) for x in signals]
    )
    with pytest.raises(TypeError, match="return_indices must be"):
        pl.diagrams(signals, return_indices="yes")
