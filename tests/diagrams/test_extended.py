import numpy as np
import oracle
import pytest
from helpers import GAPPY, POLICIES, SHAPES, THRESHOLDS, assert_same_rows, make, peer, signals
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl


@pytest.mark.parametrize(
    ("periodic", "expected"),
    [
        (False, [[(1, 4), (2, 5), (3, 6)], [(4, 1), (5, 0)], [(0, 6)], []]),
        (True, [[(1, 4), (2, 5)], [(4, 1), (5, 2)], [(0, 6)], [(6, 0)]]),
    ],
)
def test_worked_example(periodic, expected):
    parts = pl.extended_diagram([2, 5, 0, 4, 1, 6, 3], periodic=periodic)
    assert parts._fields == ("ordinary", "relative", "extended_plus", "extended_minus")
    for part, rows in zip(parts, expected, strict=True):
        assert part.shape == (len(rows), 2)
        assert_same_rows(part, rows)


@given(signals(st.integers(0, 6)).filter(lambda x: len(x) > 2 and np.ptp(x)), st.booleans())
def test_equals_gudhi(x, periodic):
    tree = peer("gudhi").SimplexTree()
    for i, value in enumerate(x):
        tree.insert([i], value)
    for i in range(len(x) - (not periodic)):
        tree.insert([i, (i + 1) % len(x)], x.max())
    tree.extend_filtration()
    parts = pl.extended_diagram(x, periodic=periodic)
    for part, rows in zip(parts, tree.extended_persistence(), strict=True):
        assert_same_rows(part, np.round([bar for _, bar in rows], 6))


@given(signals() | GAPPY, st.booleans(), THRESHOLDS, POLICIES)
def test_against_the_oracle(x, periodic, threshold, nan_policy):
    options = {"periodic": periodic, "min_persistence": threshold, "nan_policy": nan_policy}
    parts = pl.extended_diagram(x, **options)
    assert_same_rows(parts.ordinary, oracle.diagram(x, essential=False, **options))
    assert_same_rows(parts.relative, oracle.diagram(x, essential=False, superlevel=True, **options))
    pieces = oracle.pieces(x, periodic, nan_policy)
    assert_same_rows(parts.extended_plus, [(x[piece].min(), x[piece].max()) for piece in pieces])
    is_circle = periodic and (nan_policy == "omit" or not np.isnan(x).any())
    assert_array_equal(parts.extended_minus, parts.extended_plus[: int(is_circle), ::-1])


@pytest.mark.parametrize("shape", SHAPES)
def test_long_signals(shape):
    x = make(shape, 300_000)
    parts = pl.extended_diagram(x)
    assert_same_rows(parts.ordinary, pl.diagram(x, essential=False))
    assert_same_rows(parts.relative, pl.diagram(x, essential=False, superlevel=True))
    assert_equal(pl.extended_diagram(x, workers=2), parts)
