import copy
import itertools
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from helpers import POLICIES, SHAPES, assert_same_rows, is_interrupted, make
from hypothesis import given
from hypothesis import strategies as st
from naive_cycles import GAPPY, RESIDUES, four_point, totals
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._cycles import counting as counting_module
from persistence_line._cycles import stream
from persistence_line._engine import buffers

CUTS = st.binary(max_size=30).map(lambda drawn: sorted(k % 150 for k in drawn))
CHUNK = np.array([1e6, 3, 5, -1e6])  # It closes all of a narrowing zigzag.


def joined(results):
    return pl.Cycles(*map(np.concatenate, zip(*results, strict=True)))


def started(length):
    counting = pl.RainflowStream()
    counting.update(make("narrowing", length))
    return counting


@given(GAPPY, CUTS, POLICIES, RESIDUES, st.sampled_from([0, 2]), st.sampled_from([3, 1024]))
def test_chunks_give_the_rows_of_rainflow(x, cuts, nan_policy, residue, threshold, part):
    options = {"nan_policy": nan_policy, "min_persistence": threshold}
    counting, found = pl.RainflowStream(**options), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "_PART_SIZE", part)
        for chunk in np.split(x, cuts):
            found.append(counting.update(chunk))
            counting.pending(residue=residue)
    found.append(counting.pending(residue=residue))
    assert_equal(joined(found), pl.rainflow(x, residue=residue, **options))


@given(GAPPY, CUTS, POLICIES)
def test_a_cycle_comes_with_the_chunk_that_closes_it(x, cuts, nan_policy):
    counting, found, length = pl.RainflowStream(nan_policy=nan_policy), [], 0
    for chunk in np.split(x, cuts[:4]):
        found += counting.update(chunk).pairs.tolist()
        length += len(chunk)
        assert (found, counting.pending().residue.tolist()) == four_point(x[:length], nan_policy)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("size", "part"), [(7, 3), (counting_module._REDUCER_FROM + 1, 1024)])
def test_short_and_long_chunks_of_every_shape(shape, size, part, monkeypatch):
    monkeypatch.setattr(stream, "_PART_SIZE", part)
    x, counting = make(shape, 3 * size + 900), pl.RainflowStream()
    found = [counting.update(x[start : start + size]) for start in range(0, len(x), size)]
    cycles, expected = joined([*found, counting.pending()]), pl.rainflow(x)
    assert_same_rows(cycles.pairs, expected.pairs)
    assert_array_equal(cycles.residue, expected.residue)


def test_each_cycle_that_one_sample_closes_in_a_long_residue(monkeypatch):
    monkeypatch.setattr(stream, "_PART_SIZE", 3)
    for length, last in itertools.product(range(20, 24), range(-24, 25)):
        x = np.append(make("narrowing", length), last)
        assert started(length).update([last]).pairs.tolist() == four_point(x)[0]


def test_chunks_of_different_types():
    chunks = [np.float32([0, 0.1]), [], np.int16([-3, 7]), [0.1, 0.3], [True, False]]
    counting = pl.RainflowStream()
    found = [*map(counting.update, chunks), counting.pending()]
    assert_equal(joined(found), pl.rainflow(np.concatenate(chunks)))


@pytest.mark.parametrize(
    ("chunk", "error", "message"),
    [
        ([1e6, -1e6, np.nan], ValueError, "missing sample .* at index 12;"),
        (np.append(make("noise", 200), np.nan), ValueError, "at index 210;"),
        (np.array([0, 2**53 + 1]), ValueError, r"cannot hold stream\[11\]"),
        ([[1, 2], [3, 4]], ValueError, "one-dimensional"),
        ([1j], TypeError, "real numbers"),
    ],
)
def test_a_rejected_chunk_changes_nothing(chunk, error, message, monkeypatch):
    monkeypatch.setattr(counting_module, "_REDUCER_FROM", 64)
    monkeypatch.setattr(counting_module, "_SAMPLES_PER_PART", 64)
    counting = started(10)
    with pytest.raises(error, match=message):
        counting.update(chunk)
    assert_equal(counting.update(CHUNK), started(10).update(CHUNK))


def test_bad_options():
    with pytest.raises(ValueError, match="min_persistence must be 0 or more"):
        pl.RainflowStream(min_persistence=-1)
    with pytest.raises(ValueError, match="residue must be one of"):
        pl.RainflowStream().pending(residue="full")


@pytest.mark.parametrize("length", [10, 3000])
def test_an_interrupt_at_any_line_undoes_the_chunk(length):
    expected, line = started(length).update(CHUNK), 0
    while is_interrupted(partial((counting := started(length)).update, CHUNK), line):
        assert_equal(counting.update(CHUNK), expected)
        line += 1
    assert line > 50


def test_a_failed_allocation_undoes_the_chunk(monkeypatch):
    expected = started(3000).update(CHUNK)
    for granted in itertools.count():
        counting, calls = started(3000), itertools.count()

        def allocate(shape, dtype, calls=calls, granted=granted):
            if next(calls) >= granted:
                raise MemoryError
            return np.empty(shape, dtype)

        try:
            with monkeypatch.context() as patch:
                patch.setattr(buffers, "allocate", allocate)
                counting.update(CHUNK)
            break
        except MemoryError:
            assert_equal(counting.update(CHUNK), expected)
    assert granted > 5


@pytest.mark.parametrize("clone", [copy.copy, lambda old: pickle.loads(pickle.dumps(old))])
def test_a_copy_goes_on_by_itself(clone):
    original = started(3000)
    twin, before = clone(original), original.pending()
    found = twin.update(CHUNK)
    assert_equal(original.pending(), before)
    assert_equal(original.update(CHUNK), found)


def test_threads_share_a_stream():
    chunk, counting = make("noise", 5000), pl.RainflowStream()
    with ThreadPoolExecutor(4) as pool:
        found = joined([*pool.map(counting.update, [chunk] * 20), counting.pending()])
    assert_same_rows(found.pairs, pl.rainflow(np.tile(chunk, 20)).pairs)


def test_only_the_residue_is_kept_and_a_short_chunk_copies_little_of_it():
    sawtooth, zigzag = make("sawtooth", 200_000), make("narrowing", 200_000)
    pl.rainflow(sawtooth)  # Compiling allocates too.
    tracemalloc.start()
    try:
        counting = pl.RainflowStream()
        counting.update(zigzag)
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.reset_peak()
        counting.update([0.5])
        assert tracemalloc.get_traced_memory()[1] - kept < zigzag.nbytes / 4
        counting.update(CHUNK)
        counting.update(sawtooth)
        assert tracemalloc.get_traced_memory()[0] < zigzag.nbytes / 10
    finally:
        tracemalloc.stop()


def test_a_stream_without_samples():
    counting = pl.RainflowStream()
    assert_equal(counting.pending(), pl.rainflow([]))
    assert totals(counting.update([]), counting.update([0, 2]), counting.pending()) == {(2, 1): 0.5}


def test_a_from_to_matrix_and_the_damage_add_up_over_chunks():
    load, counting = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2]), pl.RainflowStream()
    matrix, damage = np.zeros((2, 2)), 0.0
    for cycles in [*map(counting.update, np.array_split(load, 3)), counting.pending()]:
        start, end = load[cycles.pairs].T
        matrix += np.histogram2d(start, end, [-5, 0, 5], weights=cycles.counts)[0]
        damage += np.sum(cycles.counts * cycles.ranges**3)
    assert matrix.tolist() == [[0, 2.5], [1.5, 0]]
    assert damage == 1094
