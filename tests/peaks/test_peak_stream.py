import copy
import pickle
import threading
from functools import partial

import numpy as np
import peak_oracle
import pytest
from helpers import (
    ECG,
    GAPPY,
    POLICIES,
    SHAPES,
    THRESHOLDS,
    is_interrupted,
    make,
    signals,
    with_gaps,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl

nan = np.nan
CUTS = st.lists(st.integers(0, 150), max_size=12).map(sorted)
DISTANCES = st.sampled_from([1, 2.5, 4, 7, 20, np.inf])


def check(x, chunks, threshold, **options):
    stream = pl.PeakStream(threshold, **options)
    found = map(np.concatenate, zip(*map(stream.update, chunks), stream.pending(), strict=True))
    expected = pl.find_peaks(x, min_persistence=threshold, **options)
    assert_equal(tuple(found), (expected.indices, expected.heights))


@given(signals() | GAPPY, CUTS, THRESHOLDS, st.booleans(), POLICIES)
def test_any_chunking_gives_the_peaks_of_the_whole(x, cuts, threshold, valleys, nan_policy):
    check(x, np.split(x, cuts), threshold, valleys=valleys, nan_policy=nan_policy)


@given(signals(st.sampled_from([0, 1, 2, 2, 2, 2, nan, nan])), CUTS, st.integers(0, 1))
def test_flat_tops_with_gaps(x, cuts, threshold):
    check(x, np.split(x, cuts), threshold, nan_policy="omit")


@given(signals() | GAPPY, CUTS, THRESHOLDS, DISTANCES, st.booleans(), POLICIES)
def test_any_chunking_with_a_distance(x, cuts, threshold, distance, valleys, nan_policy):
    options = {"distance": distance, "valleys": valleys, "nan_policy": nan_policy}
    check(x, np.split(x, cuts), threshold, **options)


@pytest.mark.parametrize("size", [1, 2, 7, 300])
def test_long_flat_tops_with_gaps(size):
    x = with_gaps(np.repeat([0.0, 2, 0, 1, 3, 2, 3, 0], 200), 0.4)
    check(x, np.split(x, range(size, len(x), size)), 1, nan_policy="omit")


def test_a_higher_top_forgets_the_gaps_of_the_one_before():
    assert_equal(
        pl.PeakStream(0, nan_policy="omit").update([0, 1, nan, 1, 2, nan, 2, 2, 0])[0], [6]
    )


def test_small_chunks_do_not_copy_the_gaps_of_a_flat_top_again_and_again():
    stream, copied = pl.PeakStream(0, nan_policy="omit"), 0
    stream.update([0.0])
    for _ in range(2000):
        before = stream._state.kept.scan.gaps
        stream.update(np.array([1, nan, 1, nan]))
        scan = stream._state.kept.scan
        copied += 0 if np.may_share_memory(before, scan.gaps) else scan.gap_count
    assert 2000 < copied < 10_000
    assert_equal(stream.update([0]), ([3999], [1]))


def test_small_chunks_do_not_copy_the_waiting_peaks():
    x = make("rising zigzag", 2000)
    stream = pl.PeakStream(0, distance=5)
    links = stream._state.kept.waiting.links
    assert not any(len(stream.update(chunk)[0]) for chunk in np.split(x, 500))
    assert stream._state.kept.waiting.links is links
    assert_array_equal(stream.pending()[0], pl.find_peaks(x, distance=5).indices)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2"])
def test_every_shape(shape, dtype):
    x = make(shape, 3000, dtype)
    for threshold in (0, 0.5, 2):
        check(x, np.array_split(x, 7), threshold)
    check(x, np.array_split(x, 70), 0.5, distance=9)


@pytest.mark.skipif(not ECG.exists(), reason="the ECG recording is not part of the project")
def test_ecg():
    x = np.load(ECG)
    check(x, np.array_split(x, 300), 200)
    check(x, np.array_split(x, 300), 100, distance=72)


def test_thresholds_are_not_rounded():
    for x, threshold in ((np.float32([0, 0.1, 0]), 0.1), ([0, 2**60, 0], 2**60 - 1)):
        assert_array_equal(pl.PeakStream(threshold).update(x)[0], [1])
        check(x, [x], threshold)
    assert_array_equal(pl.PeakStream(10**400).update([0, np.inf, 0])[0], [1])


@pytest.mark.parametrize("nan_policy", ["omit", "split"])
def test_a_peak_comes_with_the_first_sample_that_confirms_it(nan_policy):
    x = with_gaps(make("five levels", 400), 0.05, seed=1)
    stream, found = pl.PeakStream(1, nan_policy=nan_policy), []
    for stop in range(1, len(x) + 1):
        found += stream.update(x[stop - 1 : stop])[0].tolist()
        so_far = pl.find_peaks(x[:stop], min_persistence=1, nan_policy=nan_policy)
        assert found == so_far.indices.tolist()
    assert len(found) > 50


LEVEL = with_gaps(make("five levels", 80, seed=2), 0.03, seed=1)
UNDECIDED = {
    "level": LEVEL,
    "rising": LEVEL + 0.5 * np.arange(80),
    "a slow fall": np.array(list("00000200003000400500607666660000000"), float),
    "a growing flat top": np.array(list("000020000300000400050607777770000000"), float),
}


@pytest.mark.parametrize("nan_policy", ["omit", "split"])
@pytest.mark.parametrize("x", UNDECIDED.values(), ids=UNDECIDED)
def test_a_peak_comes_as_soon_as_every_future_keeps_it(nan_policy, x):
    distance, options = 6, {"min_persistence": 1, "nan_policy": nan_policy}

    def kept(signal):
        indices = pl.find_peaks(signal, **options).indices
        return set(peak_oracle.spaced(signal, indices, distance, nan_policy=nan_policy))

    stream, found = pl.PeakStream(distance=distance, **options), []
    for stop in range(1, len(x) + 1):
        found += stream.update(x[stop - 1 : stop])[0].tolist()
        # The signal holds its value for a while, and then ends, falls or has a huge peak.
        held = [x[:stop][~np.isnan(x[:stop])][-1]]
        futures = [held * k + end for k in range(2 * distance) for end in ([], [-99], [999, -99])]
        certain = set.intersection(*(kept(np.append(x[:stop], f)) for f in futures))
        assert found == sorted(certain)
        assert found + stream.pending()[0].tolist() == sorted(kept(x[:stop]))
    assert len(found) > 2


def test_pending_has_the_types_of_update():
    for distance, expected in ((None, ([], [])), (5, ([1], [-3]))):
        stream = pl.PeakStream(1, distance=distance, valleys=True)
        stream.update(np.float32([0, -3, 0]))
        assert_equal(stream.pending(), expected)
        assert [column.dtype for column in stream.pending()] == [np.int64, np.float32]


def test_heights_widen_with_the_first_float64_sample():
    stream = pl.PeakStream(0)
    chunks = [[], np.float32([0, 1]), [], np.float32([0]), [0.1], np.float32([0])]
    found = [stream.update(chunk) for chunk in chunks]
    assert [heights.itemsize for _, heights in found] == [8, 4, 4, 4, 8, 8]
    assert_equal(found[-1], ([3], [0.1]))
    assert found[-1][0].dtype == np.int64


@pytest.mark.parametrize("shape", ["narrowing", "constant", "monotonic", "noise"])
@pytest.mark.parametrize("distance", [None, 10])
def test_the_state_does_not_grow(shape, distance):
    x = np.arange(20_000.0) if shape == "monotonic" else make(shape, 20_000)
    stream = pl.PeakStream(0.5, distance=distance, nan_policy="omit")
    for chunk in [[-1e9], *np.array_split(x, 100), *np.full((100, 10), nan)]:
        stream.update(chunk)
    assert len(pickle.dumps(stream)) < 700
    assert stream._state.kept.scan.gaps.base is None


@pytest.mark.parametrize(
    ("chunk", "error", "message"),
    [
        ([0, 9, 0, nan], ValueError, "at index 5;"),
        ([0, 2**60 + 1], ValueError, r"float64 cannot hold stream\[3\]"),
        ([[0, 1]], ValueError, "one-dimensional"),
        (["1"], TypeError, "real numbers"),
    ],
)
def test_a_rejected_chunk_changes_nothing(chunk, error, message):
    stream = pl.PeakStream(1)
    stream.update([0, 5])
    with pytest.raises(error, match=message):
        stream.update(chunk)
    assert_equal(stream.update([5, 5, 0]), ([2], [5]))


@pytest.mark.parametrize("distance", [None, 3])
def test_an_interrupt_at_any_moment_changes_nothing(distance):
    start, rest = [0, 3, 0, 4, 0, *[5, nan] * 6], [nan, 5, 5, 5, 5, 5, 5, 5, 5, 5, 0, 0]
    for moment in range(1000):
        stream = pl.PeakStream(1, distance=distance, nan_policy="omit")
        found = [index for sample in start for index in stream.update([sample])[0]]
        if not is_interrupted(partial(stream.update, [5, 0, 7, 0]), moment):
            break
        assert [*found, *stream.update(rest)[0]] == ([3, 19] if distance else [1, 3, 19])
    assert 20 < moment < 999


def test_a_second_thread_waits():
    stream, is_inside, may_go_on = pl.PeakStream(1), threading.Event(), threading.Event()
    pl.PeakStream(1).update([0.0])

    class Slow:
        def __array__(self, dtype=None, copy=None):
            is_inside.set()
            may_go_on.wait(60)
            return np.array([0.0, 5.0])

    found = []
    first = threading.Thread(target=stream.update, args=[Slow()])
    second = threading.Thread(target=lambda: found.append(stream.update([0, 3, 0])))
    first.start()
    is_inside.wait(60)
    second.start()
    second.join(0.2)
    may_go_on.set()
    first.join(), second.join()
    assert_equal(found, [([1, 3], [5, 3])])


def test_a_pickled_stream_goes_on_alone():
    stream = pl.PeakStream(2, valleys=True, nan_policy="omit")
    stream.update(np.float32([9, 1, nan, 1]))
    for twin in (pickle.loads(pickle.dumps(stream)), stream):
        indices, heights = twin.update(np.float32([nan, 1, 3, 2, 9]))
        assert_equal((indices, heights), ([3], [1]))
        assert heights.dtype == np.float32


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_shares_nothing(duplicate):
    start, options = [0, 1, 0, *[5, nan] * 20], {"distance": 99, "nan_policy": "omit"}
    stream = pl.PeakStream(0, **options)
    for sample in start:
        stream.update([sample])
    twins = {stream: [5, *[5] * 50, 0, 0], duplicate(stream): [nan, *[5] * 51, 0]}
    for samples in zip(*twins.values(), strict=True):
        for twin, sample in zip(twins, samples, strict=True):
            twin.update([sample])
    for twin, rest in twins.items():
        assert_array_equal(twin.pending()[0], pl.find_peaks(start + rest, **options).indices)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("min_persistence", -1, ValueError),
        ("min_persistence", None, TypeError),
        ("distance", 0.5, ValueError),
        ("distance", nan, ValueError),
        ("distance", np.timedelta64(3, "ns"), TypeError),
        ("valleys", "yes", TypeError),
        ("nan_policy", "skip", ValueError),
    ],
)
def test_bad_options(name, value, error):
    with pytest.raises(error, match=name):
        pl.PeakStream(**{"min_persistence": 1, name: value})


def test_a_long_chunk_with_a_distance_goes_in_whole_or_not_at_all():
    x, stream = make("five levels", 10_000, np.float32), pl.PeakStream(1, distance=9)
    with pytest.raises(ValueError, match="at index 10000;"):
        stream.update(np.append(x, np.float32(nan)))
    found = map(np.concatenate, zip(stream.update(x), stream.pending(), strict=True))
    assert_equal(tuple(found), pl.find_peaks(x, min_persistence=1, distance=9)[:2])
