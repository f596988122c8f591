import numpy as np
import oracle
import pytest
from helpers import GAPPY, OPTIONS, SHAPES, make, signals, with_gaps
from hypothesis import given, settings
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl


def union_find(x, periodic=False, superlevel=False, nan_policy="raise"):
    """For each birth: the birth that it merges into, and the start and stop of its window."""
    truth = {}
    for piece in oracle.pieces(x, periodic, nan_policy):
        is_loop = periodic and (nan_policy != "split" or len(piece) == len(x))
        order = sorted(piece, key=lambda i: (-x[i] if superlevel else x[i], i))
        age = {i: rank for rank, i in enumerate(order)}
        left = dict(zip(piece, [piece[-1] if is_loop else None, *piece], strict=False))
        right = {before: i for i, before in left.items()}
        ends = {}  # from either end of a component to its (birth, first, last)
        for i in order:
            sides = [ends.get(left[i]), ends.get(right.get(i))]
            born = sorted({side for side in sides if side}, key=lambda side: age[side[0]])
            if len(born) == 2:
                truth[born[1][0]] = (born[0][0], *born[1][1:])
            first, last = sides[0][1] if sides[0] else i, sides[1][2] if sides[1] else i
            ends[first] = ends[last] = (born[0][0] if born else i, first, last)
        truth[order[0]] = (order[0], *((0, len(x) - 1) if is_loop else (piece[0], piece[-1])))
    return {
        birth: (elder, first - len(x) * (first > last), last + 1)
        for birth, (elder, first, last) in truth.items()
    }


def check(x, min_persistence=0, **options):
    pairs, parents, windows = pl.merge_tree(x, min_persistence=min_persistence, **options)
    assert_array_equal(pairs, pl.pairs(x, min_persistence=min_persistence, **options))
    truth = union_find(x.tolist(), **options)
    expected = np.reshape([truth[birth] for birth in pairs[:, 0]], (-1, 3))
    assert_array_equal(np.column_stack([pairs[parents, 0], windows]), expected)


@settings(max_examples=800)
@given(signals() | GAPPY, OPTIONS)
def test_against_union_find(x, options):
    check(x, **options)


@pytest.mark.parametrize("shape", SHAPES)
def test_long_signals(shape):
    check(make(shape, 70_000, np.float32))
    x = make(shape, 3000)
    check(x, periodic=True)
    for nan_policy in ("omit", "split"):
        check(with_gaps(x, 0.01), periodic=True, superlevel=True, nan_policy=nan_policy)


def test_a_forest_with_a_piece_over_the_junction():
    x = [1, 3, np.nan, 2, 4, 0, np.nan, 2, 5]
    tree = pl.merge_tree(x, periodic=True, nan_policy="split")
    assert isinstance(tree, pl.MergeTree)
    births = tree.pairs[:, 0]
    found = zip(births, births[tree.parents], *tree.windows.T, strict=True)
    assert sorted(found) == [(0, 0, -2, 2), (3, 5, 3, 4), (5, 5, 3, 6), (7, 0, 7, 8)]


@pytest.mark.parametrize("nan_policy", ["omit", "split"])
@pytest.mark.parametrize("offset", [0, 2**62, 2**70])
def test_masks_over_integers_of_any_width(offset, nan_policy):
    x = with_gaps(make("five levels", 200), 0.1)
    masked = np.ma.array([int(v) + offset for v in np.nan_to_num(x)], mask=np.isnan(x))
    options = {"periodic": True, "superlevel": True, "nan_policy": nan_policy}
    assert_equal(pl.merge_tree(masked, **options), pl.merge_tree(x, **options))


def test_a_missing_sample_needs_a_policy():
    with pytest.raises(ValueError, match=r"index 1; pass nan_policy"):
        pl.merge_tree([0, np.nan, 1])
