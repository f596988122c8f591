"""With an `axis`, the functions for peaks give exactly what a loop over the signals gives."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from helpers import LEVELS, SHAPES, make, with_gaps
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._engine import many as engine
from persistence_line._peaks import many

nan = np.nan


def assert_same(found, expected):
    for name, column, other in zip(found._fields, found, expected, strict=True):
        assert_array_equal(column, other, name, strict=True)


def end_to_end(results):
    return [np.concatenate(columns) for columns in zip(*results, strict=True)]


def check(x, signals, axis=-1, each=None, measuring=None, workers=1, **options):
    """`each` has the options that differ among the signals, with their values for the loop."""
    own = [options | {k: v[n] for k, v in (each or {}).items()} for n in range(len(signals))]
    loop = [pl.find_peaks(signal, **its) for signal, its in zip(signals, own, strict=True)]
    peaks = pl.find_peaks(x, axis=axis, workers=workers, **options)
    numbers = np.repeat(np.arange(len(loop), dtype=np.intp), [len(one.indices) for one in loop])
    assert_same(peaks, [numbers, *end_to_end(loop)])

    time = {"time": options.get("time")}
    for function, given_too in [
        (pl.peak_widths, time | {"rel_height": options.get("rel_height", 0.5)}),
        (pl.measure_peaks, time | (measuring or {})),
    ]:
        looped = [function(*one, **given_too) for one in zip(signals, loop, strict=True)]
        assert_same(function(x, peaks, **given_too), end_to_end(looped))
    return peaks


SAMPLES = st.one_of(LEVELS, LEVELS, LEVELS, st.sampled_from([1.0, 2.0, 3.0, nan]))
OPTIONS = st.fixed_dictionaries(
    {
        "nan_policy": st.sampled_from(["omit", "split"]),
        "valleys": st.booleans(),
        "edges": st.booleans(),
        "periodic": st.booleans(),
    },
    optional={
        "min_persistence": st.sampled_from([1, 1.5, np.inf]),
        "height": st.sampled_from([2, (1, 3)]),
        "distance": st.sampled_from([2, 3.5, 7, 1000]),
        "prominence": st.sampled_from([0, 2, (1, 3)]),
        "width": st.sampled_from([1, (None, 1.5)]),
        "rel_height": st.sampled_from([0, 0.9, 1]),
        "top": st.integers(0, 3),
    },
)
MEASURING = st.fixed_dictionaries(
    {
        "baseline": st.sampled_from([0, 1.5, "valleys"]),
        "bounds": st.sampled_from(["baseline", "lowest"]),
    }
)


@settings(max_examples=600)
@given(
    st.lists(st.lists(SAMPLES, max_size=16), min_size=1, max_size=6),
    st.sampled_from(["f8", "f4"]),
    OPTIONS,
    MEASURING,
    st.sampled_from([1, 20, 1000]),
    st.sampled_from([1, 2]),
)
def test_signals_of_any_lengths(rows, dtype, options, measuring, group_size, workers):
    signals = [np.array(row, dtype) for row in rows]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(many, "_GROUP_SIZE", group_size)
        patch.setattr(engine, "_WORTH_A_THREAD", 1)
        check(signals, signals, measuring=measuring, workers=workers, **options)


@settings(max_examples=300)
@given(st.integers(0, 999), st.sampled_from([0, 1, -1]), OPTIONS, st.sampled_from([30, 1000]))
def test_arrays_as_options(seed, axis, options, group_size):
    rng = np.random.default_rng(seed)
    x = with_gaps(rng.integers(0, 6, 3 * 12 * 4), 0.05, seed).reshape(3, 12, 4)

    def signals_in(array):
        return np.moveaxis(np.broadcast_to(array, x.shape), axis, -1).reshape(-1, x.shape[axis])

    thresholds = rng.integers(0, 4, np.delete(x.shape, axis))
    low, high = rng.integers(0, 3, (12, 1)), rng.integers(3, 6, (3, 1, 4))
    least = rng.integers(0, 3, 4)
    each = {
        "min_persistence": thresholds.ravel(),
        "height": list(zip(signals_in(low), signals_in(high), strict=True)),
        "prominence": signals_in(least),
    }
    options |= {"min_persistence": thresholds, "height": (low, high), "prominence": least}
    if not options["periodic"] and seed % 2:
        steps = rng.integers(0, 3, x.shape[axis]) + (np.arange(x.shape[axis]) == 1)
        options["time"] = steps.cumsum() * (1 if seed % 3 else -0.1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(many, "_GROUP_SIZE", group_size)
        peaks = check(x, signals_in(x), axis, each, **options)

        # Rows in any order, each with its own bounds, above a baseline for each sample.
        peaks = peaks.select(rng.permutation(len(peaks.indices)))
        places = options["time"][peaks.indices] if "time" in options else peaks.indices
        bounds = places + np.array([[-3], [2]]) * rng.random(len(places))
        found = pl.measure_peaks(x, peaks, baseline=low, bounds=bounds, time=options.get("time"))
        widths = pl.peak_widths(x, peaks)
    remembered = {name: options[name] for name in ("valleys", "periodic", "nan_policy")}
    for number, (signal, baseline) in enumerate(zip(signals_in(x), signals_in(low), strict=True)):
        rows = peaks.signals == number
        own = pl.Peaks(*peaks.select(rows)[1:])
        given_too = {"baseline": baseline, "bounds": bounds[:, rows], "time": options.get("time")}
        expected = pl.measure_peaks(signal, own, **given_too, **remembered)
        assert_equal([column[rows] for column in found], list(expected))
        expected = pl.peak_widths(signal, own, **remembered)
        assert_equal([column[rows] for column in widths], list(expected))


@pytest.mark.parametrize("length", [700, 6000, 40_000])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"prominence": 1.5, "width": 1},
        {"top": 3},
        {"top": 3, "height": (None, 0.9), "edges": True},
        {"top": 3, "periodic": True, "valleys": True},
        {"distance": 5, "top": 100, "periodic": True},
    ],
    ids=str,
)
def test_longer_signals_of_all_shapes(length, options):
    table = np.array([make(shape, length) for shape in SHAPES])
    check(table, table, **options)


def test_a_long_signal_among_short_ones_of_other_types():
    signals = [
        make("walk", 50, "f4"),
        make("walk", 900_000, "i2"),
        [],
        make("noise", 90),
        [0, 1, 0],
    ]
    check(signals, signals, workers=2, top=5)


ROWS = [[0, 5, 1, 4, 0], [3, 1, 2, 1, 3], [0, 0, 0, 0, 0]]


@pytest.mark.parametrize(
    ("x", "axis"),
    [
        (ROWS, 1),
        (np.transpose(ROWS).tolist(), 0),
        (pd.DataFrame(np.transpose(ROWS)), 0),
        (polars.Series(ROWS), -1),
        (pa.array(ROWS, pa.list_(pa.int8(), 5)), 1),
        (np.ma.array(ROWS, mask=False).T[:, None], 0),
    ],
)
def test_containers(x, axis):
    check(x, ROWS, axis, time=pd.date_range("2024", periods=5).to_numpy(), distance="1D")


def test_one_signal_and_none():
    check(ROWS[0], ROWS[:1], 0)
    assert pl.estimate_threshold(ROWS[0], axis=0).shape == ()
    for x in ([], np.empty((0, 5)), polars.Series([], dtype=polars.List(polars.Float64))):
        options = {"axis": 1, "time": np.arange(5)}
        thresholds = pl.estimate_threshold(x, axis=1)
        peaks = pl.find_peaks(x, min_persistence=thresholds, height=np.ones(5), **options)
        for found in (peaks, pl.peak_widths(x, peaks), pl.measure_peaks(x, peaks, **options)):
            assert pd.DataFrame(found._asdict()).shape == (0, len(found))


@pytest.mark.parametrize("method", ["stable", "auto", "noise", "otsu"])
def test_thresholds(method):
    x = with_gaps(make("noise", 1800), 0.01).reshape(2, 300, 3) * [1, 2, 3]
    options = {"method": method, "alpha": 0.1, "nan_policy": "omit"}
    expected = np.apply_along_axis(pl.estimate_threshold, 1, x, **options)
    assert_array_equal(pl.estimate_threshold(x, axis=1, **options), expected, strict=True)


def test_a_table_of_channels_with_their_own_thresholds():
    t = np.arange(1000)[:, None]
    bells = 30 * np.exp(-(((t % 250 - 100) / 5) ** 2))
    x = (bells + np.random.default_rng(0).normal(size=(1000, 3))) * [1, 100, 0.01]
    peaks = pl.find_peaks(x, axis=0, min_persistence=pl.estimate_threshold(x, axis=0))
    table = pd.DataFrame(peaks._asdict() | pl.measure_peaks(x, peaks)._asdict())
    assert table.groupby("signals").size().tolist() == [4, 4, 4]
    assert (abs(table.positions % 250 - 100) < 3).all()


def test_the_axis_is_remembered_and_else_must_be_given():
    x = np.transpose(ROWS)
    peaks = pl.find_peaks(x, axis=0, valleys=True)
    expected = pl.peak_widths(x.T, peaks, axis=1)
    assert_equal(pl.peak_widths(x, pickle.loads(pickle.dumps(peaks.select(slice(9))))), expected)
    assert_equal(pl.peak_widths(x, pl.BatchPeaks(*peaks), axis=0, valleys=True), expected)
    for function in (pl.peak_widths, pl.measure_peaks):
        with pytest.raises(TypeError, match="pass the axis="):
            function(x, pl.BatchPeaks(*peaks))
        with pytest.raises(TypeError, match="must be a BatchPeaks; got Peaks"):
            function(x, pl.find_peaks(ROWS[0]), axis=0)
        with pytest.raises(ValueError, match="pass axis="):
            function(x, pl.find_peaks(ROWS[0]))
    for function in (pl.find_peaks, pl.estimate_threshold):
        for table in (x, [[1], [1, 2]]):
            with pytest.raises(ValueError, match="pass axis="):
                function(table)


def test_thresholds_may_carry_the_unit_of_the_signals():
    units = pytest.importorskip("astropy.units")
    for thresholds in ([4, 0, 0] * units.m, [4 * units.m, 0 * units.m, 0 * units.m]):
        peaks = pl.find_peaks(ROWS * units.m, axis=1, min_persistence=thresholds)
        assert peaks.heights.tolist() == [5, 2]
    with pytest.raises(ValueError, match="units differ"):
        pl.find_peaks(ROWS * units.km, axis=1, min_persistence=thresholds)


def test_two_limits_for_two_signals():
    stereo = np.transpose(ROWS[:2])
    assert pl.find_peaks(stereo, axis=0, height=np.array([5, 2])).heights.tolist() == [5, 2]
    assert pl.find_peaks(stereo, axis=0, height=(2, 4)).heights.tolist() == [4, 2]
    with pytest.raises(ValueError, match="Pass a tuple for"):
        pl.find_peaks(stereo, axis=0, height=[2, 4])


def changed(row, column, value, dtype=float):
    table = np.array(ROWS, dtype)
    table[row, column] = value
    return table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": changed(1, 3, nan)}, "signal 1 has a missing sample .* index 3"),
        ({"x": changed(1, 3, nan), "edges": True}, "signal 1 has a missing sample .* index 3"),
        ({"x": changed(1, 3, nan)[None]}, r"signal \(0, 1\) has a missing sample"),
        ({"x": changed(2, 1, 2**60 + 1, "i8")}, r"cannot hold signal 2\[1\]"),
        ({"height": changed(1, 2, nan)}, "in signal 1, height has no limit .* index 2"),
        ({"height": changed(1, 2, 2**60 + 1, "i8")}, r"in signal 1, .* cannot hold height\[2\]"),
        ({"height": np.array([1, 4])}, "height must broadcast"),
        ({"height": np.ones(3)}, r"height must broadcast to the shape \(3, 5\)"),
        ({"min_persistence": [1, 2]}, r"min_persistence must broadcast to the shape \(3,\)"),
        ({"min_persistence": [1, -2, 1]}, "0 or more; got -2.0 for signal 1"),
        ({"min_persistence": [1, 2, np.ma.masked]}, "got nan for signal 2"),
        ({"min_persistence": [1, 2, 2**70 + 1]}, "cannot hold min_persistence"),
        ({"x": [[1], [1, 2]], "height": np.ones(1)}, "height cannot be an array, since the sig"),
        ({"x": [[1], [1, 2]], "time": [0, 1]}, "time cannot be an array, since the signals differ"),
        ({"time": [0, 1]}, "time must have a value for each of 5 samples"),
        ({"axis": 2}, "axis must be from -2 to 1"),
    ],
)
def test_errors_of_finding(options, message):
    with pytest.raises(ValueError, match=message):
        pl.find_peaks(**{"x": ROWS, "axis": -1} | options)


@pytest.mark.parametrize("function", [pl.peak_widths, pl.measure_peaks])
@pytest.mark.parametrize(
    ("x", "fields", "message"),
    [
        (changed(2, 3, nan), {}, "signal 2 has a missing sample .* index 3"),
        (changed(1, 2, 2.5), {}, "in signal 1, peaks do not belong to x: .* index 2"),
        (ROWS[:1], {}, "it has 1 signals, and no signal 1"),
        (ROWS, {"signals": [0, 0, -1]}, "no signal -1"),
        (ROWS, {"signals": [0, 0]}, "one for each peak"),
        (ROWS, {"signals": [0.0, 0, 1]}, "must be integers"),
        # These would be right if an index could reach into the next signal.
        (ROWS, {"signals": [0, 0, 0], "indices": [1, 3, 7], "saddles": [0, 2, 6]}, "in signal 0"),
    ],
)
def test_errors_of_measuring(function, x, fields, message):
    with pytest.raises(ValueError, match=message):
        function(x, pl.find_peaks(ROWS, axis=1)._replace(**fields))


def test_other_errors_name_the_signal():
    peaks = pl.find_peaks(ROWS, axis=1)
    with pytest.raises(ValueError, match="in signal 2, baseline has a missing .* index 4"):
        pl.measure_peaks(ROWS, peaks, baseline=changed(2, 4, nan))
    with pytest.raises(ValueError, match="in signal 1, bounds must enclose"):
        pl.measure_peaks(ROWS, peaks, bounds=([0, 2, 3], [2, 4, 4]))
    with pytest.raises(ValueError, match="signal 1 has a missing sample"):
        pl.estimate_threshold(changed(1, 0, nan), axis=1)


@pytest.mark.parametrize("axis", [0, 1])
def test_memory_follows_the_table_and_not_the_samples(axis):
    x = np.moveaxis(make("noise", 16_000_000, "f4").reshape(-1, 400), 1, axis).copy()
    pl.find_peaks(x[:9, :9], axis=axis)
    tracemalloc.start()
    peaks = pl.find_peaks(x, axis=axis, height=0.9)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < 2 * sum(column.nbytes for column in peaks) + 10e6
