import contextlib
import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import oracle
import pytest
from helpers import GAPPY, OPTIONS, SHAPES, assert_same_rows, is_interrupted, make, signals
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK
from persistence_line._engine import buffers


@given(GAPPY, OPTIONS, st.lists(st.integers(0, 80), max_size=8).map(sorted))
def test_any_chunking_at_every_moment(x, options, cuts):
    plain, indexed = pl.Stream(**options), pl.Stream(return_indices=True, **options)
    bars, rows, seen = [], [], 0
    for chunk in np.split(x, cuts):
        seen += len(chunk)
        bars.append(plain.update(chunk))
        rows.append(indexed.update(chunk))
        plain, indexed = pickle.loads(pickle.dumps((plain, indexed)))
        values, pairs = map(np.concatenate, zip(*rows, indexed.pending(), strict=True))
        assert pairs.dtype == np.int64
        assert_same_rows(pairs, oracle.pairs(x[:seen], **options))
        assert_array_equal(values, oracle.values_at(x[:seen], pairs, options["superlevel"]))
        assert_same_rows(np.concatenate([*bars, plain.pending()]), values)


@given(signals(st.sampled_from([0.0, 1.0, 2.0, 3.0, 4.0])))
def test_update_returns_every_bar_that_no_future_can_change(x):
    def rows(future):
        return set(map(tuple, oracle.pairs([*x, *future], essential=False).tolist()))

    final = rows([]) & rows([9, -9]) & rows([-9, 9])
    stream = pl.Stream(return_indices=True)
    found = [tuple(row) for value in x for row in stream.update([value])[1].tolist()]
    assert sorted(found) == sorted(final)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periodic", [False, True])
def test_long_streams(shape, periodic):
    x = make(shape, 3 * BLOCK)
    stream = pl.Stream(periodic=periodic, return_indices=True)
    chunks = np.split(x, [5, BLOCK + 7, *range(BLOCK + 9000, len(x), 9973)])
    pairs = [stream.update(chunk)[1] for chunk in chunks]
    assert_equal(stream.pending(), stream.pending())
    assert_same_rows(np.concatenate([*pairs, stream.pending()[1]]), pl.pairs(x, periodic=periodic))


def test_only_the_residue_is_kept():
    stream = pl.Stream()
    stream.update(make("narrowing", 6 * BLOCK))
    assert len(stream.update([-np.inf])) == 3 * BLOCK - 1
    assert len(stream._state.kept.stack[0]) < 100
    assert len(pickle.dumps(stream)) < 1000


def test_indices_past_32_bits():
    stream = pl.Stream(return_indices=True)
    offset = 2**32 - 100
    stream._state = stream._state._replace(length=offset)
    x = make("noise", 1000)
    pairs = np.concatenate([stream.update(x)[1], stream.pending()[1]])
    assert_same_rows(pairs, pl.pairs(x) + offset)


@pytest.mark.parametrize(
    ("chunk", "message"),
    [
        (np.append(make("noise", 2 * BLOCK), np.nan), f"index {2 * BLOCK + 4}"),
        (np.append(make("noise", 5000, "f4"), np.float32("nan")), "index 5004"),
        ([9, -9, np.nan], "index 6"),
        ([9, -9, 2**53 + 1], r"stream\[6\]"),
        ([[9, -9]], "shape"),
        (["9"], "real numbers"),
    ],
)
def test_a_rejected_chunk_changes_nothing(chunk, message):
    stream = pl.Stream(return_indices=True)
    stream.update(np.float32([0, 5, 1, 4]))
    before = pickle.dumps(stream)
    with pytest.raises((TypeError, ValueError), match=message):
        stream.update(chunk)
    assert pickle.dumps(stream) == before


def test_a_wider_chunk_widens_the_stream():
    stream = pl.Stream()
    stream.update([])
    assert stream.update(np.float32([0, 1])).dtype == np.float32
    assert stream.update([]).dtype == np.float32
    assert stream.update([1 - 1e-12]).dtype == np.float64
    assert_array_equal(stream.update(np.float32([2])), [[1 - 1e-12, 1]])


@pytest.mark.parametrize("length", [1_000_000, 4_500_000])
def test_large_float32_chunks_with_indices(length):
    x, stream = make("noise", 2 * length, np.float32), pl.Stream(return_indices=True)
    rows = [stream.update(x[:length]), stream.update(x[length:]), stream.pending()]
    bars, pairs = map(np.concatenate, zip(*rows, strict=True))
    assert_same_rows(pairs, pl.pairs(x))
    assert_array_equal(bars, oracle.values_at(x, pairs))


def _started(depth):
    stream = pl.Stream(return_indices=True, nan_policy="split")
    stream.update(make("narrowing", depth))
    return stream


CHUNK = [3e4, -3e4, 1, np.nan, 2, 0, np.nan, 1]


@pytest.mark.parametrize(("depth", "may_break"), [(10, False), (20_000, True)])
def test_an_interrupt_at_any_line_undoes_the_chunk_or_is_reported(depth, may_break):
    expected, outcomes = _started(depth).update(CHUNK), []
    while is_interrupted(partial((stream := _started(depth)).update, CHUNK), len(outcomes)):
        try:
            assert_equal(stream.update(CHUNK), expected)
            outcomes.append("undone")
        except RuntimeError as error:
            assert "interrupted" in str(error)
            for call in (stream.pending, stream.__getstate__):
                with pytest.raises(RuntimeError, match="start a new stream"):
                    call()
            outcomes.append("broken")
    assert outcomes.count("undone") > 100
    assert ("broken" in outcomes) == may_break


@pytest.mark.parametrize("depth", [10, 20_000])
def test_a_failed_allocation_undoes_the_chunk(depth, monkeypatch):
    chunk = make("narrowing", 3000) / 4000
    expected = _started(depth)
    expected.update(chunk)
    for granted in itertools.count():
        stream, calls = _started(depth), itertools.count()

        def allocate(shape, dtype, calls=calls, granted=granted):
            if next(calls) >= granted:
                raise MemoryError
            return np.empty(shape, dtype)

        with monkeypatch.context() as patch, contextlib.suppress(MemoryError):
            patch.setattr(buffers, "allocate", allocate)
            stream.update(chunk)
            break
        stream.update(chunk)
        assert_equal(stream.pending(), expected.pending())
    assert granted > 3


def test_threads_that_share_a_stream_take_turns():
    chunk, stream = make("noise", 50_000), pl.Stream(return_indices=True)
    with ThreadPoolExecutor(4) as pool:
        found = [pairs for _, pairs in pool.map(stream.update, [chunk] * 40)]
    assert_same_rows(np.concatenate([*found, stream.pending()[1]]), pl.pairs(np.tile(chunk, 40)))


@pytest.mark.parametrize("gaps", [False, True])
def test_a_deep_residue_is_not_copied_for_every_chunk(gaps):
    x = np.tile([1, np.nan], BLOCK + 5000) if gaps else make("narrowing", BLOCK + 5000)
    stream, moves = pl.Stream(nan_policy="split", return_indices=True), 0
    stream.update(x[:-1000])
    for chunk in np.split(x[-1000:], 100):
        before = stream._state.kept
        stream.update(chunk)
        after = stream._state.kept
        moves += before.stack[0] is not after.stack[0] or before.minima[0] is not after.minima[0]
    assert moves <= 2


def test_a_float32_stream_reads_no_unwritten_memory(monkeypatch):
    def poisoned(shape, dtype):
        return np.full(shape, 1e300 if dtype == np.float64 else 0, dtype)

    monkeypatch.setattr(buffers, "allocate", poisoned)
    with np.errstate(all="raise"):
        assert pl.Stream().update(np.float32([1, 3, 0])).tolist() == [[1, 3]]
