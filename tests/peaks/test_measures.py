import datetime
import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import GAPPY, POLICIES, make, signals
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.integrate import trapezoid

import persistence_line as pl
from persistence_line._peaks import areas, measures

inf, nan = np.inf, np.nan
TWO_PEAKS = [0, 2, 8, 6, 1, 3, 0]
DAYS = pd.date_range("2024", periods=7)
FINITE = signals(st.sampled_from([0.0, 1, 2, 3, 3, 4, 7.5, -1, nan]))


def naive_position(x, time, top):
    first = last = top
    while first and x[first - 1] == x[top]:
        first -= 1
    while last < len(x) - 1 and x[last + 1] == x[top]:
        last += 1
    near = slice(top - 1, top + 2)
    if first == last and 0 < top < len(x) - 1 and x[near].max() == x[top]:
        a, b, _ = np.polyfit(time[near] - time[top], x[near], 2)
        return time[top] - b / (2 * a)
    return (time[first] + time[last]) / 2


def naive_crossing(heights, time):
    """Where `heights` first fall to half of the first."""
    low = np.flatnonzero(heights <= heights[0] / 2)
    if heights[0] <= 0 or not len(low):
        return nan
    around = [low[0], low[0] - 1]
    return np.interp(heights[0] / 2, heights[around], time[around])


def naive_edge(y, t, start, top, stop):
    """The longest chord from before the top to after it that no sample lies below."""

    def is_under_all(a, b):
        rises, runs = y[start : stop + 1] - y[a], t[start : stop + 1] - t[a]
        return np.all(rises * (t[b] - t[a]) >= (y[b] - y[a]) * runs)

    chords = itertools.product(range(start, max(top, start + 1)), range(stop, top - 1, -1))
    return next((chord for chord in chords if is_under_all(*chord)), (start, stop))


def naive_side(heights, t, ends_at_baseline):
    """The area along one side, from the top outwards, and how many steps it takes."""
    if ends_at_baseline and len(low := np.flatnonzero(heights <= 0)):
        last = low[0]
        crossing = np.interp(0, heights[[last, last - 1]], t[[last, last - 1]]) if last else t[0]
        return trapezoid([*heights[:last], 0], abs(np.append(t[:last], crossing) - t[0])), last
    return trapezoid(heights, abs(t - t[0])), len(t) - 1


def naive_measures(x, peaks, time, baseline, bounds, nan_policy):
    rows, pieces = [], np.cumsum(np.isnan(x)) * (nan_policy == "split")
    for row, peak in enumerate(peaks):
        piece = np.flatnonzero((pieces == pieces[peak]) & ~np.isnan(x))
        y, t, top = x[piece], time[piece], piece.tolist().index(peak)
        if isinstance(bounds, str):
            given = np.flatnonzero(np.isin(piece, peaks))
            start = top - np.argmin(y[max(given[given < top], default=0) : top + 1][::-1])
            stop = top + np.argmin(y[top : min(given[given > top], default=len(y)) + 1])
            if isinstance(baseline, str):
                start, stop = naive_edge(y, abs(t - t[0]), start, top, stop)
        else:
            start, stop = sorted(np.argmin(abs(t - side[row])) for side in bounds)
        if isinstance(baseline, str):
            slope = (y[stop] - y[start]) / (t[stop] - t[start]) if stop > start else 0
            heights = y - (y[start] + slope * (t - t[start]))
        else:
            heights = (x - baseline)[piece]
        sides = np.arange(top, start - 1, -1), np.arange(top, stop + 1)
        (left_area, back), (right_area, on) = (
            naive_side(heights[side], t[side], isinstance(bounds, str) and bounds == "baseline")
            for side in sides
        )
        left, right = (naive_crossing(heights[side], t[side]) for side in sides)
        ends = piece[top - back], piece[top + on]
        rows.append((naive_position(y, t, top), *ends, left_area + right_area, abs(right - left)))
    return np.reshape(rows, (-1, 5)).T


@settings(max_examples=400)
@given(
    FINITE,
    st.sampled_from([0, 2, "any samples"]),
    st.sampled_from([None, 1, -1]),
    st.sampled_from([0, 1.5, "array", "valleys"]),
    st.sampled_from(["lowest", "baseline", "given"]),
    st.booleans(),
    POLICIES,
)
def test_against_the_naive_measures(x, threshold, direction, baseline, bounds, valleys, nan_policy):
    options, sign = {"valleys": valleys, "nan_policy": nan_policy}, -1 if valleys else 1
    if threshold == "any samples":
        peaks = indices = np.flatnonzero((make("noise", len(x)) < 0.4) & ~np.isnan(x))
    else:
        peaks = pl.find_peaks(sign * x, min_persistence=threshold, edges=True, **options)
        indices = peaks.indices
    time = direction and direction * np.cumsum(1 + make("five levels", len(x))) + 100
    places = np.arange(len(x)) if time is None else time
    if baseline == "array":
        baseline = make("two levels", len(x)) + 0 * x
    if bounds == "given":
        apart = 15 * make("noise", 2 * len(indices)).reshape(2, -1)
        bounds = places[indices] + apart[0], places[indices] - apart[1]
    signed = baseline if isinstance(baseline, str) else sign * baseline
    found = pl.measure_peaks(sign * x, peaks, time=time, baseline=signed, bounds=bounds, **options)
    assert_allclose(
        found, naive_measures(x, indices, places, baseline, bounds, nan_policy), atol=1e-9
    )


def test_a_side_ends_at_the_baseline():
    x = [0, -5, 0, 0, 0, 0, 1, 4, 1, 0, 0]
    assert pl.measure_peaks(x, [7], bounds="lowest").areas == [3.5]
    assert_equal(pl.measure_peaks(x, [7])[1:4], ([5], [9], [6]))
    assert_equal(pl.measure_peaks([-3, 1, -1], [1], bounds="baseline")[1:4], ([0], [2], [0.375]))
    x = [-1, 0, 2, 0, 0, 5, 0, 3, 0, -1]
    assert pl.measure_peaks(x, pl.find_peaks(x, top=1), bounds="baseline").areas == [5]


def bell(centre, width=8.0):
    return np.exp(-(((np.arange(400) - centre) / width) ** 2))


@pytest.mark.parametrize(
    ("nuisance", "tolerance"),
    [(-bell(200, 30), 0.01), (0.4 * bell(170), 0.01), (-np.arange(400) / 5000, 0.2)],
    ids=["dip", "small peak", "drift"],
)
def test_by_default_an_area_is_that_of_its_own_peak(nuisance, tolerance):
    x = bell(100) + bell(300) + nuisance + np.random.default_rng(0).normal(0, 0.002, 400)
    found = pl.measure_peaks(x, pl.find_peaks(x, min_persistence=0.5))
    assert_allclose(found.areas, [8 * math.sqrt(math.pi)] * 2, tolerance)


def test_a_peak_on_the_junction():
    x = [4, 2, 0, 0, 0, 0, 0, 2]
    assert_equal(pl.measure_peaks(x, pl.find_peaks(x, periodic=True)), ([0], [-2], [2], [8], [2]))
    assert pl.measure_peaks([4, 1, 0, 3], [0], periodic=True).positions == [3.75]
    assert pl.measure_peaks(x, [0], periodic=True, bounds=([-1], [1])).areas == [6]
    with pytest.raises(ValueError, match="time cannot be combined"):
        pl.measure_peaks(x, pl.find_peaks(x, periodic=True), time=range(8))


@settings(max_examples=300)
@given(
    FINITE,
    st.sampled_from([0, 1.5, "array", "valleys"]),
    st.sampled_from(["lowest", "baseline", "given"]),
    POLICIES,
    st.sampled_from([0, 2]),
)
def test_a_circle_is_measured_as_the_middle_of_many_turns(x, baseline, bounds, policy, threshold):
    peaks = pl.find_peaks(x, periodic=True, nan_policy=policy, min_persistence=threshold)
    length, count = len(x), len(peaks.indices)
    if len(set(x[~np.isnan(x)])) < 2:  # The top would have no end.
        return
    indices = (peaks.indices + length * np.arange(5)[:, None]).ravel()
    on_circle = {"baseline": baseline, "bounds": bounds}
    on_line = on_circle.copy()
    if baseline == "array":
        on_circle["baseline"] = make("two levels", length)
        on_line["baseline"] = np.tile(on_circle["baseline"], 5)
    if bounds == "given":
        reach = min(3.2, length - 1.2)
        on_circle["bounds"] = peaks.indices - reach, peaks.indices + reach
        on_line["bounds"] = indices - reach, indices + reach
    line = naive_measures(
        np.tile(x, 5), indices, np.arange(5 * length), **on_line, nan_policy=policy
    )
    positions, starts, stops, sizes, fwhm = line[:, 2 * count : 3 * count]
    found = pl.measure_peaks(x, peaks, **on_circle)
    assert_allclose(found[1:], [starts - 2 * length, stops - 2 * length, sizes, fwhm], atol=1e-9)
    assert_allclose((found.positions - positions + 0.5) % length, 0.5, atol=1e-9)
    assert ((found.positions >= 0) & (found.positions < length)).all()


def test_the_line_between_the_valleys_stays_under_the_signal():
    found = pl.measure_peaks([6, 9, 1, 0.3, 0.2, 0.1, 0], [1], baseline="valleys")
    assert_equal(found[1:4], ([0], [2], [5.5]))
    found = pl.measure_peaks([0, 1, 9, 3, 4, 5, 9, 6], [2, 6], baseline="valleys", bounds="lowest")
    assert_equal(found[1:4], ([0, 3], [3, 7], [7, 3.75 + 0.5 + 0.25]))


@given(FINITE, st.integers(0, 99), st.sampled_from(["lowest", "baseline"]))
def test_no_area_above_the_valleys_is_negative_even_if_times_repeat(x, seed, bounds):
    time = np.append(make("two levels", len(x), seed=seed).cumsum(), 999)[1:]
    peaks = pl.find_peaks(x, edges=True, nan_policy="omit")
    options = {"baseline": "valleys", "bounds": bounds, "nan_policy": "omit"}
    found = pl.measure_peaks(x, peaks, time=time, **options)
    assert (found.areas > -1e-9).all() and np.isfinite(found.positions).all()


def test_samples_at_one_time():
    found = pl.measure_peaks([0, 2, 8, 6, 0], [2], time=[0, 1, 1, 2, 3])
    assert_equal(found[:4], ([1], [0], [4], [11]))
    found = pl.measure_peaks([0, 2, 8, 6, 0], [2], time=[0, 1, 1, 1, 3], bounds=([1], [1]))
    assert_equal(found[1:4], ([1], [3], [0]))
    found = pl.measure_peaks([5, 9, 1, 3, 0], [1], time=[0, 0, 0, 0, 1], baseline="valleys")
    assert_equal(found[1:4], ([0], [2], [0]))


@pytest.mark.parametrize(
    "time",
    [
        pd.date_range("2024-10-27", periods=7, freq="h", tz="Europe/Paris"),
        pd.period_range("2024-01", periods=7, freq="D"),
        np.arange(7, 0, -1).astype("m8[s]"),
        1_700_000_000_000_000_001 + np.arange(7),
        np.arange(7, 0, -1, dtype=np.uint8),
    ],
)
def test_given_bounds_are_in_the_units_of_time(time):
    found = pl.measure_peaks(TWO_PEAKS, [2, 5], time=time, bounds=(time[[1, 6]], time[[5, 2]]))
    assert_equal(found[1:3], ([1, 2], [5, 6]))


def test_widths_serve_as_bounds_for_rows_in_any_order(monkeypatch):
    monkeypatch.setattr(measures, "_SAMPLES_PER_CALL", 3)
    peaks = pl.find_peaks(TWO_PEAKS).select([1, 0, 1])
    widths = pl.peak_widths(TWO_PEAKS, peaks, rel_height=1)
    found = pl.measure_peaks(TWO_PEAKS, peaks, bounds=(widths.left, widths.right))
    assert_equal(found[1:4], ([4, 0, 4], [6, 6, 6], [3.5, 20, 3.5]))
    assert_equal(pl.measure_peaks(TWO_PEAKS, peaks, bounds=np.array(widths[2:])), found)


@given(GAPPY, st.sampled_from([0, "valleys"]), POLICIES)
def test_infinite_samples_leave_each_peak_within_its_bounds(x, baseline, nan_policy):
    peaks = pl.find_peaks(x, edges=True, nan_policy=nan_policy)
    found = pl.measure_peaks(x, peaks, baseline=baseline, nan_policy=nan_policy)
    assert np.all((found.starts <= peaks.indices) & (peaks.indices <= found.stops))
    assert np.all(found.stops[:-1] <= found.starts[1:])
    assert np.all((found.positions >= 0) & (found.positions < len(x)))
    assert np.isnan(found.fwhm[peaks.heights == inf]).all()


AXES = {
    "even": np.linspace(0, 100, 4001),
    "uneven": 100 * np.linspace(0, 1, 4001) ** 1.5,
    "falling": np.linspace(100, 0, 4001),
}


@pytest.mark.parametrize("axis", AXES)
def test_gaussians(axis):
    t = AXES[axis]
    centres, heights, sigmas = np.array([[20.013, 5, 1], [61.207, 2, 3]]).T
    x = (heights * np.exp(-0.5 * ((t[:, None] - centres) / sigmas) ** 2)).sum(1)
    found = pl.measure_peaks(x, pl.find_peaks(x), time=t)
    order = np.argsort(found.positions)
    assert_allclose(found.positions[order], centres, atol=1e-4)
    assert_allclose(found.areas[order], heights * sigmas * math.sqrt(2 * math.pi), 1e-4)
    assert_allclose(found.fwhm[order], sigmas * math.sqrt(8 * math.log(2)), 1e-3)


@pytest.mark.parametrize("axis", AXES)
def test_a_lorentzian(axis):
    t, centre, gamma = AXES[axis], 40.011, 2
    x = 7 / (1 + ((t - centre) / gamma) ** 2)
    for baseline in (0, 3, 0.01 * t):
        found = pl.measure_peaks(x + baseline, [np.argmax(x + baseline)], time=t, baseline=baseline)
        # The bounds are those of the samples, so a rising baseline ends the peak early.
        bounds = t[[*found.starts, *found.stops]]
        assert sorted(bounds) == pytest.approx([0, 57.6 if np.ndim(baseline) else 100], abs=0.05)
        area = 7 * gamma * np.ptp(np.arctan((bounds - centre) / gamma))
        assert_allclose([found.areas, found.fwhm], [[area], [2 * gamma]], 1e-4)
        assert_allclose(found.positions, centre, atol=0.005)


def test_overlapping_peaks_share_the_area_and_have_no_wrong_width():
    t = AXES["even"]
    x = 50 * np.exp(-0.5 * ((t - 45) / 3) ** 2) + 35 * np.exp(-0.5 * ((t - 55) / 3) ** 2)
    found = pl.measure_peaks(x, pl.find_peaks(x), time=t)
    assert_allclose(found.areas.sum(), trapezoid(x, t))
    assert_allclose(found.areas, [376, 263], 0.025)
    x += 20 * np.exp(-0.5 * ((t - 50) / 3) ** 2)
    assert np.isnan(pl.measure_peaks(x, pl.find_peaks(x), time=t).fwhm).all()
    assert np.isnan(pl.measure_peaks([3, 4, 0], [1]).fwhm).all()


def test_a_sloping_background_leaves_with_the_line_between_the_valleys():
    found = pl.measure_peaks(np.array([0, 4, 8, 4, 0]) + np.arange(5) + 9, [2], baseline="valleys")
    assert_equal((found.areas, found.fwhm), ([16], [2]))


def test_many_peaks_on_one_flat_top_read_it_once(monkeypatch):
    calls, flat_end = [], areas._flat_end.py_func
    for name, kernel in list(vars(areas).items()):
        if hasattr(kernel, "py_func"):
            monkeypatch.setattr(areas, name, kernel.py_func)
    monkeypatch.setattr(areas, "uint64", int)
    monkeypatch.setattr(areas, "_flat_end", lambda *a: calls.append(a) or flat_end(*a))
    result, indices = np.empty((5, 100)), np.arange(100)
    areas.fill_measures(np.ones(100), [], 1.0 * indices, [], 0.0, 0, False, indices, [], *result)
    assert len(calls) == 2
    assert_array_equal(result[0], 49.5)


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
@pytest.mark.parametrize("step", [pd.Timedelta("1D"), pd.Timedelta("-1h"), pd.Timedelta("400ns")])
def test_dates(zone, step):
    x, start = [0, 2, 8, 6, 2, 3, 0], pd.Timestamp("2024-03-29 00:00:00.000000001", tz=zone)
    time = pd.DatetimeIndex([start + k * step for k in range(7)])
    table = pd.DataFrame(pl.measure_peaks(x, [2, 5], time=time)._asdict())
    assert table.positions.tolist() == [start + 9 * step / 4, start + 19 * step / 4]
    assert (table.starts.tolist(), table.stops.tolist()) == ([0, 4], [4, 6])
    assert_allclose(table.areas, np.array([17, 4]) * abs(step.value) / 1e9)
    assert abs(table.fwhm[0] - 13 * abs(step) / 6) <= pd.Timedelta("1ns")
    assert table.fwhm[1] is pd.NaT


@pytest.mark.parametrize("x", [[], [1, 2]])
def test_no_peaks(x):
    for time in (None, np.arange(len(x)).astype("M8[D]")):
        for peaks in ([], pl.find_peaks(x)):
            for bounds in ("lowest", ([], [])):
                found = pl.measure_peaks(x, peaks, time=time, bounds=bounds)
                assert pd.DataFrame(found._asdict()).shape == (0, 5)


def test_rows_of_peaks_in_any_order():
    peaks, rows = pl.find_peaks(TWO_PEAKS), [1, 0, 1]
    found = pl.measure_peaks(TWO_PEAKS, pl.Peaks(*(column[rows] for column in peaks)))
    assert_array_equal(found, np.array(pl.measure_peaks(TWO_PEAKS, peaks))[:, rows])


def test_containers_and_types_share_one_kernel():
    expected = pl.measure_peaks(TWO_PEAKS, [2, 5])
    assert [column.dtype for column in expected] == [float, np.intp, np.intp, float, float]
    for dtype in ("f4", "u1", "Int64"):
        x, peaks = pd.Series(TWO_PEAKS, dtype=dtype), pd.Series([2, 5], dtype="UInt8")
        assert_equal(pl.measure_peaks(x, peaks, baseline=0 * x), expected)
        assert_equal(pl.measure_peaks(x, pl.find_peaks(x), baseline=np.array(0)), expected)
    assert len(areas.fill_measures.signatures) == 1
    assert_equal(pickle.loads(pickle.dumps(expected)), expected)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"peaks": [5, 2]}, ValueError, "must rise"),
        ({"peaks": [2, 2]}, ValueError, "must rise"),
        ({"peaks": [-1]}, ValueError, "index -1, but x has 7"),
        ({"peaks": [7]}, ValueError, "index 7, but x has 7"),
        ({"peaks": [2.0]}, TypeError, "integer indices; got float64"),
        ({"peaks": [True] * 7}, TypeError, "integer indices; got bool"),
        ({"peaks": 2}, ValueError, "peaks must be one-dimensional"),
        ({"peaks": ([2], {})}, TypeError, "SciPy"),
        ({"peaks": np.ma.array([2, 5], mask=[0, 1])}, ValueError, "missing index in row 1"),
        ({"x": np.add(TWO_PEAKS, 1)}, ValueError, "do not belong to x"),
        ({"valleys": True}, ValueError, "no valley at index 2"),
        ({"x": [0, 2, 8, 6, 2, 3, 0]}, ValueError, "no peak at index 5 .* prominence 2"),
        ({"bounds": "valleys"}, ValueError, "bounds must be 'baseline', 'lowest' or"),
        ({"bounds": None}, TypeError, "bounds must be 'baseline', 'lowest' or"),
        ({"bounds": ([0], [4])}, ValueError, "each of 2 peaks; got 1 starts and 1 stops"),
        ({"bounds": (0, 4)}, ValueError, "bounds must be one-dimensional"),
        ({"bounds": ([0, 0], [4, 4])}, ValueError, "enclose their peak, but those in row 1"),
        ({"bounds": ([3, 4], [4, 6])}, ValueError, "enclose their peak, but those in row 0"),
        ({"bounds": ([0, nan], [4, 6])}, ValueError, "bounds has a missing .* index 1"),
        ({"bounds": (DAYS[:2], DAYS[5:])}, TypeError, "time= is not given"),
        ({"bounds": ([0, 4], [4, 6]), "time": DAYS}, TypeError, "must hold dates .* got numbers"),
        (
            {"bounds": (DAYS[:2], DAYS[5:]), "time": DAYS.tz_localize("UTC")},
            TypeError,
            "dates with a time zone, as time does; got dates without",
        ),
        ({"valleys": "yes"}, TypeError, "valleys"),
        ({"x": [0, nan], "peaks": [1], "nan_policy": "omit"}, ValueError, "where x is missing"),
        ({"x": [0, 0, nan, 0, 0, 0], "nan_policy": "omit"}, ValueError, "no peak at index 2"),
        ({"x": [nan, *TWO_PEAKS]}, ValueError, "missing sample .* at index 0"),
        ({"nan_policy": "skip"}, ValueError, "nan_policy must"),
        ({"baseline": "linear"}, ValueError, "baseline must be .* 'valleys'"),
        ({"baseline": None}, TypeError, "baseline must be"),
        ({"baseline": nan}, ValueError, "baseline must not be NaN"),
        ({"baseline": inf}, ValueError, "baseline must be finite"),
        ({"baseline": [0, 0]}, ValueError, "each of 7 samples; got 2"),
        ({"baseline": [0, nan, 0, 0, 0, 0, 0]}, ValueError, "baseline has a missing .* index 1"),
        ({"time": [0, 1]}, ValueError, "time must have a value for each"),
        ({"time": [-1e20, 1, 2, 3, 4, 5, 6]}, ValueError, "too small for float64"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        pl.measure_peaks(**{"x": TWO_PEAKS, "peaks": pl.find_peaks(TWO_PEAKS)} | options)


def test_the_advice_for_a_jump_in_the_axis_and_for_a_clipped_top():
    x, time = np.array([0, 3, 8, 7, 0.0]), np.array([0, 1, 2, 50, 51.0])
    assert pl.measure_peaks(x, [2], time=time).positions > 20
    x, time = np.insert(x, 3, nan), np.insert(time, 3, 3)
    peaks = pl.find_peaks(x, nan_policy="split", edges=True)
    assert_equal(pl.measure_peaks(x, peaks, time=time, nan_policy="split").positions, [2, 50])
    x = np.minimum([0, 5, 9.02, 8.99, 9, 9.01, 8.98, 5, 0], 8.9)
    assert pl.measure_peaks(x, pl.find_peaks(x)).positions == [4]


def test_bounds_beyond_the_years_of_nanoseconds():
    time = pd.date_range("2024", periods=5, unit="ns")
    bounds = [datetime.datetime(1600, 1, 1)], [datetime.datetime.max]
    assert pl.measure_peaks([0, 1, 4, 1, 0], [2], time=time, bounds=bounds).areas == [6 * 86_400]


def test_positions_of_rows_in_any_order_with_given_bounds():
    x = [0, 8, 8, 0, 3, 3, 0]
    found = pl.measure_peaks(x, pl.find_peaks(x).select([1, 0]), bounds=([3, 0], [6, 3]))
    assert_equal(found.positions, [4.5, 1.5])


def test_a_bound_halfway_between_two_samples_moves_to_the_earlier():
    found = pl.measure_peaks(TWO_PEAKS, [2], bounds=([0.5], [4.5]))
    assert_equal(found[1:4], ([0], [4], [16.5]))


def test_peaks_made_of_empty_lists():
    peaks = pl.Peaks([], [], [], [])
    assert np.shape(pl.measure_peaks(TWO_PEAKS, peaks)) == (5, 0)
    assert np.shape(pl.peak_widths(TWO_PEAKS, peaks)) == (4, 0)


def test_a_top_on_the_line_between_the_valleys_has_no_area():
    found = pl.measure_peaks([0.8, 2.8, 2.9], [2], baseline="valleys", bounds="baseline")
    assert_equal(found[1:4], ([2], [2], [0]))


@pytest.mark.parametrize("bounds", ["lowest", "baseline"])
def test_rounding_does_not_decide_where_the_valleys_are_touched(bounds):
    rng, options = np.random.default_rng(0), {"baseline": "valleys", "bounds": bounds}
    time = np.arange(400)
    for slope in range(-9, 10):
        x = rng.integers(0, 4, 400) + slope * (time % 40) + rng.integers(-99, 99)
        indices = np.flatnonzero(rng.random(400) < 0.2)
        whole = pl.measure_peaks(x, indices, **options)
        tenths = pl.measure_peaks(x / 10, indices, time=time / 10, **options)
        assert_equal(tenths[1:3], whole[1:3])
        assert_allclose(100 * tenths.areas, whole.areas, atol=1e-7)
