"""`sort` and `top`."""

import numpy as np
import oracle
import pytest
from helpers import GAPPY, OPTIONS, SHAPES, make, signals, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK


def in_order(x, **options):
    """The unsorted pairs, which other tests hold against the oracle, sorted by the definition."""
    pairs = pl.pairs(x, **options)
    bars = oracle.values_at(x, pairs, options.get("superlevel", False))
    return pairs[np.lexsort((pairs[:, 0], -np.abs(bars[:, 1] - bars[:, 0])))]


@given(signals() | GAPPY, OPTIONS, st.booleans(), st.integers(0, 12))
def test_top_is_the_first_rows(x, options, essential, top):
    options["essential"] = essential
    assert_array_equal(pl.pairs(x, top=top, **options), oracle.pairs(x, **options)[:top])
    assert_array_equal(pl.diagram(x, top=top, **options), oracle.diagram(x, **options)[:top])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "options",
    [{}, {"periodic": True, "superlevel": True, "essential": False}, {"nan_policy": "split"}],
    ids=["line", "circle", "gaps"],
)
def test_long_signals(shape, options):
    x = make(shape, 2 * BLOCK + 100, np.float32 if "periodic" in options else np.float64)
    x = with_gaps(x, 3e-5) if "nan_policy" in options else x
    expected = in_order(x, **options)
    assert_array_equal(pl.pairs(x, sort=True, **options), expected)
    for top, workers in ((0, 1), (1, 1), (10, 2), (50, 1), (100_000, 2)):
        assert_array_equal(pl.pairs(x, top=top, workers=workers, **options), expected[:top])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periodic", [False, True])
def test_top_of_a_middling_signal(shape, periodic):
    for gaps, options in [(0, {"superlevel": True}), (0.01, {"nan_policy": "split"})]:
        x = with_gaps(make(shape, 6000), gaps, seed=1)
        expected = in_order(x, periodic=periodic, essential=False, **options)
        for top in (1, 10):
            found = pl.pairs(x, top=top, periodic=periodic, essential=False, **options)
            assert_array_equal(found, expected[:top])


def test_the_longest_bar_of_the_first_part_may_be_none_of_a_circle():
    x = np.zeros(3000)
    x[[10, 2000]] = 9, 1
    assert pl.diagram(x, top=1, periodic=True, essential=False).tolist() == [[0, 1]]


def test_the_threshold_of_the_first_part_is_no_lower_than_the_users():
    x = make("noise", 3000) * np.linspace(1, 2, 3000)
    expected = in_order(x, min_persistence=1.85)
    assert 1 < len(expected) < 20
    assert_array_equal(pl.pairs(x, top=20, min_persistence=1.85), expected)


def test_a_wide_first_part():
    x = make("walk", 3000, np.int64)
    assert_array_equal(pl.pairs(x + 2**60, top=5), in_order(x)[:5])


def test_top_of_wide_integers():
    x = make("walk", 2 * BLOCK + 5, np.int64)
    assert_array_equal(pl.pairs(x + 2**60, top=20), in_order(x)[:20])
    assert_array_equal(pl.pairs([10**400 + int(v) for v in x[:99]], top=3), in_order(x[:99])[:3])


def test_top_keeps_an_early_bar_whose_length_rounds_to_the_cut():
    # The first block finishes a bar whose length rounds to 1, inside a valley that is born earlier
    # and is as long. That valley dies in the next block, in a run whose range rounds to 1 too.
    x = np.tile([1, 1e-20, 1, 0.5], 2 * BLOCK // 4)
    x[:BLOCK] = 1
    x[:5] = 9, 2e-20, 1, 3e-20, 1
    x[BLOCK - 2] = 0.5
    for top in (1, 2, 3):
        assert_array_equal(pl.pairs(x, top=top, essential=False), in_order(x)[1 : top + 1])


@pytest.mark.parametrize("spread", [1e-6, 1e-12])
@pytest.mark.parametrize("length", [40, 5000, 200_000])
def test_lengths_that_differ_only_in_their_last_bits(spread, length):
    x = make("sawtooth", length) + spread * make("noise", length).round(3)
    assert_array_equal(pl.pairs(x, sort=True), in_order(x))
    table = x.reshape(4, -1)
    expected = [oracle.values_at(row, in_order(row)) for row in table]
    assert_equal(pl.diagrams(table, sort=True), expected)


@pytest.mark.parametrize("function", [pl.diagram, pl.pairs, pl.diagrams])
@pytest.mark.parametrize(
    ("top", "error"),
    [(-1, ValueError), (1.5, TypeError), (True, TypeError), (np.array(1.5), TypeError)],
)
def test_bad_top(function, top, error):
    with pytest.raises(error, match="top must be"):
        function([], top=top)
