"""`summary`, its windows and `betti_curve`, against the oracle's bars."""

import tracemalloc

import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import (
    GAPPY,
    OPTIONS,
    POLICIES,
    SHAPES,
    THRESHOLDS,
    make,
    run_python,
    signals,
    with_gaps,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._engine import many, threads
from persistence_line._engine.many import GROUP_SIZE
from persistence_line._features import betti, feeding, totals, windows
from persistence_line._input.batches import ArrayBatch


def described(bars):
    lengths = np.abs(bars[:, 1].astype(float) - bars[:, 0])
    lengths = lengths[np.isfinite(lengths)]
    if not lengths.size:
        return [0] * 6
    shares = lengths / lengths.sum()
    entropy = -(shares * np.log(shares)).sum()
    return [len(lengths), lengths.sum(), lengths.max(), lengths.mean(), lengths.std(), entropy]


def fresh(x, diagram=oracle.diagram, essential=False, **options):
    bars = diagram(x, essential=False, **options)
    if essential:
        values = np.asarray(x, float)
        pieces = oracle.pieces(x, options.get("periodic"), options.get("nan_policy"))
        extremes = [(values[piece].min(), values[piece].max()) for piece in pieces]
        bars = np.vstack([bars, *((low, high) for low, high in extremes if low < high)])
    return described(bars)


def fresh_windows(x, window, step, **options):
    starts = range(0, len(x) - window + 1, step)
    return np.transpose([fresh(x[i : i + window], **options) for i in starts])


def assert_close(actual, expected):
    assert_allclose(np.array(actual, float), expected, rtol=1e-11, atol=1e-11)


@given(signals() | GAPPY, OPTIONS, st.sampled_from([np.float32, np.float64]), st.booleans())
def test_one_signal(x, options, dtype, essential):
    found = pl.summary(x.astype(dtype), essential=essential, **options)
    assert_close(found, fresh(x, essential=essential, **options))
    assert [type(field) for field in found] == [np.intp] + [np.float64] * 5
    assert_equal(found, np.ravel(pl.summary([x.astype(dtype)], essential=essential, **options)))


def test_a_short_signal_in_any_container():
    x = [3, 0, 7, 1, 9, 2]
    for signal in (x, np.int8(x), np.array(x, object), pd.Series(x), [*x, np.ma.masked]):
        assert_close(pl.summary(signal, nan_policy="omit"), fresh(x))
        assert pl.betti_curve(signal, [2, np.inf], nan_policy="omit").tolist() == [3, 1]
    with pytest.raises(ValueError, match="axis must be from -1 to 0"):
        pl.summary(x, axis=1)


def test_essential_counts_the_highest_peak():
    x = [0, 7, 0, 1, 0]
    assert pl.summary(x, superlevel=True)[:3] == (1, 1, 1)
    assert pl.summary(x, superlevel=True, essential=True)[:3] == (2, 8, 7)
    assert pl.summary(x, superlevel=True, essential=True, min_persistence=9)[:3] == (1, 7, 7)
    assert pl.summary([4, 4], essential=True) == (0,) * 6
    beats = np.tile([0, 0, 5, 0], 50)
    for step in (1, 4):
        found = pl.summary(beats, window=40, step=step, superlevel=True, essential=True)
        assert set(found.n_bars) == {10}


@pytest.mark.parametrize("length", [0, GROUP_SIZE])
def test_essential_joins_the_ends_of_a_circle_unless_a_gap_lies_there(length):
    x = np.concatenate([[0, 1, np.nan], np.full(length, 5), [5, 7]])
    options = {"periodic": True, "nan_policy": "split", "essential": True, "min_persistence": 9}
    assert pl.summary(x, **options)[:2] == (1, 7)
    for cut in (np.append(x, np.nan), np.append(np.nan, x)):
        assert pl.summary(cut, **options)[:2] == (2, 3)


@settings(max_examples=60)
@given(st.lists(GAPPY, min_size=1, max_size=4), OPTIONS)
def test_essential_keeps_the_signals_of_a_group_apart(ragged, options):
    expected = [fresh(x, essential=True, **options) for x in ragged]
    assert_close(pl.summary(ragged, essential=True, **options), np.transpose(expected))


@settings(max_examples=100)
@given(GAPPY, OPTIONS, st.integers(1, 9))
def test_a_long_signal_in_portions(x, options, size):
    """With small limits, a short signal takes the way of a long one."""
    levels = [0, 2.5, np.inf]
    curve = pl.betti_curve(x, levels, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(many, "GROUP_SIZE", 1)
        patch.setattr(feeding, "BLOCK", 3 * size)
        patch.setattr(feeding, "_BARS_PER_PORTION", size)
        patch.setattr(feeding, "_SAMPLES_AT_A_TIME", size)
        found = pl.summary([x, x], essential=True, **options)
        assert_array_equal(pl.betti_curve([x, x], levels, **options), [curve, curve])
    assert_close(found, np.transpose([fresh(x, essential=True, **options)] * 2))


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
def test_any_axis(axis):
    x = np.ma.masked_equal(make("five levels", 9 * 40 * 7, np.int16).reshape(9, 40, 7), 2)
    options = {"axis": axis, "nan_policy": "omit"}
    rows = np.moveaxis(x, axis, -1)
    expected = [[fresh(row, nan_policy="omit") for row in plane] for plane in rows]
    assert_close(pl.summary(x, **options), np.moveaxis(expected, -1, 0))
    assert_equal(pl.summary(x.filled(2).tolist(), **options), pl.summary(x.filled(2), **options))
    expected = [[fresh_windows(row, 5, 2, nan_policy="omit") for row in plane] for plane in rows]
    assert_close(pl.summary(x, window=5, step=2, **options), np.moveaxis(expected, 2, 0))
    curves = [[pl.betti_curve(row, [3, 1], nan_policy="omit") for row in plane] for plane in rows]
    assert_array_equal(pl.betti_curve(x, [3, 1], **options), curves)


def test_lists_frames_and_nothing():
    ragged = [make("walk", n, seed=n) for n in (50, 300, 7)] + [[1, 0, 2**60, 4, 5]]
    assert_close(pl.summary(ragged), np.transpose([fresh(x) for x in ragged]))
    for x, *fields in zip(ragged, *pl.summary(ragged, window=5), strict=True):
        assert_close(fields, fresh_windows(x, 5, 1))
    table = make("noise", 120).reshape(3, 40)
    assert_equal(pl.summary(list(table), window=9), pl.summary(table, window=9))
    assert_equal(pl.summary(pd.DataFrame(table.T), axis=0), pl.summary(table))
    assert pl.summary([]) == (0,) * 6
    assert pl.summary(np.empty((0, 5)), window=2).total.shape == (0, 4)
    assert pl.summary(np.empty((3, 0))).n_bars.tolist() == [0, 0, 0]


@pytest.mark.parametrize("workers", [1, 2])
def test_long_signals_and_many(workers):
    x = with_gaps(make("five levels", GROUP_SIZE + 200_000), 0.001)
    options = {"nan_policy": "split", "periodic": True}
    assert_close(pl.summary(x, workers=workers, **options), fresh(x, pl.diagram, **options))
    table = x[:900_000].reshape(300, -1)
    expected = np.transpose([fresh(row, pl.diagram, **options) for row in table])
    assert_close(pl.summary(table, workers=workers, **options), expected)
    levels = np.array([4, 0, 2.5])
    starts = [np.count_nonzero((x <= level) & ~np.roll(x <= level, 1)) for level in levels]
    assert_array_equal(pl.betti_curve(x, levels, workers=workers, **options), starts)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_scales(scale):
    x = make("noise", 200)
    for options in ({}, {"window": 64}):
        scaled = pl.summary(x * scale, **options)
        found = [scaled.n_bars, *(field / scale for field in scaled[1:5]), scaled.entropy]
        assert_close(found, np.array(pl.summary(x, **options)))


@pytest.mark.parametrize("slide_from", [1, 10**9], ids=["sliding", "anew"])
@settings(max_examples=100)
@given(GAPPY.filter(len), OPTIONS, st.integers(1, 40), st.integers(1, 7), st.booleans())
def test_each_window_equals_a_fresh_computation(slide_from, x, options, window, step, essential):
    window, options = min(window, len(x)), options | {"periodic": False, "essential": essential}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(windows, "_SLIDE_FROM", slide_from)
        found = pl.summary(x, window=window, step=step, **options)
    assert_close(found, fresh_windows(x, window, step, **options))


@pytest.mark.parametrize("nan_policy", ["omit", "split"])
@pytest.mark.parametrize("step", [1, 2])
def test_sliding_can_pause_anywhere(nan_policy, step, monkeypatch):
    x = with_gaps(make("five levels", 250), 0.1)
    options = {"nan_policy": nan_policy, "essential": True}
    expected = pl.summary(x, window=65, step=step, **options)
    assert_close(expected, fresh_windows(x, 65, step, **options))
    for work in (1, 7):
        monkeypatch.setattr(windows, "_WORK_PER_CALL", work)
        assert_equal(pl.summary(x, window=65, step=step, **options), expected)


@pytest.mark.parametrize(
    "shape", [(100, 1000), (3, 40_000), (3, 300_000), (2, GROUP_SIZE + 1)], ids=str
)
@pytest.mark.parametrize(("window", "step"), [(320, 10), (320, 200)], ids=["sliding", "anew"])
def test_each_signal_of_a_table_gets_its_own_windows(shape, window, step):
    table = make("noise", shape[0] * shape[1]).reshape(shape)
    options = {"window": window, "step": step, "essential": True}
    found = np.array(pl.summary(table, workers=2, **options))
    for number, x in enumerate(table):
        assert_array_equal(found[:, number], pl.summary(x, **options))


def test_each_signal_of_many_groups_gets_its_own_curve(monkeypatch):
    monkeypatch.setattr(many, "GROUP_SIZE", 100)
    for module in (betti, totals):
        monkeypatch.setattr(module, "ITEMS_PER_CALL", 12)
    table, levels = make("noise", 500).reshape(50, 10), [0.3, 0.7, 0.5]
    assert_array_equal(pl.betti_curve(table, levels), [pl.betti_curve(x, levels) for x in table])
    assert_close(pl.summary(table), np.transpose([fresh(x) for x in table]))


def calls_of(monkeypatch, owner, name):
    """The arguments of each call from now on."""
    function, calls = getattr(owner, name), []
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or function(*given))
    return calls


@pytest.mark.parametrize("workers", [1, 2])
def test_sliding_over_deep_residues_leaves_room_for_ctrl_c(workers, monkeypatch):
    monkeypatch.setattr(windows, "_WORK_PER_CALL", 10_000)
    monkeypatch.setattr(windows, "_SAMPLES_PER_TASK", 1)
    slides, runs = calls_of(monkeypatch, windows, "_slide"), calls_of(monkeypatch, threads, "run")
    pl.summary(make("narrowing", 2999), window=1000, workers=workers)
    assert len(slides) >= 2000 * 1000 / 11_000  # Each window is its own residue.
    assert sum(tasks for _, tasks, _ in runs) == len(slides)


def test_a_wide_window_is_read_in_several_calls(monkeypatch):
    monkeypatch.setattr(windows, "_WORK_PER_CALL", 1000)
    calls = [calls_of(monkeypatch, windows, kernel) for kernel in ("_slide", "_slide_ranges")]
    pl.summary(np.zeros(20_100), window=20_000, essential=True)
    assert min(map(len, calls)) > 20


def test_the_bars_of_a_deep_residue_come_in_portions(monkeypatch):
    calls = calls_of(monkeypatch, totals, "add_totals")
    assert pl.summary(make("narrowing", 10**6)).n_bars == 10**6 // 2 - 1
    assert max(bounds[0, 2] - bounds[0, 0] for _, bounds, *_ in calls) == feeding._BARS_PER_PORTION


def test_a_large_result_is_filled_in_several_calls(monkeypatch):
    for module in (betti, totals):
        monkeypatch.setattr(module, "ITEMS_PER_CALL", 600)
    calls = (
        calls_of(monkeypatch, totals, "summarise"),
        calls_of(monkeypatch, betti, "_count_living_bars"),
    )
    pl.summary(np.zeros((1000, 2)))
    pl.betti_curve(np.zeros((1000, 2)), range(6))
    assert min(map(len, calls)) >= 10


@pytest.mark.parametrize(
    "call",
    [
        lambda x: pl.summary(x, window=3),
        lambda x: pl.summary(x.reshape(-1, 2), window=2),
        lambda x: pl.summary(x.reshape(-1, 100), window=32),
        lambda x: pl.betti_curve(x.reshape(-1, 2), [0]),
        lambda x: pl.diagrams(x.reshape(-1, 2)),
    ],
)
@pytest.mark.parametrize("fault", [np.nan, 2**53 + 1])
def test_a_late_fault_is_found_without_visiting_each_signal(call, fault, monkeypatch):
    visits = calls_of(monkeypatch, ArrayBatch, "signal")
    with pytest.raises(ValueError, match=r"(index |\[)(49999|99|1)\b"):
        call(np.append(np.zeros(49_999, int), fault))
    assert len(visits) < 10


@pytest.mark.parametrize("shape", SHAPES)
def test_sliding_over_every_shape(shape):
    x = make(shape, 700, np.float32)
    for step in (1, 3):
        found = pl.summary(x, window=200, step=step)
        assert_close(found, fresh_windows(x, 200, step, diagram=pl.diagram))


@pytest.mark.parametrize(("window", "step"), [(100, 1), (1001, 7), (40_000, 999), (50, 10**30)])
def test_sliding_over_a_long_signal_in_several_tasks(window, step):
    x = make("noise", 100_000)
    x[[150, 33_000]] = 1e15, -1e15
    found = pl.summary(x, window=window, step=step, workers=2)
    assert_equal(found, pl.summary(x, window=window, step=step))
    each = np.lib.stride_tricks.sliding_window_view(x, window)[:: min(step, len(x))]
    assert_close(found, np.array(pl.summary(each)))


def test_windows_need_little_memory_beyond_the_output():
    x = make("noise", 10**6)
    pl.summary(x[:5000], window=1000)
    tracemalloc.start()
    found = pl.summary(x, window=1000, step=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 7 * found.total.nbytes + 10**6


@given(signals() | GAPPY, OPTIONS, st.lists(st.sampled_from([-np.inf, -1, 0, 1, 2.5, 4, np.inf])))
def test_betti_curve(x, options, levels):
    sign, pairs = -1 if options["superlevel"] else 1, oracle.pairs(x, **options)
    births, deaths = sign * oracle.values_at(x, pairs, options["superlevel"]).T
    expected = [
        np.count_nonzero((births <= sign * t) & ((sign * t < deaths) | (pairs[:, 1] == len(x))))
        for t in levels
    ]
    for found in (pl.betti_curve(x, levels, **options), pl.betti_curve([x], levels, **options)[0]):
        assert found.dtype == np.intp and found.tolist() == expected


def test_levels_are_not_rounded_to_float32():
    for x in (np.float32([0.1]), np.float32([[0.1]])):
        assert pl.betti_curve(x, [0.1, np.float32(0.1)]).ravel().tolist() == [0, 1]


@pytest.mark.parametrize("options", [{}, {"window": 3}, {"window": 64}, {"workers": 2}], ids=str)
def test_errors_name_the_signal_and_the_sample(options):
    table = np.zeros((4, 3, 200))
    table[2, 1, 77] = table[3, 0, 5] = np.nan
    long = np.append(np.zeros(GROUP_SIZE), np.nan)
    wide = np.append(np.arange(200), 2**53 + 1)
    for x, message in (
        (table, r"signal \(2, 1\) .* index 77\b"),
        (table[:, 1], r"signal 2 .* index 77\b"),
        (list(table[:, 1]), r"signal 2 .* index 77\b"),
        (table[2, 1], r"x .* index 77\b"),
        (long, rf"x .* index {GROUP_SIZE}\b"),
        (wide, r"cannot hold x\[200\]"),
    ):
        with pytest.raises(ValueError, match=message):
            pl.summary(x, **options)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"window": 0}, ValueError, "window must be 1 or more"),
        ({"window": 2.5}, TypeError, "window must be an integer"),
        ({"window": 2, "step": 0}, ValueError, "step must be 1 or more"),
        ({"essential": "no"}, TypeError, "essential must be True or False"),
        ({"step": 2}, ValueError, "needs a window"),
        ({"window": 4}, ValueError, "window=4 is longer than signal 1, of 3"),
        ({"window": 2, "periodic": True}, ValueError, "periodic"),
        ({"axis": 2}, ValueError, "axis"),
        ({"axis": 0}, ValueError, "different lengths"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        pl.summary([[0, 1, 2, 3], [0, 1, 2]], **options)


def test_bad_levels_and_signals():
    for levels, message in (([0, np.nan], "levels has a missing"), (1, "levels must be one-dim")):
        with pytest.raises(ValueError, match=message):
            pl.betti_curve([0, 1], levels)
    with pytest.raises(ValueError, match="must have an axis"):
        pl.summary(np.float64(1))
    for x in (1, "ab", [1j]):
        with pytest.raises(TypeError, match="x must"):
            pl.summary(x)


def test_workers_change_no_bit_of_a_long_signal():
    x = make("noise", 2 * GROUP_SIZE)
    assert_equal(pl.summary(x, workers=2), pl.summary(x))


@pytest.mark.slow
def test_windows_can_be_the_first_to_compile_the_stack(tmp_path):
    script = "import persistence_line as pl; print(pl.summary([0, 1] * 50, window=64).total[0])"
    assert float(run_python("-c", script, NUMBA_CACHE_DIR=str(tmp_path))) == 31


def test_errors_under_a_window_name_a_sample_that_is_in_one():
    with pytest.raises(ValueError, match="x has a missing sample .* index 6"):
        pl.summary([0, 1, np.nan, 0, 1, 0, np.nan, 1], window=2, step=3)
    with pytest.raises(TypeError, match=r"x\[3\] is None"):
        pl.summary(np.array([0, 2, 1, None]), window=3)
    with pytest.raises(ValueError, match=r"levels\[0\] = \d+ exactly; round"):
        pl.betti_curve([0], [2**53 + 1])


def test_workers_change_no_bit_beside_a_huge_sample():
    table = (make("noise", 200_000) * 1000).astype(np.int64).reshape(100, -1)
    table[0, 0] = 2**60
    assert_equal(pl.summary(table, workers=2), pl.summary(table))


@given(signals(st.sampled_from([0, 0.1, 1, 2, 2, 9, np.nan])), THRESHOLDS, POLICIES)
def test_a_plain_summary_counts_the_peaks(x, threshold, nan_policy):
    options = {"min_persistence": threshold, "nan_policy": nan_policy}
    found, prominences = pl.summary(x, **options), pl.find_peaks(x, **options).prominences
    assert (found.n_bars, found.longest) == (len(prominences), prominences.max(initial=0))
