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
from persistence_line._core.reducer import BLOCK
from persistence_line._core.sieve import ROUND
from persistence_line._cycles.counting import _RowsOfCycles
from persistence_line._engine import compute, reducer
from persistence_line._engine.reducer import Rows
from persistence_line._input.options import Options
from persistence_line._input.signal import Signal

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
def test_lengths_around_words_and_rounds(shape, dtype):
    edges = [16, 64, 128, 192, ROUND, ROUND + 64, 3 * ROUND // 2, 2 * ROUND]
    for length in (edge + step for edge in edges for step in range(-2, 4)):
        x = make(shape, length, dtype, seed=length)
        check_against_oracle(x)
        check_against_oracle(x, periodic=True, min_persistence=length % 2)


@pytest.fixture
def small_blocks(monkeypatch):
    """Many joins, in a signal that the oracle can manage."""
    monkeypatch.setattr(compute, "SHORT_LENGTH", -1)
    monkeypatch.setattr(reducer, "BLOCK", 5000)


@pytest.mark.parametrize("shape", SHAPES)
def test_several_blocks(shape, small_blocks):
    x = make(shape, 40_077)
    check_against_oracle(x)
    check_against_oracle(x, periodic=True, superlevel=True)


@pytest.mark.parametrize("extra", [-1, 0, 1, 2, 3, 64, 65])
def test_lengths_around_a_block(extra, small_blocks):
    check_against_oracle(make("five levels", 5000 + extra, seed=extra + 1), periodic=extra % 2)


def test_blocks_of_full_size():
    check_against_oracle(make("five levels", BLOCK + 65), periodic=True)


@both_domains
@pytest.mark.parametrize("nan_policy", ["omit", "split"])
@pytest.mark.parametrize("share", [1e-4, 0.4])
def test_gaps_in_several_blocks(periodic, nan_policy, share, small_blocks):
    x = with_gaps(make("five levels", 40_005), share)
    x[4999:5001] = x[15_000:20_000] = np.nan
    check_against_oracle(x, periodic=periodic, nan_policy=nan_policy)


@given(GAPPY, OPTIONS, st.integers(1, 9), st.none() | st.integers(0, 4))
def test_blocks_of_a_few_samples(x, options, block, top):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compute, "SHORT_LENGTH", -1)
        patch.setattr(reducer, "BLOCK", block)
        found = pl.pairs(x, sort=True, top=top, workers=2, **options)
        assert_array_equal(pl.diagram(x, workers=2, **options), pl.diagram(x, **options))
    assert_array_equal(found, oracle.pairs(x, **options)[:top])


@given(OPTIONS, st.sampled_from([np.int64, np.uint64]), st.data())
def test_wide_integers(options, dtype, data):
    low, high = int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)
    levels = st.sampled_from([low, low + 1, low + 3, 2**53 + 1, high - 2, high - 1, high])
    x = np.array(data.draw(st.lists(levels, min_size=70, max_size=140)), dtype)
    for threshold in (options["min_persistence"], 2**64 - 2):
        options["min_persistence"] = threshold
        assert_array_equal(pl.pairs(x, sort=True, **options), oracle.pairs(x, **options))


@pytest.mark.parametrize("dtype", ["i1", "u2", "i4", "u4"])
def test_long_signals_of_integers_near_their_limit(dtype):
    x = make("five levels", 40_000, dtype) + np.array(np.iinfo(dtype).max - 4, dtype)
    check_against_oracle(x, superlevel=True)


def test_row_order_does_not_depend_on_the_dtype():
    x = make("walk", BLOCK + 999, np.int64)
    for other in (x.astype(np.float32), x + 2**60):
        assert_array_equal(pl.pairs(other), pl.pairs(x))


def test_nan_is_found_at_every_position():
    for index in range(200):
        x = make("noise", 200, np.float32 if index % 3 else np.float64)
        x[index] = np.nan
        with pytest.raises(ValueError, match=rf"index {index}\b"):
            pl.diagram(x)


@pytest.mark.parametrize("shape", SHAPES)
def test_both_routes_give_the_same_order(shape, monkeypatch):
    x = make(shape, 9000)
    variants = [{}, {"periodic": True, "superlevel": True}, {"min_persistence": 1.5}]
    expected = [pl.pairs(x, **options).tolist() for options in variants]
    monkeypatch.setattr(compute, "SHORT_LENGTH", -1)
    assert [pl.pairs(x, **options).tolist() for options in variants] == expected


@both_domains
@pytest.mark.parametrize("nan_policy", ["omit", "split"])
@pytest.mark.parametrize("threshold", [0, 1.5])
def test_a_short_signal_with_gaps_takes_no_blocks(periodic, nan_policy, threshold, monkeypatch):
    options = {"periodic": periodic, "nan_policy": nan_policy, "min_persistence": threshold}
    monkeypatch.setattr(compute, "_by_blocks", None)
    for dtype, length in ("f4", 1000), ("f8", 5000):
        x = with_gaps(make("five levels", length, dtype), 0.01).astype(dtype)
        check_against_oracle(x, **options)
        masked = np.ma.array(np.nan_to_num(x).astype("i2"), mask=np.isnan(x))
        assert_array_equal(pl.pairs(masked, **options), pl.pairs(x, **options))


@both_domains
@pytest.mark.parametrize("superlevel", [False, True])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "wide"])
@pytest.mark.parametrize("nan_policy", ["raise", "omit", "split"])
def test_thresholds_on_quiet_signals_with_ties(periodic, superlevel, dtype, nan_policy):
    t = np.arange(12_345)
    x = (9 * np.sin(t / 400)).round() + make("five levels", len(t)) // 2 + 7 * (t % 1700 == 3)
    x = x.astype(np.int64) + 2**60 if dtype == "wide" else x.astype(dtype)
    if nan_policy != "raise":
        x = np.ma.array(x, mask=np.isin(t, [100, 5000, 5001, 11_000]))
    options = {"periodic": periodic, "superlevel": superlevel, "nan_policy": nan_policy}
    for threshold in (3, 4.5, 10, np.inf):
        expected = oracle.pairs(x, min_persistence=threshold, **options)
        assert_array_equal(pl.pairs(x, min_persistence=threshold, sort=True, **options), expected)
    if dtype != "wide":
        check_against_oracle(x, min_persistence=5, **options)


def test_a_nan_in_a_quiet_stretch_is_found():
    for index in (0, 63, 5000, 8191, 8199):
        x = np.zeros(8200)
        x[index] = np.nan
        with pytest.raises(ValueError, match=rf"index {index}\b"):
            pl.diagram(x, min_persistence=1)


@pytest.mark.parametrize("superlevel", [False, True])
@pytest.mark.parametrize("extreme", [4, 2**63 - 1, -(2**63)])
def test_gaps_among_integers_as_high_as_a_gap(superlevel, extreme):
    x = make("five levels", 500, np.int64) + 2**60
    x[::7] = extreme
    x = np.ma.array(x, mask=make("noise", 500) < 0.1)
    options = {"nan_policy": "split", "superlevel": superlevel}
    assert_array_equal(pl.pairs(x, sort=True, **options), oracle.pairs(x, **options))


@pytest.mark.parametrize("shape", ["walk", "two levels", "five levels", "sawtooth", "beats"])
@pytest.mark.parametrize("workers", [1, 2])
def test_the_later_of_equal_extrema_can_be_the_more_extreme(shape, workers, small_blocks):
    x = make(shape, 30_000)
    x = x[np.diff(x, prepend=np.inf) != 0]
    is_minimum = np.diff(x, prepend=x[1]) < 0  # where it matters, at the turning points
    untied = x + np.where(is_minimum, -1, 1) * np.arange(len(x)) / 10**6

    def finished(samples, kind):
        rows = kind(x.dtype, Options(workers=workers), len(x), indices=True)
        left = reducer.reduce(
            Signal(samples), rows, reducer.empty_residue(x.dtype, True, is_open=True)
        )
        return sorted(rows.take()[1].tolist()), left.indices.tolist()

    assert finished(x, _RowsOfCycles) == finished(untied, Rows)


@pytest.mark.parametrize("seed", range(40))
def test_zigzags_that_expand_after_larger_and_smaller_swings(seed):
    rng = np.random.default_rng(seed)

    def swell():
        length = rng.choice([1, 2, 3, ROUND - 2, ROUND - 1, ROUND, 1500, 2 * ROUND, 6000])
        sizes = rng.choice([1, 5, 700]) + np.arange(length) // rng.choice([1, 1, 2, 3])
        return sizes[::-1] if rng.random() < 0.3 else sizes

    # The swells start near the end of the first buffer, so that their first items are pushed.
    swells = [np.full(ROUND - rng.integers(4), rng.choice([500, 3000, 9000]))]
    swells += [swell() for _ in range(5)]
    envelope = np.concatenate(swells)
    centres = np.repeat(rng.choice([0, 0, 0, 5, 400], 6), list(map(len, swells)))
    check_against_oracle(centres + envelope * (-1.0) ** np.arange(len(envelope)))


@pytest.mark.parametrize("before", [0, 1])
@pytest.mark.parametrize("ending", [[], [-9e9, 9e9], [9e9, -9e9]])
def test_a_zigzag_that_expands_and_narrows_again_within_a_larger_swing(before, ending):
    sizes = np.r_[np.arange(10**6, 10**6 + ROUND - 2 + before), 1:600, 600:1:-1]
    x = sizes * (-1.0) ** np.arange(len(sizes))
    check_against_oracle(np.r_[x, ending])


def test_both_routes_give_the_same_order_where_thinning_changes_it(monkeypatch):
    x = np.repeat(make("noise", 150), 200) + make("noise", 30_000) / 100
    expected = pl.pairs(x, min_persistence=0.02)
    monkeypatch.setattr(compute, "SHORT_LENGTH", -1)
    assert_array_equal(pl.pairs(x, min_persistence=0.02), expected)
