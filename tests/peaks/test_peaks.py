import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.signal
from helpers import GAPPY, POLICIES, SHAPES, THRESHOLDS, make, signals, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._engine.compute import SHORT_LENGTH
from persistence_line._peaks import pairs, table

nan = np.nan


@pytest.mark.parametrize(
    ("x", "options", "indices", "prominences", "saddles"),
    [
        ([0, 5, 4, 5, 0], {}, [1, 3], [5, 1], [0, 2]),
        ([3, 1, 2, 0, 2], {"periodic": True}, [0, 2], [3, 1], [3, 1]),
        ([5, 1, 2, 0], {}, [2], [1], [1]),
        ([5, 1, 2, 0], {"edges": True}, [0, 2], [5, 1], [3, 1]),
        ([5, 1, 2, 0], {"edges": True, "min_persistence": 9}, [0], [5], [3]),
        ([0, 2, 2, 2, 2, 1], {}, [2], [1], [5]),
        ([2, 2, 0, 3, 3], {}, [], [], []),
        ([5, 0, 1, 0.5, 5, 5], {"periodic": True}, [2, 5], [0.5, 5], [3, 1]),
        ([1, 1, 1], {"periodic": True}, [1], [0], [0]),
        ([0, 2, nan, 2, 2, 1], {"nan_policy": "omit"}, [3], [1], [5]),
        ([0, 2, nan, 3, 1], {"nan_policy": "split"}, [], [], []),
        ([0, 2, nan, 3, 2], {"nan_policy": "split", "edges": True}, [1, 3], [2, 1], [0, 4]),
    ],
)
def test_worked_examples(x, options, indices, prominences, saddles):
    peaks = pl.find_peaks(x, **options)
    assert_equal(tuple(peaks), (indices, np.array(x)[indices], prominences, saddles))
    assert peaks.indices.dtype == peaks.saddles.dtype == np.intp


@pytest.mark.parametrize("shape", ["noise", "smooth", "expanding", "narrowing"])
@pytest.mark.parametrize("threshold", [0, 0.7])
def test_equals_scipy_on_distinct_values(shape, threshold):
    x = make(shape, 70_000 if shape == "noise" else 5000)
    indices, found = scipy.signal.find_peaks(x, prominence=threshold)
    peaks = pl.find_peaks(x, min_persistence=threshold)
    assert_array_equal(peaks.indices, indices)
    assert_array_equal(peaks.prominences, found["prominences"])


@given(signals(st.integers(0, 4)))
def test_ties_go_to_the_earlier_peak(x):
    peaks = pl.find_peaks(x)
    indices, found = scipy.signal.find_peaks(x, plateau_size=1)
    assert_array_equal(peaks.indices, indices)
    tilted = x - np.arange(len(x)) * 1e-6
    expected = scipy.signal.peak_prominences(tilted, found["left_edges"])[0]
    assert_array_equal(peaks.prominences, expected.round())


@given(signals() | GAPPY, st.booleans(), THRESHOLDS, POLICIES)
def test_peaks_are_the_superlevel_bars(x, periodic, threshold, nan_policy):
    options = {"periodic": periodic, "min_persistence": threshold, "nan_policy": nan_policy}
    is_loop = periodic and (nan_policy == "omit" or not np.isnan(x).any())
    expected = []
    for top, saddle in oracle.pairs(x, superlevel=True, **options):
        piece = next(p for p in oracle.pieces(x, periodic, nan_policy) if top in p)
        if is_loop:  # start the turn at a minimum, which no plateau of a peak passes
            piece = np.roll(piece, -np.argmin(x[piece])).tolist()
        left = right = piece.index(top)
        while left > 0 and x[piece[left - 1]] == x[top]:
            left -= 1
        while right + 1 < len(piece) and x[piece[right + 1]] == x[top]:
            right += 1
        base = x[piece].min() if saddle == len(x) else x[saddle]
        expected.append((piece[(left + right) // 2], x[top], base))
    peaks = pl.find_peaks(x, edges=True, **options)
    assert list(zip(peaks.indices, peaks.heights, x[peaks.saddles], strict=True)) == sorted(
        expected
    )


@given(GAPPY)
def test_split_treats_each_piece_alone(x):
    pieces = oracle.pieces(x, False, "split")
    expected = [piece[i] for piece in pieces for i in pl.find_peaks(x[piece]).indices]
    assert_array_equal(pl.find_peaks(x, nan_policy="split").indices, expected)


@given(signals() | GAPPY, THRESHOLDS)
def test_the_way_of_long_signals_gives_the_same_peaks(x, threshold):
    options = {"min_persistence": threshold, "nan_policy": "omit"}
    expected = pl.find_peaks(x, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairs, "SHORT_LENGTH", 0)
        assert_equal(pl.find_peaks(x, **options), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_long_line_has_the_peaks_of_one_piece(shape):
    x = make(shape, 17 * SHORT_LENGTH)
    for threshold in (0, 1.5):
        expected = pl.find_peaks(x, min_persistence=threshold, nan_policy="split")
        assert_equal(pl.find_peaks(x, min_persistence=threshold), expected)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_columns_that_reuse_the_buffer_of_the_pairs(dtype):
    x = make("five levels", 600_000, dtype)
    for height in (1, 2, 4):
        peaks = pl.find_peaks(x, height=height)
        assert_array_equal(peaks.indices, scipy.signal.find_peaks(x, height=height)[0])
        assert_equal(peaks[1:3], (x[peaks.indices], x[peaks.indices] - x[peaks.saddles]))
    assert len(pl.find_peaks(x).indices) >= table._MANY_ROWS


def test_long_pieces_are_treated_alone():
    x = with_gaps(make("five levels", 2 * SHORT_LENGTH), 3 / SHORT_LENGTH)
    pieces = oracle.pieces(x, False, "split")
    expected = [piece[i] for piece in pieces for i in pl.find_peaks(x[piece]).indices]
    assert len(pieces) > 1
    assert_array_equal(pl.find_peaks(x, nan_policy="split").indices, expected)


@given(signals(), st.integers(0, 30), st.booleans())
def test_top(x, top, edges):
    peaks = pl.find_peaks(x, edges=edges)
    kept = np.sort(np.argsort(-peaks.prominences, kind="stable")[:top])
    assert_equal(tuple(pl.find_peaks(x, edges=edges, top=top)), tuple(a[kept] for a in peaks))


def test_the_first_gap_is_named():
    with pytest.raises(ValueError, match="at index 1;"):
        pl.find_peaks([0, nan, 1, nan, 2, 0])


@pytest.mark.parametrize(("top", "error"), [(-1, ValueError), (1.5, TypeError), (True, TypeError)])
def test_bad_top(top, error):
    with pytest.raises(error, match="top"):
        pl.find_peaks([0, 1, 0], top=top)


def test_the_error_for_a_table_says_to_pass_the_axis():
    with pytest.raises(ValueError, match=r"shape \(2, 3\); pass axis="):
        pl.find_peaks(np.ones((2, 3)))


@pytest.mark.parametrize("valleys", [False, True])
def test_x_stays_as_it_was(valleys):
    x = make("noise", 100_000)
    pl.find_peaks(x, valleys=valleys)
    assert x.flags.writeable
    assert_array_equal(x, make("noise", 100_000))


@pytest.mark.parametrize(
    ("rows", "indices"),
    [
        ([True, False, True], [1, 5]),
        (pd.Series([False, True, False], [7, 8, 9]), [3]),
        ([2, 0, -1], [5, 1, 5]),
        (np.uint8([1]), [3]),
        (1, [3]),
        (slice(1, None), [3, 5]),
        ([], []),
    ],
)
def test_select(rows, indices):
    x = np.array([0.0, 5, 1, 2, 0, 4, 0])
    peaks = pl.find_peaks(x)
    chosen = peaks.select(rows)
    assert type(chosen) is pl.Peaks
    assert_array_equal(chosen.indices, indices)
    assert_equal(chosen[1:3], (x[indices], x[indices] - x[chosen.saddles]))
    assert not any(map(np.shares_memory, chosen, peaks))


@pytest.mark.parametrize(
    ("rows", "error"),
    [([True], IndexError), ([2], IndexError), ([0.5], TypeError), ([[0]], TypeError)],
)
def test_a_bad_selection(rows, error):
    with pytest.raises(error):
        pl.find_peaks([0, 1, 0, 1, 0]).select(rows)


def test_dates_as_text_get_advice():
    with pytest.raises(TypeError, match="got the text .*to_datetime"):
        pl.find_peaks([0, 1], time=["2022-01-01 00:00+01:00", "2022-07-01 00:00+02:00"])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("options", [{}, {"edges": True}, {"periodic": True}], ids=str)
def test_top_of_a_middling_signal(shape, options):
    x = make(shape, 6000)
    for height in (None, (None, float(np.quantile(x, 0.8)))):
        peaks = pl.find_peaks(x, height=height, **options)
        for top in (1, 10):
            kept = np.sort(np.argsort(-peaks.prominences, kind="stable")[:top])
            assert_equal(pl.find_peaks(x, top=top, height=height, **options), peaks.select(kept))


@pytest.mark.parametrize(
    "options",
    [{"distance": 3}, {"prominence": (0, 2)}, {"width": 3}, {"height": np.linspace(20, -20, 3000)}],
)
def test_top_comes_after_every_other_filter(options):
    x = np.zeros(3000)
    x[[10, 12]], x[2000:2005] = (9, 8), 1
    assert 2002 in pl.find_peaks(x, top=2, **options).indices
