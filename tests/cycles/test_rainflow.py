import tracemalloc
from collections import Counter

import numpy as np
import oracle
import pytest
import rainflow
from helpers import POLICIES, SHAPES, assert_same_rows, make, peer, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from naive_cycles import GAPPY, INTEGERS, RESIDUES, four_point, totals
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK
from persistence_line._cycles import counting


def astm(x):
    found = Counter()
    # The package misses the step of a signal with two samples.
    for size, mean, count, *_ in rainflow.extract_cycles([*x, *x[-1:]]):
        if size:
            found[size, mean] += count
    return found


def pylife_pairs(x):
    pylife = peer("pylife.stress.rainflow")
    recorder = pylife.FullRecorder()
    pylife.FourPointDetector(recorder=recorder).process(x.astype(float))
    return np.column_stack([recorder.index_from, recorder.index_to]).astype(np.intp)


def assert_same_pairs(actual, expected):
    """`assert_same_rows` for closed cycles, which share no sample. It is ten times as fast."""
    assert_array_equal(actual[actual[:, 0].argsort()], expected[expected[:, 0].argsort()])


def check_against_naive(x, nan_policy):
    closed, residue = four_point(x, nan_policy)
    cycles = pl.rainflow(x, residue="keep", nan_policy=nan_policy)
    assert_same_rows(cycles.pairs, closed)
    assert cycles.residue.tolist() == residue


def test_worked_examples():
    cycles = pl.rainflow([0, 3, -2, 6, 1, 4, -3, 2])
    by_range = {size: cycles.counts[cycles.ranges == size].sum() for size in cycles.ranges}
    assert by_range == {3: 1.5, 5: 1, 8: 0.5, 9: 0.5}
    assert cycles.residue.tolist() == [0, 1, 2, 3, 6, 7]
    assert pl.rainflow([1, 3, 0, 5, 3], residue="keep").pairs.shape == (0, 2)


@given(INTEGERS)
def test_totals_equal_astm(x):
    assert totals(pl.rainflow(x)) == astm(x)


def test_equal_values_close_a_cycle_and_a_flat_turning_point_is_its_first_sample():
    for x in np.array([[4, 1, 4, 0], [-4, -1, -4, 0]]):
        assert pl.rainflow(x, residue="keep").pairs.tolist() == [[1, 2]]
    assert pl.rainflow([2, 1, 0, 0]).residue.tolist() == [0, 2]


@given(GAPPY, POLICIES)
def test_pairs_and_residue_equal_the_naive_method(x, nan_policy):
    check_against_naive(x, nan_policy)


@given(GAPPY, POLICIES, st.integers(1, 12), st.integers(5, 150))
def test_the_reducer_finds_the_same_pairs_wherever_it_starts(x, nan_policy, long, read_at_once):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(counting, "_REDUCER_FROM", long)
        patch.setattr(counting, "_SAMPLES_PER_PART", read_at_once)
        patch.setattr(counting, "_POINTS_PER_CALL", 6)
        check_against_naive(x, nan_policy)
        halves = pl.rainflow(x, nan_policy=nan_policy)
    assert totals(halves) == totals(pl.rainflow(x, nan_policy=nan_policy))


@given(INTEGERS.filter(lambda x: len(x) > 1))
def test_short_signals_equal_pylife_row_by_row(x):
    assert_array_equal(pl.rainflow(x, residue="keep").pairs, pylife_pairs(x))


@pytest.mark.parametrize("shape", SHAPES)
def test_long_signals_equal_pylife_for_any_workers_and_astm(shape):
    x = make(shape, BLOCK + 999)
    cycles = pl.rainflow(x, workers=2)
    assert_equal(cycles, pl.rainflow(x))
    assert_same_pairs(cycles.pairs[cycles.counts == 1], pylife_pairs(x))
    end = x[-counting._REDUCER_FROM :]
    assert totals(pl.rainflow(end)) == astm(end)


@pytest.mark.parametrize(
    ("levels", "dtype", "length"),
    [
        (3, "u1", BLOCK + 9),
        (16, "f4", BLOCK + 9),
        (64, "i2", counting._SAMPLES_PER_PART + BLOCK + 9),
    ],
)
def test_quantised_signals_and_their_negatives_equal_pylife(levels, dtype, length):
    x = (make("noise", length) * levels).astype(int).astype(dtype)
    for edge in range(BLOCK, length, BLOCK):
        x[edge - 2 : edge + 2] = levels  # a flat top across two blocks
    expected = pylife_pairs(x)
    assert_same_pairs(pl.rainflow(x, residue="keep").pairs, expected)
    assert_same_pairs(pl.rainflow(levels - x, residue="keep").pairs, expected)


@pytest.mark.parametrize("masked", [False, True])
def test_a_long_signal_with_omitted_samples_equals_pylife_on_the_others(masked):
    x = with_gaps(make("five levels", BLOCK + 999), 0.3)
    x[BLOCK - 9 : BLOCK + 9] = [9, *[np.nan] * 16, 9]
    present = np.flatnonzero(~np.isnan(x))
    load = np.ma.array(np.nan_to_num(x).astype("i2"), mask=np.isnan(x)) if masked else x
    cycles = pl.rainflow(load, residue="keep", nan_policy="omit", workers=2)
    assert_same_pairs(cycles.pairs, present[pylife_pairs(x[present])])


def test_a_top_that_is_flat_only_across_a_gap_is_its_first_sample():
    x = make("noise", counting._REDUCER_FROM)
    x[100:106] = [-2, 3, np.nan, 3, -1, 4]
    assert [101, 104] in pl.rainflow(x, nan_policy="omit").pairs.tolist()


def test_five_million_samples_with_one_gap():
    x, gap = make("noise", 5_000_000), 3_000_000
    x[gap] = np.nan
    cycles = pl.rainflow(x, residue="keep", nan_policy="split")
    expected = np.concatenate([pylife_pairs(x[:gap]), pylife_pairs(x[gap + 1 :]) + gap + 1])
    assert_same_pairs(cycles.pairs, expected)
    assert_array_equal(cycles.ranges, np.abs(np.diff(x[cycles.pairs])).ravel())
    assert gap in cycles.residue and len(cycles.residue) < 200


def test_many_short_pieces_of_a_long_signal():
    x = with_gaps(make("five levels", 3 * counting._POINTS_PER_CALL), 0.05)
    check_against_naive(x, "split")


@given(GAPPY, RESIDUES, POLICIES, st.sampled_from([1, 4.5]))
def test_rows_agree_with_their_pairs_and_the_threshold(x, residue, nan_policy, threshold):
    options = {"residue": residue, "nan_policy": nan_policy}
    cycles = pl.rainflow(x.astype(np.float32), **options)
    first, second = x[cycles.pairs].T
    assert (cycles.pairs[:, 0] < cycles.pairs[:, 1]).all() and (cycles.ranges > 0).all()
    assert_equal(cycles[:2], (np.abs(first - second), (first + second) / 2))
    assert [column.dtype for column in cycles] == 3 * [np.float64] + 2 * [np.intp]
    longer = [column[cycles.ranges > threshold] for column in cycles[:4]]
    assert_equal(pl.rainflow(x, min_persistence=threshold, **options), (*longer, cycles.residue))


@given(INTEGERS.filter(len))
def test_repeat_counts_what_one_more_repetition_adds(x):
    once = totals(pl.rainflow(x, residue="repeat"))
    assert astm(np.tile(x, 3)) - astm(np.tile(x, 2)) == once


@given(st.lists(st.integers(0, 99), min_size=2, max_size=30, unique=True))
def test_repeat_pairs_the_samples_as_on_a_circle(x):
    expected = [*pl.pairs(x, periodic=True, essential=False), (np.argmin(x), np.argmax(x))]
    assert_same_rows(pl.rainflow(x, residue="repeat").pairs, np.sort(expected))


@given(GAPPY, RESIDUES)
def test_gaps(x, residue):
    found = {p: totals(pl.rainflow(x, residue=residue, nan_policy=p)) for p in ("omit", "split")}
    for policy, cycles in found.items():
        pieces = oracle.pieces(x, False, policy)
        assert cycles == totals(*(pl.rainflow(x[piece], residue=residue) for piece in pieces))


@given(GAPPY, POLICIES, st.lists(st.integers(0, 80), max_size=5))
def test_chunks_continue_through_the_residue(x, nan_policy, cuts):
    left, found = x[:0], []
    for chunk in np.split(x, sorted(cuts)):
        samples = np.concatenate([left, chunk])
        found.append(pl.rainflow(samples, residue="keep", nan_policy=nan_policy))
        left = samples[found[-1].residue]
    found.append(pl.rainflow(left, nan_policy=nan_policy))
    assert totals(*found) == totals(pl.rainflow(x, nan_policy=nan_policy))


def test_a_threshold_leaves_the_residue_whole():
    x = make("narrowing", 100_000)
    assert_array_equal(pl.rainflow(x, min_persistence=1e9).residue, np.arange(100_000))


@pytest.mark.parametrize("nan_policy", ["omit", "split"])
@pytest.mark.parametrize("length", [64, 65, 129, 130, 3000, 70_000])
def test_slopes_are_skipped_but_not_their_ties_and_gaps(length, nan_policy):
    for period in (1, 5, 20.4, 300):
        x = with_gaps(np.round(999 * np.sin(np.arange(length) / period)), 0.003)
        cycles = pl.rainflow(x, residue="keep", nan_policy=nan_policy)
        pairs, residue = four_point(x, nan_policy)
        assert (sorted(cycles.pairs.tolist()), cycles.residue.tolist()) == (sorted(pairs), residue)


@pytest.mark.parametrize("length", [3, counting._REDUCER_FROM + 1])
def test_float32_samples_are_measured_in_float64(length):
    x = np.zeros(length, np.float32)
    x[1] = 2e8
    cycles = pl.rainflow(x)
    assert np.sum(cycles.counts * cycles.ranges**5) == np.sum(np.array([2e8]) ** 5)
    assert np.cumsum(np.append(cycles.counts[:1] * 2**25, cycles.counts))[-1] == 2**24 + 1
    x[-4:] = np.float32([-3e38, 3e38, -2e38, 3.1e38])[-length:]
    assert np.isfinite(pl.rainflow(x).ranges).all()


def test_no_field_shares_memory_with_another():
    cycles = pl.rainflow(make("noise", 200_000))
    owners = {id(column if column.base is None else column.base) for column in cycles}
    assert len(owners) == len(cycles)


@pytest.mark.parametrize(
    ("value", "dtype", "message"),
    [
        (np.nan, float, "missing sample .* at index 150;"),
        (2**53 + 1, np.int64, r"hold x\[150\]"),
    ],
)
@pytest.mark.parametrize("long", [1, 1000])
def test_an_error_names_its_sample_in_the_whole_record(value, dtype, message, long, monkeypatch):
    monkeypatch.setattr(counting, "_REDUCER_FROM", long)
    monkeypatch.setattr(counting, "_SAMPLES_PER_PART", 64)
    x = make("five levels", 200, dtype)
    x[150] = value
    with pytest.raises(ValueError, match=message):
        pl.rainflow(x)


def _memory_map(x, folder):
    np.save(folder / "x.npy", x)
    return np.load(folder / "x.npy", mmap_mode="r")


def _hdf5(x, folder):
    return peer("h5py").File(folder / "x.h5", "w").create_dataset("x", data=x, chunks=(100_000,))


def _zarr(x, folder):
    return peer("zarr").array(x, store=str(folder / "x.zarr"), chunks=(300_000,))


@pytest.mark.parametrize(
    ("store", "shape"), [(_memory_map, "sawtooth"), (_hdf5, "five levels"), (_zarr, "two levels")]
)
def test_memory_does_not_grow_with_a_stored_record(store, shape, tmp_path):
    x = np.tile(make(shape, BLOCK, "i2"), 4)  # more than a file is read at once
    x[1000::100_000] = 50
    peaks = []
    for name, load in {"short": x, "long": np.tile(x, 3)}.items():
        (tmp_path / name).mkdir()
        stored, expected = store(load, tmp_path / name), pl.rainflow(load, min_persistence=10)
        tracemalloc.start()
        try:
            cycles = pl.rainflow(stored, min_persistence=10)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
        assert_equal(cycles, expected)
        assert cycles.counts.sum() == np.count_nonzero(load == 50)
    assert peaks[1] < min(peaks[0] + x.nbytes, 100e6)


def test_extreme_means_and_an_unknown_residue():
    assert pl.rainflow([1.5e308, 1.7e308]).means.tolist() == [1.6e308]
    with pytest.raises(ValueError, match="residue must be one of 'half', 'repeat', 'keep'"):
        pl.rainflow([0, 1], residue="full")
