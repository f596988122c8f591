"""Values against Gudhi, and the meaning of each option on worked examples."""

import inspect

import numpy as np
import pytest
from helpers import ECG, SHAPES, TESTS, assert_same_rows, gudhi_cubical, make, peer
from numpy.testing import assert_array_equal

import persistence_line as pl

inf, nan = np.inf, np.nan


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_line_equals_gudhi(shape, dtype):
    x = make(shape, 300_001, dtype)
    for threshold in (0, 0.5):
        expected = gudhi_cubical(0, min_persistence=threshold).fit_transform([x])[0]
        assert_same_rows(pl.diagram(x, min_persistence=threshold), expected)


@pytest.mark.parametrize("shape", ["five levels", "smooth", "diamond"])
def test_a_long_signal_equals_gudhi_whatever_its_blocks(shape):
    x = make(shape, 2_200_001)
    assert_same_rows(pl.diagram(x), gudhi_cubical(0).fit_transform([x])[0])
    assert_array_equal(pl.pairs(x), pl.pairs(x, nan_policy="omit"))  # one segment at a time


@pytest.mark.parametrize("shape", SHAPES)
def test_circle_equals_gudhi(shape):
    x = make(shape, 3001)
    gudhi = peer("gudhi")
    circle = gudhi.PeriodicCubicalComplex(top_dimensional_cells=x, periodic_dimensions=[True])
    circle.compute_persistence()
    for dimension in (0, 1):
        expected = circle.persistence_intervals_in_dimension(dimension)
        assert_same_rows(pl.diagram(x, periodic=True, dimension=dimension), expected)


@pytest.mark.skipif(not ECG.exists(), reason="the ECG recording is not part of the project")
def test_ecg():
    bars = pl.diagram(np.load(ECG))
    assert len(bars) == 14_779
    assert_array_equal(bars[-1], [327, inf])
    assert np.diff(bars[:-1]).sum() == 365_757


@pytest.mark.parametrize(
    ("x", "options", "expected"),
    [
        ([2, 1, 1, 0], {}, [[0, inf]]),
        ([0, 1, 1, 2], {"superlevel": True}, [[2, -inf]]),
        ([0, 3, 1, 4], {"min_persistence": 2}, [[0, inf]]),
        ([0, 3, 1, 4], {"min_persistence": np.float32(1.5), "essential": False}, [[1, 3]]),
        ([0, 3, 1, 4], {"min_persistence": 10**400}, [[0, inf]]),
        ([0, inf, 1], {"min_persistence": 10**400}, [[1, inf], [0, inf]]),
        ([0, inf, 1], {"min_persistence": inf}, [[0, inf]]),
        ([1, 3, 0, 2], {"superlevel": True}, [[2, 0], [3, -inf]]),
        ([1, 3, 0, 2], {"dimension": 1}, []),
        ([1, 3, 0, 2], {"dimension": 1, "periodic": True}, [[3, inf]]),
        ([1, 3, 0, 2], {"dimension": 1, "periodic": True, "superlevel": True}, [[0, -inf]]),
        ([1, 3, 0, 2], {"dimension": 1, "periodic": True, "essential": False}, []),
        ([1, nan, 3], {"dimension": 1, "periodic": True, "nan_policy": "omit"}, [[3, inf]]),
        ([1, nan, 3], {"dimension": 1, "periodic": True, "nan_policy": "split"}, []),
        ([], {"dimension": 1, "periodic": True}, []),
        ([1, nan, 3], {"nan_policy": "split"}, [[1, inf], [3, inf]]),
        ([1, nan, 3], {"nan_policy": "split", "periodic": True}, [[1, inf]]),
        ([nan, nan], {"nan_policy": "omit"}, []),
        ([-1e308, 1e308, -1.5e308], {"sort": True}, [[-1e308, 1e308], [-1.5e308, inf]]),
        ([0, 5e-324, 0], {}, [[0, 5e-324], [0, inf]]),
    ],
)
def test_worked_examples(x, options, expected):
    assert_array_equal(pl.diagram(x, **options), np.reshape(expected, (-1, 2)))


def test_a_careless_lookup_of_the_essential_pair_raises():
    x = np.array([1.0, 0.0, 2.0])
    assert_array_equal(pl.pairs(x), [[1, 3]])
    with pytest.raises(IndexError):
        x[pl.pairs(x)]


def test_threshold_on_float32_is_applied_in_float64():
    x = np.tile(np.float32([0, 0.1]), 100)  # float32(0.1) is just above 0.1
    assert len(pl.diagram(x, min_persistence=0.1)) == 100
    assert len(pl.diagram(x, min_persistence=np.float32(0.1))) == 1


def test_the_table_of_options_in_the_reference_is_true():
    text = (TESTS.parent / "docs" / "reference.md").read_text(encoding="utf-8")
    table = next(part for part in text.split("\n\n") if "✓" in part).replace("`", "")
    options, _, *rows = (
        [cell.strip() for cell in row.split("|")[1:-1]] for row in table.split("\n")
    )
    calls = {name for name in pl.__all__ if not hasattr(getattr(pl, name), "_fields")}
    assert {row[0] for row in rows} == calls - {
        "precompile",
        "bottleneck_distance",
        "wasserstein_distance",
    }
    for name, *marks in rows:
        takes = inspect.signature(getattr(pl, name)).parameters
        assert [bool(mark) for mark in marks] == [option in takes for option in options[1:]], name
