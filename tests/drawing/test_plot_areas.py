import pickle

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from drawn import names, points, segments
from helpers import make, with_gaps
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import persistence_line as pl
from persistence_line import plot
from persistence_line._drawing import areas as drawn_areas

# The exception is for Matplotlib 3.7, which calls pyparsing by its old names.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*deprecated - use")

X = np.array([-1.0, 1, 7, 5, 1, 3, -3, -4])
STEPS = np.arange(len(X))
MEASURES = pl.measure_peaks(X, [2, 5], bounds="lowest")
NOISE = np.random.default_rng(0).standard_normal(200)


def draw(x, measures, **options):
    return plot.signal(x, peaks=measures, ax=Figure().subplots(), **options)


def outlines(ax):
    (polygons,) = ax.collections
    return [path.vertices for path in polygons.get_paths()]


def enclosed(corners):
    """The area within a closed path, which is positive if that runs clockwise."""
    x, y = corners.T
    return np.sum(np.diff(x) * (y[1:] + y[:-1]) / 2)


def test_an_area_runs_along_the_signal_and_back_along_the_baseline():
    ax = draw(X + 20, pl.measure_peaks(X + 20, [2, 5], baseline=10), baseline=10)
    along, back = [[4, 21], [5, 23], [6, 17], [7, 16]], [[7, 10], [6, 10], [5, 10], [4, 10]]
    assert_array_equal(outlines(ax)[1][:-1], along + back)
    assert_allclose(points(ax, "v"), [[2.25, 27], [4.75, 23]])
    assert names(ax) == ["area", "position"]
    assert len(np.unique(ax.collections[0].get_facecolors(), axis=0)) == 2


def test_an_area_ends_at_the_crossing_only_if_it_was_measured_so():
    first, second = outlines(draw(X, pl.measure_peaks(X, [2, 5], bounds="baseline")))
    assert_allclose([first[0], second[2]], [[0.5, 0], [5.5, 0]])
    first, second = outlines(draw(X, pl.measure_peaks(X, [2, 5], bounds=([0, 4], [4, 6]))))
    assert_allclose([first[0], second[2]], [[0, -1], [6, -3]])


@pytest.mark.parametrize("policy", ["raise", "omit", "split"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("bounds", ["lowest", "baseline", "overlapping"])
@pytest.mark.parametrize(
    "baseline", [0.2, NOISE[::-1] / 4, "valleys"], ids=["0.2", "array", "line"]
)
@pytest.mark.parametrize("rounded", [False, True])
def test_the_shade_is_as_large_as_the_area(rounded, baseline, bounds, sign, policy):
    """Rounding makes flat tops, and times that repeat."""
    x = NOISE if policy == "raise" else with_gaps(NOISE, 0.1)
    time = 5 + make("noise", len(x)).cumsum()
    x, time = (x.round(), time.round()) if rounded else (x, time)
    options = {"valleys": sign < 0, "nan_policy": policy}
    peaks = pl.find_peaks(x, min_persistence=1, **options)
    if bounds == "overlapping":
        bounds = time[peaks.indices] - 5, time[peaks.indices] + 5
    measures = pl.measure_peaks(x, peaks, time=time, baseline=baseline, bounds=bounds, **options)
    ax = draw(x, measures, time=time, baseline=baseline)
    assert_allclose([sign * enclosed(each) for each in outlines(ax)], measures.areas, atol=1e-9)
    places, levels = points(ax, "v" if sign > 0 else "^").T
    assert_allclose(places, measures.positions)
    assert rounded or (levels == peaks.heights).all()


def test_rows_may_come_in_any_order():
    peaks = pl.find_peaks(NOISE)
    shuffled = pl.measure_peaks(NOISE, peaks.select(np.argsort(peaks.heights)))
    drawn = [enclosed(each) for each in outlines(draw(NOISE, shuffled))]
    assert_allclose(drawn, pl.measure_peaks(NOISE, peaks).areas)


def test_a_position_may_lie_on_a_slope_or_beyond_the_bounds_on_a_flat_top():
    x = [0, 1, 4, 4, 4, 4, 4, 4, 0]
    measures = pl.measure_peaks(x, [1, 2], bounds=([0, 0], [1, 2]))
    assert_allclose(points(draw(x, measures), "v"), [[1, 1], [4.5, 4]])


def test_the_peaks_of_a_smoothed_copy_are_drawn_over_the_signal():
    ax = draw(X + NOISE[: len(X)] / 10, MEASURES)
    assert_allclose(points(ax, "v")[:, 0], MEASURES.positions)


def test_no_peaks_leave_the_bare_signal():
    days = pd.date_range("2024-01-01", periods=5)
    ax = draw(np.ones(5), pl.measure_peaks(np.ones(5), [], time=days))
    assert not ax.collections and ax.get_legend() is None


@pytest.mark.parametrize("sign", [1, -1])
def test_infinite_samples(sign):
    x, options = sign * np.array([-np.inf, 20, 30, 25, 1, 9, -1]), {"valleys": sign < 0}
    ax = draw(x, pl.measure_peaks(x, [2, 5], bounds="baseline", **options))
    assert_allclose(outlines(ax)[0][0], [1, 0])
    x = sign * np.array([20, np.inf, 21])
    ax = draw(x, pl.measure_peaks(x, [1], baseline=100 * sign, **options), baseline=100 * sign)
    (tick,) = ax.get_yticklabels(minor=True)
    assert_allclose(points(ax, "v" if sign > 0 else "^"), [[1, tick.get_position()[1]]])
    assert sign * tick.get_position()[1] > 100
    x = sign * np.array([np.inf, -3, -4])
    assert len(points(draw(x, pl.measure_peaks(x, [0], **options)), "v" if sign > 0 else "^")) == 1


HOURS = pd.date_range("2024-03-31", periods=len(X), freq="h", tz="Europe/Paris")
AXES = {
    "from 1": (STEPS + 1, STEPS + 1),
    "uneven": (STEPS**2 / 10, STEPS**2 / 10),
    "falling": (7.0 - STEPS, 7.0 - STEPS),
    "late": (1.7e9 + STEPS / 1000, 1.7e9 + STEPS / 1000),
    "zone": (HOURS, date2num(HOURS)),
    "falling dates": (HOURS[::-1], date2num(HOURS[::-1])),
    "spans": (pd.to_timedelta(7 * STEPS, "us"), 7e-6 * STEPS),
}


@pytest.mark.parametrize("name", AXES)
@pytest.mark.parametrize("with_time", [False, True])
def test_positions_are_drawn_on_the_axis_of_the_plot(name, with_time):
    time, places = AXES[name]
    x = X + NOISE[: len(X)] / 10
    expected = np.interp(pl.measure_peaks(x, [2, 5]).positions, STEPS, places)
    measures = pl.measure_peaks(x, [2, 5], time=time if with_time else None, bounds="lowest")
    if with_time and name == "uneven":
        expected = measures.positions
    for signal, options in (
        (x, {"time": time}),
        (pd.Series(x, time), {}),
        (xr.DataArray(x, {"t": time}), {}),
    ):
        ax = draw(signal, measures, **options)
        tolerance = 1e-6 if name == "spans" else np.ptp(places) / 10_000
        assert_allclose(points(ax, "v")[:, 0], expected, rtol=0, atol=tolerance)
        assert_allclose([each[0, 0] for each in outlines(ax)], places[[0, 4]], rtol=1e-14)


@pytest.mark.parametrize("measured", ["late", "zone", "spans"])
@pytest.mark.parametrize("plotted", [None, STEPS + 0.01, HOURS.tz_localize(None)], ids=type)
def test_positions_of_another_axis_are_refused(measured, plotted):
    with pytest.raises(ValueError, match="positions in peaks do not .* same time="):
        draw(X, pl.measure_peaks(X, [2, 5], time=AXES[measured][0]), time=plotted)


def test_measures_remember_whether_their_positions_are_times():
    x, time = np.array([0, 1, 4, 4, 4, 1, 0]), np.arange(1, 8)
    for options in {}, {"time": time}:
        measures = pickle.loads(pickle.dumps(pl.measure_peaks(x, [3], **options)))
        assert_array_equal(points(draw(x, measures, time=time), "v"), [[4, 4]])


@pytest.mark.parametrize("name", ["late", "zone", "spans"])
@pytest.mark.parametrize("with_time", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_measures_that_remember_nothing_are_drawn_alike(name, with_time, sign):
    time, marker = AXES[name][0], "v" if sign > 0 else "^"
    measures = pl.measure_peaks(
        sign * X, [2, 5], valleys=sign < 0, time=time if with_time else None
    )
    by_hand, own = (draw(sign * X, each, time=time) for each in (pl.Measures(*measures), measures))
    assert_array_equal(points(by_hand, marker), points(own, marker))


@pytest.mark.parametrize("time", [None, np.arange(10, 15)])
def test_a_peak_below_the_baseline_is_marked(time):
    x = [-5, -4, -1, -2, -5]
    measures = pl.measure_peaks(x, [2], time=time)
    for each in (measures, pl.Measures(*measures)):
        assert_allclose(points(draw(x, each, time=time), "v"), [[*measures.positions, -1]])


def test_a_time_that_is_the_default_index_needs_no_repeating():
    x = pd.Series(X)
    ax = draw(x, pl.measure_peaks(x, [2, 5], time=x.index))
    assert_allclose(points(ax, "v")[:, 0], MEASURES.positions)


def test_the_results_for_many_signals_are_refused():
    peaks = pl.find_peaks([X, X], axis=1)
    for many in (peaks, pl.measure_peaks([X, X], peaks)):
        with pytest.raises(TypeError, match="those of many signals"):
            draw(X, many)


def test_a_dip_on_a_slope_is_drawn_as_a_dip():
    x = [9, 6, 3, 4, 1, -2]
    measures = pl.measure_peaks(x, [2], valleys=True, baseline=9, bounds=([0], [5]))
    assert len(points(draw(x, measures, baseline=9), "^")) == 1


@pytest.mark.parametrize("baseline", [0, 0.5, "valleys"])
@pytest.mark.parametrize("turn", [0, -1])
def test_an_area_on_the_junction_is_shaded_at_both_edges(baseline, turn, monkeypatch):
    x = np.roll([4, 1, 0, 0, 0, 0, 0, 3], turn)
    measures = pl.measure_peaks(x, pl.find_peaks(x, periodic=True), baseline=baseline)
    ax = draw(x, measures, baseline=baseline, time=10 * STEPS)
    own, beyond_the_edge = outlines(ax)
    assert_allclose(enclosed(own), 10 * measures.areas)
    assert_allclose(beyond_the_edge - own, [[-80 if turn else 80, 0]] * len(own))
    assert_allclose(points(ax, "v"), [[67.5 if turn else -2.5, 4]])
    assert ax.get_xlim() == (-5, 75)
    monkeypatch.setattr(drawn_areas, "_MOST_CORNERS", 2)
    strokes = segments(draw(x, measures, baseline=baseline).collections[0])
    assert sorted(strokes[:, 0]) == sorted((np.arange(-2, 3) + turn) % 8)


def test_peaks_that_were_found_on_a_circle_are_drawn_on_one():
    peaks = pl.find_peaks(X, periodic=True)
    assert draw(X, peaks).get_xlim() == (-0.5, 7.5) != draw(X, peaks, periodic=False).get_xlim()


def test_the_baseline_may_carry_the_unit_of_the_signal():
    measures = pl.measure_peaks(X, [2, 5], baseline=-5)
    assert outlines(draw(X * u.km, measures, baseline=-5 * u.km))[0][:, 1].min() == -5
    with pytest.raises(ValueError, match="km for x, but m for baseline"):
        draw(X * u.km, measures, baseline=-5 * u.m)


@pytest.mark.parametrize(
    ("x", "measures", "baseline", "error", "message"),
    [
        (X, MEASURES, "hull", ValueError, "a number, an array like x or 'valleys'"),
        (X, MEASURES, X[1:], ValueError, "each of 8 samples"),
        (X[:-1], MEASURES, 0, ValueError, "do not belong to x"),
        ([*X[:-1], np.nan], MEASURES, 0, ValueError, "do not belong to x"),
    ],
)
def test_what_does_not_fit_is_refused_and_leaves_no_figure(x, measures, baseline, error, message):
    figures = plt.get_fignums()
    with pytest.raises(error, match=message):
        plot.signal(x, peaks=measures, baseline=baseline)
    assert plt.get_fignums() == figures


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"bounds": "baseline"}, {1: (0, 1), 2: (0, 7), 5: (0, 3), 7: None}),
        ({"bounds": ([1, 4], [7, 5])}, {0: None, 3: (0, 5), 6: (-3, 0), 7: (-4, 0)}),
        ({"baseline": "valleys", "bounds": ([0, 4], [4, 6])}, {2: (0, 7), 5: (-1, 3), 7: None}),
    ],
)
def test_large_areas_are_shaded_with_a_stroke_at_each_sample(options, expected, monkeypatch):
    monkeypatch.setattr(drawn_areas, "_MOST_CORNERS", 2)
    ax = draw(X, pl.measure_peaks(X, [2, 5], **options), baseline=options.get("baseline", 0))
    strokes = np.concatenate([segments(each) for each in ax.collections])
    drawn = {place: (low, high) for place, low, _, high in strokes}
    assert {place: drawn.get(place) for place in expected} == expected
    assert len(drawn) == len(strokes) and names(ax) == ["area", "position"]


def test_thousands_of_areas_become_strokes_in_two_colours_that_keep_a_gap():
    x = make("noise", 30_000)
    x[10_000:12_000] = np.nan
    options = {"nan_policy": "omit"}
    ax = draw(x, pl.measure_peaks(x, pl.find_peaks(x, **options), **options))
    first, second = ax.collections
    assert (first.get_color() != second.get_color()).any()
    places = np.concatenate([segments(first), segments(second)])[:, 0]
    assert len(places) < 5000 and not (abs(places - 11_000) < 950).any()
    assert len(points(ax, "v")) > 9000
