"""`diagram` and `pairs` against union-find. This module also runs on the portable kernels."""

import itertools

import numpy as np
import oracle
import pytest
from helpers import GAPPY, OPTIONS, SHAPES, check_against_oracle, make, signals, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._kernels.sieve import BLOCK, SEGMENT

both_domains = pytest.mark.parametrize("periodic", [False, True])


@both_domains
def test_every_short_sequence(periodic):
    for length in range(8):
        for x in itertools.product([0.0, 1.0, 2.0, 3.0], repeat=length):
            assert_array_equal(
                pl.pairs(x, periodic=periodic, sort=True), oracle.pairs(x, periodic), str(x)
            )


@both_domains
@pytest.mark.parametrize("nan_policy", ["omit", "split"])
def test_every_short_sequence_with_gaps(periodic, nan_policy):
    options = {"periodic": periodic, "nan_policy": nan_policy}
    for length in range(7):
        for x in itertools.product([0.0, 1.0, np.inf, np.nan], repeat=length):
            assert_array_equal(
                pl.pairs(x, sort=True, **options), oracle.pairs(x, **options), str(x)
            )


@given(signals() | GAPPY, OPTIONS, st.booleans(), st.sampled_from([np.float32, np.float64]))
def test_ties_infinities_and_gaps(x, options, essential, dtype):
    x = x.astype(dtype)
    check_against_oracle(x, essential=essential, **options)
    assert_array_equal(pl.pairs(x, sort=True, **options), oracle.pairs(x, **options))
    assert_array_equal(pl.diagram(x, sort=True, **options), oracle.diagram(x, **options))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_lengths_around_words_and_blocks(shape, dtype):
    edges = [16, 64, 128, 192, BLOCK, BLOCK + 64, 3 * BLOCK // 2, 2 * BLOCK]
    for length in (edge + step for edge in edges for step in range(-2, 4)):
        x = make(shape, length, dtype, seed=length)
        check_against_oracle(x)
        check_against_oracle(x, periodic=True, min_persistence=length % 2)


@pytest.mark.parametrize("shape", SHAPES)
def test_several_segments(shape):
    x = make(shape, 2 * SEGMENT + 77)
    check_against_oracle(x)
    check_against_oracle(x, periodic=True, superlevel=True)


@pytest.mark.parametrize("extra", [-1, 0, 1, 2, 3, 64, 65])
def test_lengths_around_a_segment(extra):
    check_against_oracle(make("five levels", SEGMENT + extra, seed=extra + 1), periodic=extra % 2)


@both_domains
@pytest.mark.parametrize("nan_policy", ["omit", "split"])
@pytest.mark.parametrize("share", [1e-4, 0.4])
def test_gaps_in_a_long_signal(periodic, nan_policy, share):
    x = with_gaps(make("five levels", 2 * SEGMENT + 5), share)
    x[SEGMENT - 1 : SEGMENT + 1] = np.nan
    check_against_oracle(x, periodic=periodic, nan_policy=nan_policy)


@given(OPTIONS, st.sampled_from([np.int64, np.uint64]), st.data())
def test_wide_integers(options, dtype, data):
    low, high = int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)
    levels = st.sampled_from([low, low + 1, low + 3, 2**53 + 1, high - 2, high - 1, high])
    x = np.array(data.draw(st.lists(levels, min_size=70, max_size=140)), dtype)
    for threshold in (options["min_persistence"], 2**64 - 2):
        options["min_persistence"] = threshold
        assert_array_equal(pl.pairs(x, sort=True, **options), oracle.pairs(x, **options))


def test_row_order_does_not_depend_on_the_dtype():
    x = make("walk", SEGMENT + 999, np.int64)
    for other in (x.astype(np.float32), x + 2**60):
        assert_array_equal(pl.pairs(other), pl.pairs(x))


def test_nan_is_found_at_every_position():
    for index in range(200):
        x = make("noise", 200, np.float32 if index % 3 else np.float64)
        x[index] = np.nan
        with pytest.raises(ValueError, match=rf"index {index}\b"):
            pl.diagram(x)
