"""`find_peaks` of a signal on disk equals that of the same samples in memory."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from helpers import POLICIES, THRESHOLDS, make, peer, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK
from persistence_line._engine import reducer
from persistence_line._engine import top as top_module
from persistence_line._peaks import samples as peak_samples

LENGTH = 3 * BLOCK + 5


class Stored:
    """Hands out its samples when it is sliced, as a file format does."""

    def __init__(self, x):
        self._x, self.shape, self.dtype = x, x.shape, x.dtype

    def __getitem__(self, selection):
        return self._x[selection]


def assert_same_peaks(actual, expected):
    for column, expected_column in zip(actual, expected, strict=True):
        assert_array_equal(column, expected_column, strict=True)


def flat_stretches(seed):
    """A few values that are each held for a while, perhaps with gaps."""
    rng = np.random.default_rng(seed)
    levels = rng.choice([-np.inf, 0, 1, 2, 3, 3, 5.5, 5.5, np.inf], rng.integers(1, 14))
    return with_gaps(np.repeat(levels, rng.integers(1, 9, len(levels))), seed % 3 / 8, seed + 1)


@given(
    st.builds(flat_stretches, st.integers(0, 10**6)),
    st.sampled_from([np.float32, np.float64]),
    st.sampled_from([2, 5, 16]),
    st.fixed_dictionaries(
        {
            "min_persistence": THRESHOLDS,
            "nan_policy": POLICIES,
            **dict.fromkeys(["valleys", "edges", "periodic"], st.booleans()),
        },
        optional={
            "height": st.sampled_from([2, (1, 3)]),
            "distance": st.sampled_from([4, 30]),
            "prominence": st.sampled_from([2, (0, 3)]),
            "top": st.just(2),
        },
    ),
)
def test_tiny_blocks(x, dtype, block_length, options):
    x = x.astype(dtype)
    expected = pl.find_peaks(x, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(peak_samples, "BLOCK", block_length)
        patch.setattr(reducer, "BLOCK", block_length)
        patch.setattr(top_module, "_SURPLUS_ROWS", 0)
        assert_same_peaks(pl.find_peaks(Stored(x), **options), expected)


@pytest.mark.parametrize("shape", ["noise", "five levels", "sawtooth", "walk", "expanding"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"edges": True, "valleys": True},
        {"periodic": True},
        {"nan_policy": "split"},
        {"nan_policy": "split", "edges": True},
        {"nan_policy": "omit", "workers": 2},
    ],
    ids=str,
)
def test_top_and_height_apply_block_by_block(shape, options, monkeypatch):
    x = make(shape, 20_000, np.float32 if "periodic" in options else float)
    x = with_gaps(x, 0.002, seed=1) if "nan_policy" in options else x
    low, high = np.nanquantile(x, [0.3, 0.9]).tolist()
    every = pl.find_peaks(x, **options)
    exact = np.abs(np.subtract(every.heights, x[every.saddles], dtype=float))
    for module in (peak_samples, reducer):
        monkeypatch.setattr(module, "BLOCK", 1500)
    for count, height in [(0, None), (1, None), (7, None), (400, None), (7, (low, high))]:
        passes = (low <= every.heights.astype(float)) & (every.heights.astype(float) <= high)
        rows = np.flatnonzero(passes | (height is None))
        expected = every.select(np.sort(rows[np.argsort(-exact[rows], kind="stable")[:count]]))
        for samples in (x, Stored(x)):
            assert_same_peaks(pl.find_peaks(samples, top=count, height=height, **options), expected)


def record(length):
    """Noise with a few pulses, of which one has a flat top longer than a block."""
    x = np.resize(make("five levels", 100_003, np.int16), length)
    x[1000::50_000] = 500 + np.arange(len(x[1000::50_000])) % 7
    x[BLOCK - 9 : 2 * BLOCK + 20] = 900
    return x


@pytest.fixture(params=["memory map", "view of a memory map", "h5py", "zarr"])
def store(request, tmp_path):
    with peer("h5py").File(tmp_path / "x.h5", "w") as file:

        def stored(x):
            if request.param == "h5py":
                return file.create_dataset("x", data=x, chunks=(50_000,))
            if request.param == "zarr":
                return peer("zarr").array(x, store=tmp_path / "x.zarr", chunks=(400_000,))
            np.save(tmp_path / "x.npy", x)
            mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
            return mapped if request.param == "memory map" else np.asarray(memoryview(mapped))

        yield stored


def test_each_format(store):
    x = record(LENGTH)
    stored = store(x)
    for options in (
        {},
        {"min_persistence": 100, "workers": 2},
        {"prominence": 100, "valleys": True, "edges": True, "distance": 60_000},
        {"min_persistence": 100, "width": 1},
    ):
        expected = pl.find_peaks(x, **options)
        assert len(expected.indices) > 1
        assert_same_peaks(pl.find_peaks(stored, **options), expected)


def with_peak_memory(call):
    call()  # The compiler's memory does not count.
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_long_record_is_never_in_memory(store):
    x = record(16_000_000)
    stored, expected = store(x), pl.find_peaks(x, min_persistence=100)
    found, most = with_peak_memory(lambda: pl.find_peaks(stored, min_persistence=100))
    assert_same_peaks(found, expected)
    assert most < 100e6 < 8 * len(x)  # the last is what its floats would take


@pytest.mark.parametrize(
    "options",
    [
        {"height": 500},
        {"height": 500, "distance": 70_000},
        {"height": (None, -1), "edges": True},
        {"top": 10},
        {"top": 10, "nan_policy": "split"},
    ],
    ids=str,
)
def test_memory_follows_the_peaks_that_pass(options):
    x = record(16_000_000)
    if "top" in options:  # The peaks keep growing, so no early threshold rules out the later ones.
        x = (make("noise", len(x)) * np.linspace(1, 30_000, len(x))).astype(np.int16)
    found, most = with_peak_memory(lambda: pl.find_peaks(Stored(x), **options))
    assert_same_peaks(found, pl.find_peaks(x, width=0, **options))  # This loads all of it.
    assert most < 100e6 < 8 * len(x)


@pytest.mark.parametrize("method", ["noise", "otsu", "auto", "stable"])
def test_a_threshold_takes_little_memory(method):
    x = record(16_000_000)
    for samples in (x, Stored(x)):
        call = partial(pl.estimate_threshold, samples, method=method)
        assert with_peak_memory(call)[1] < 100e6 < 8 * len(x)


def test_a_distance_over_the_junction_ends_at_the_first_gap(monkeypatch):
    monkeypatch.setattr(peak_samples, "BLOCK", 4)
    x = np.array([0, np.nan, 0, 2, 0, np.nan, 0, 3])
    peaks = pl.find_peaks(Stored(x), distance=8, periodic=True, nan_policy="split")
    assert_array_equal(peaks.indices, [3, 7])


def test_limits_and_ranks_of_float32_are_not_rounded():
    x = np.zeros(LENGTH, np.float32)
    x[:9] = 1e-9, 1, 0, 1, 0, 0.1, -3e38, 3e38, -3e38
    assert_array_equal(pl.find_peaks(Stored(x), height=(0.05, 2), top=1).indices, [3])
    assert_array_equal(pl.find_peaks(Stored(x), height=(0.05, 0.1)).indices, [])
    assert_same_peaks(pl.find_peaks(Stored(x)), pl.find_peaks(x))


@pytest.mark.parametrize("edges", [False, True])
def test_errors_name_the_same_sample_as_in_memory(edges):
    x = np.zeros(LENGTH)
    x[[LENGTH // 2, LENGTH - 3]] = np.nan
    with pytest.raises(ValueError, match=f"at index {LENGTH // 2};"):
        pl.find_peaks(Stored(x), edges=edges)
    wide = np.zeros(LENGTH, np.int64)
    wide[LENGTH // 2] = 2**60 + 1
    with pytest.raises(ValueError, match=rf"cannot hold x\[{LENGTH // 2}\]"):
        pl.find_peaks(Stored(wide), edges=edges)
