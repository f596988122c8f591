import numpy as np
import oracle
import pytest
from helpers import SHAPES, THRESHOLDS, make, signals
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import persistence_line as pl


def check(x, superlevel=False, min_persistence=0):
    options = {"superlevel": superlevel, "min_persistence": min_persistence}
    pairs, parents, windows = pl.merge_tree(x, **options)
    assert_array_equal(pairs, pl.pairs(x, **options))
    events, roots = oracle.merges(x, superlevel=superlevel)
    truth = {birth: (elder, *window) for birth, _, elder, window in events}
    truth |= {root: (root, 0, len(x)) for root in roots}
    expected = np.reshape([truth[birth] for birth in pairs[:, 0]], (-1, 3))
    assert_array_equal(np.column_stack([pairs[parents, 0], windows]), expected)


@settings(max_examples=400)
@given(signals(), st.booleans(), THRESHOLDS)
def test_against_union_find(x, superlevel, threshold):
    check(x, superlevel, threshold)


@pytest.mark.parametrize("shape", SHAPES)
def test_long_signals(shape):
    check(make(shape, 70_000, np.float32))
