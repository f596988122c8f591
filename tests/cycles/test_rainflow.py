from collections import Counter

import numpy as np
import oracle
import pytest
import rainflow
from helpers import SHAPES, assert_same_rows, make, signals
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal
from pylife.stress.rainflow import FourPointDetector, FullRecorder

import persistence_line as pl
from persistence_line._core.reducer import BLOCK

INTEGERS = signals(st.integers(-4, 4)).map(lambda x: x.astype(float))
GAPPY = signals(st.integers(-4, 4) | st.sampled_from([0, 1, np.nan])).map(lambda x: x.astype(float))
RESIDUES = st.sampled_from(["half", "repeat", "keep"])


def totals(*results):
    found = Counter()
    for cycles in results:
        for size, mean, count in zip(*cycles[:3], strict=True):
            found[size, mean] += count
    return found


def astm(x):
    found = Counter()
    # The package misses the step of a signal with two samples.
    for size, mean, count, *_ in rainflow.extract_cycles([*x, *x[-1:]]):
        if size:
            found[size, mean] += count
    return found


def test_worked_examples():
    cycles = pl.rainflow([0, 3, -2, 6, 1, 4, -3, 2])
    by_range = {size: cycles.counts[cycles.ranges == size].sum() for size in cycles.ranges}
    assert by_range == {3: 1.5, 5: 1, 8: 0.5, 9: 0.5}
    assert cycles.residue.tolist() == [0, 1, 2, 3, 6, 7]
    assert pl.rainflow([1, 3, 0, 5, 3], residue="keep").pairs.shape == (0, 2)


@given(INTEGERS)
def test_totals_equal_astm(x):
    assert totals(pl.rainflow(x)) == astm(x)


@pytest.mark.parametrize("shape", SHAPES)
def test_long_signals_equal_astm(shape):
    x = make(shape, BLOCK + 999)
    cycles = pl.rainflow(x, workers=2)
    assert_equal(cycles, pl.rainflow(x))
    assert totals(pl.rainflow(x[-20_000:])) == astm(x[-20_000:])


@pytest.mark.parametrize("length", [50, BLOCK + 999])
def test_closed_cycles_equal_pylife(length):
    x = make("noise", length)
    recorder = FourPointDetector(recorder=FullRecorder()).process(x).recorder
    expected = np.column_stack([recorder.index_from, recorder.index_to])
    assert_same_rows(pl.rainflow(x, residue="keep").pairs, expected)


@given(GAPPY, RESIDUES, st.sampled_from(["omit", "split"]), st.sampled_from([1, 4.5]))
def test_rows_agree_with_their_pairs_and_the_threshold(x, residue, nan_policy, threshold):
    options = {"residue": residue, "nan_policy": nan_policy}
    cycles = pl.rainflow(x.astype(np.float32), **options)
    first, second = x[cycles.pairs].T
    assert (cycles.pairs[:, 0] < cycles.pairs[:, 1]).all() and (cycles.ranges > 0).all()
    assert_equal(cycles[:2], (np.abs(first - second), (first + second) / 2))
    assert cycles.ranges.dtype == np.float32 and cycles.residue.dtype == np.intp
    longer = [column[cycles.ranges > threshold] for column in cycles[:4]]
    assert_equal(pl.rainflow(x, min_persistence=threshold, **options), (*longer, cycles.residue))


@given(INTEGERS.filter(len))
def test_repeat_counts_what_one_more_repetition_adds(x):
    once = totals(pl.rainflow(x, residue="repeat"))
    assert astm(np.tile(x, 3)) - astm(np.tile(x, 2)) == once


@given(GAPPY, RESIDUES)
def test_gaps(x, residue):
    found = {p: totals(pl.rainflow(x, residue=residue, nan_policy=p)) for p in ("omit", "split")}
    for policy, cycles in found.items():
        pieces = oracle.pieces(x, False, policy)
        assert cycles == totals(*(pl.rainflow(x[piece], residue=residue) for piece in pieces))


@given(GAPPY, st.sampled_from(["omit", "split"]), st.lists(st.integers(0, 80), max_size=5))
def test_chunks_continue_through_the_residue(x, nan_policy, cuts):
    left, found = x[:0], []
    for chunk in np.split(x, sorted(cuts)):
        samples = np.concatenate([left, chunk])
        found.append(pl.rainflow(samples, residue="keep", nan_policy=nan_policy))
        left = samples[found[-1].residue]
    found.append(pl.rainflow(left, nan_policy=nan_policy))
    assert totals(*found) == totals(pl.rainflow(x, nan_policy=nan_policy))


def test_a_threshold_leaves_the_residue_whole():
    x = make("narrowing", 10_000)
    assert_array_equal(pl.rainflow(x, min_persistence=1e9).residue, np.arange(10_000))


def test_extreme_means_and_an_unknown_residue():
    assert pl.rainflow([1.5e308, 1.7e308]).means.tolist() == [1.6e308]
    with pytest.raises(ValueError, match="residue must be one of 'half', 'repeat', 'keep'"):
        pl.rainflow([0, 1], residue="full")
