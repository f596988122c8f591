"""`betti_matching` against union-find."""

from fractions import Fraction

import numpy as np
import oracle
import pytest
from helpers import LEVELS, SHAPES, assert_same_rows, make
from hypothesis import given
from hypothesis import strategies as st

import persistence_line as pl


def ended_by_each_edge(values, edges):
    """The younger of the two births that each edge joins, when they come by (value, index)."""
    parent, ended = list(range(len(values))), {}

    def find(i):
        while parent[i] != i:
            parent[i] = parent[parent[i]]
            i = parent[i]
        return i

    for i in sorted(range(len(edges)), key=lambda i: (edges[i], i)):
        elder, younger = sorted((find(i), find(i + 1)), key=lambda k: (values[k], k))
        parent[younger], ended[i] = elder, younger
    return ended


def naive(x, y, superlevel):
    x, y = ([-v if superlevel else v for v in np.asarray(s).tolist()] for s in (x, y))
    c = list(map(min, x, y))
    edges = list(map(max, c, c[1:]))
    in_c, in_x, in_y = (ended_by_each_edge(values, edges) for values in (c, x, y))
    x_bars, y_bars = (dict(oracle.pairs(s, essential=False).tolist()) for s in (x, y))
    matches = [
        (in_x[i], x_bars[in_x[i]], in_y[i], y_bars[in_y[i]])
        for i, edge in enumerate(edges)
        if edge > c[in_c[i]] and in_x[i] in x_bars and in_y[i] in y_bars
    ]
    return sorted(matches), list(x_bars.items()), list(y_bars.items())


def check(x, y, superlevel=False):
    found = pl.betti_matching(x, y, superlevel=superlevel)
    matches, x_bars, y_bars = naive(x, y, superlevel)
    assert sorted(map(tuple, np.hstack(found[:2]).tolist())) == matches
    assert_same_rows(np.vstack([found.x_matched, found.x_unmatched]), x_bars)
    assert_same_rows(np.vstack([found.y_matched, found.y_unmatched]), y_bars)
    assert all(field.dtype == np.intp and field.shape[1:] == (2,) for field in found)
    return found


def couples(first, second):
    return st.lists(st.tuples(first, second), max_size=60).map(
        lambda rows: ([a for a, _ in rows], [b for _, b in rows])
    )


@given(couples(LEVELS, LEVELS), st.booleans())
def test_ties_and_infinities(both, superlevel):
    check(np.array(both[0]), np.float32(both[1]), superlevel)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("other", ["noise", "five levels", "narrowing", "expanding", None])
def test_signals_of_many_rounds(shape, other):
    x = make(shape, 3001)
    check(x, make(other, 3001, seed=1) if other else np.roll(x, 2), superlevel=len(shape) % 2)


SIGNED = st.sampled_from([-(2**63), -(2**63) + 1, 0, 2**53, 2**53 + 1, 2**63 - 2, 2**63 - 1])
UNSIGNED = st.sampled_from([0, 2**53 + 1, 2**63 - 1, 2**63, 2**64 - 2, 2**64 - 1])
KINDS = {
    "i8": SIGNED,
    "u8": UNSIGNED,
    "i1": st.integers(-1, 1),
    "f8": st.sampled_from([-np.inf, 0.5, 2.0**53, 2.0**63, np.inf]),
    "O": st.sampled_from([Fraction(1, 3), 2**53 + 1, 2**70, 2**70 + 1]),
}


@given(st.sampled_from(list(KINDS)), st.sampled_from(list(KINDS)), st.booleans(), st.data())
def test_large_integers_beside_any_type(x_type, y_type, superlevel, data):
    x, y = data.draw(couples(KINDS[x_type], KINDS[y_type]))
    check(np.array(x, x_type), np.array(y, y_type), superlevel)


def test_a_long_signal_matches_itself():
    x = make("five levels", 1_200_000)
    found = pl.betti_matching(x, x)
    assert np.array_equal(found.x_matched, found.y_matched)
    assert np.array_equal(found.x_matched, pl.pairs(x, essential=False))


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([0, 1], [0], "same length; got 2 and 1"),
        ([0, np.nan], [0, 1], "^x has a missing sample .* at index 1$"),
        ([0, 1], np.ma.array([0, 1], mask=[1, 0]), "^y has a missing sample .* at index 0$"),
        ([0, 1], [[0, 1]], "y must be one-dimensional"),
    ],
)
def test_bad_signals(x, y, message):
    with pytest.raises(ValueError, match=message):
        pl.betti_matching(x, y)
