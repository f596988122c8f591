import numpy as np
import oracle
import pytest
from helpers import GAPPY, OPTIONS, SHAPES, assert_same_rows, make, signals, with_gaps
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import PchipInterpolator

import persistence_line as pl

both_methods = pytest.mark.parametrize("method", ["fill", "pchip"])
EXTREME = st.lists(st.floats(allow_nan=False), max_size=20).map(np.array)


@both_methods
@settings(max_examples=400)
@given(signals() | GAPPY | EXTREME, OPTIONS)
def test_the_diagram_is_exactly_the_filtered_one(method, x, options):
    y = pl.simplify(x, method=method, **options)
    assert_array_equal(np.isnan(y), np.isnan(x))
    unfiltered = options | {"min_persistence": 0}
    assert_same_rows(oracle.diagram(y, **unfiltered), oracle.diagram(x, **options))
    assert_array_equal(pl.diagram(y, dimension=1, **options), pl.diagram(x, dimension=1, **options))


@given(signals() | GAPPY, OPTIONS)
def test_fill_moves_little_one_way_and_once(x, options):
    y = pl.simplify(x, **options)
    moved = (y != x) & ~np.isnan(x)
    rise = (y[moved] - x[moved]) * (-1 if options["superlevel"] else 1)
    assert ((rise > 0) & (rise <= options["min_persistence"])).all()
    assert_array_equal(pl.simplify(y, **options), y)


@given(signals(), st.sampled_from([0, 1, 2.5]))
def test_fill_floods_each_removed_basin(x, threshold):
    expected = x.copy()
    for birth, death, _, (start, stop) in oracle.merges(x)[0]:
        if x[death] > x[birth] and x[death] - x[birth] <= threshold:
            expected[start:stop] = x[death]
    assert_array_equal(pl.simplify(x, threshold), expected)


@both_methods
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periodic", [False, True])
def test_long_signals_and_nested_basins(method, shape, periodic):
    x = make(shape, 200_000, np.float32)
    threshold = 0.6 * float(np.ptp(x))
    y = pl.simplify(x, threshold, method=method, periodic=periodic)
    expected = pl.diagram(x, min_persistence=threshold, periodic=periodic)
    assert_same_rows(pl.diagram(y, periodic=periodic), expected)


def test_pchip_is_scipys_curve():
    x = np.array([3, 2.5, 2.6, 0, 1, 0.9, 4, 5, 4.2, 4.3, 1, 2, 2.2])
    knots = [0, 3, 7, 10, 12]
    expected = PchipInterpolator(knots, x[knots])(np.arange(len(x)))
    assert_allclose(pl.simplify(x, 0.5, method="pchip"), expected, atol=1e-14)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("nan_policy", ["omit", "split"])
@pytest.mark.parametrize("shape", ["noise", "five levels", "walk"])
def test_pchip_is_scipys_curve_on_every_piece(shape, nan_policy, periodic):
    x = with_gaps(make(shape, 2000), 0.1, seed=1)
    options = {"periodic": periodic, "nan_policy": nan_policy}
    threshold = 0.6 if shape == "noise" else 2
    extrema = set(oracle.pairs(x, min_persistence=threshold, **options).flat)
    expected = x.copy()
    for piece in map(np.array, oracle.pieces(x, periodic, nan_policy)):
        places = piece - len(x) * (piece > piece[-1])
        if periodic and nan_policy == "omit":  # three turns, of which the middle one counts
            top = max(piece, key=lambda i: (x[i], i))
            knots = np.add.outer([-len(x), 0, len(x)], sorted(extrema - {len(x)} | {top})).ravel()
        else:
            knots = np.unique([places[0], *places[np.isin(piece, list(extrema))], places[-1]])
        if len(knots) > 1:
            expected[piece] = PchipInterpolator(knots, x[knots % len(x)])(places)
    assert_allclose(pl.simplify(x, threshold, method="pchip", **options), expected, atol=1e-13)


@pytest.mark.parametrize("end", [0.1, 0.1 + 1e-16])
def test_rounding_adds_no_bar_to_pchip(end):
    y = pl.simplify([0.1] * 1000 + [end], 0, method="pchip")
    assert (np.diff(y) >= 0).all()


def test_pchip_runs_towards_an_infinite_knot_within_the_finite_range():
    y = pl.simplify([0, 2, 1, 4, np.inf], 1, method="pchip")
    assert_array_equal(y, [0, 1, 2, 3, np.inf])


@both_methods
def test_a_circle_has_no_seam(method):
    x = make("noise", 200)
    expected = np.roll(pl.simplify(x, 0.8, method=method, periodic=True), 57)
    assert_allclose(pl.simplify(np.roll(x, 57), 0.8, method=method, periodic=True), expected)


def test_unknown_method():
    with pytest.raises(ValueError, match="method must be one of 'fill', 'pchip'"):
        pl.simplify([0, 1], 1, method="linear")
