import datetime
import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars
import pytest
import xarray as xr
from drawn import names, notes, points, segments
from helpers import assert_same_rows, make
from matplotlib.colors import to_hex
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import persistence_line as pl
from persistence_line import plot
from persistence_line.sklearn import CubicalPersistence

X = np.array([2.0, 5, 0, 4, 1, 6, 3])

DRAW = {
    "diagram": lambda x, **ax: plot.diagram(pl.diagram(x), **ax),
    "superlevel": lambda x, **ax: plot.diagram(pl.diagram(x, superlevel=True), **ax),
    "extended": lambda x, **ax: plot.diagram(pl.extended_diagram(x, periodic=True), **ax),
    "barcode": lambda x, **ax: plot.barcode(pl.diagram(x), **ax),
    "extended barcode": lambda x, **ax: plot.barcode(pl.extended_diagram(x), **ax),
    "cut": lambda x, **ax: plot.diagram(pl.diagrams([x, x]), min_persistence=1, **ax),
    "barcodes": lambda x, **ax: plot.barcode(pl.diagrams([x, x]), **ax),
    "circle": lambda x, **ax: plot.signal(x, pairs=pl.pairs(x, periodic=True), periodic=True, **ax),
    "dates": lambda x, **ax: plot.signal(x, time=np.arange(len(x)).astype("M8[h]"), **ax),
    "pairs": lambda x, **ax: plot.signal(x, pairs=pl.pairs(x), **ax),
    "peaks": lambda x, **ax: plot.signal(x, peaks=pl.find_peaks(x), **ax),
    "areas": lambda x, **ax: plot.signal(x, peaks=pl.measure_peaks(x, pl.find_peaks(x)), **ax),
    "thresholds": plot.thresholds,
    "tree": lambda x, **ax: plot.merge_tree(x, pl.merge_tree(x), **ax),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def png(figure):
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=50)
    return file.getvalue()


def dashed(ax):
    return [line for line in ax.lines if line.get_linestyle() == "--"]


@pytest.mark.parametrize("draw", DRAW.values(), ids=DRAW)
@pytest.mark.parametrize(
    "x", [X, [], [1], [-np.inf, 1, 0, np.inf, 2], make("noise", 20_000)], ids=lambda x: str(len(x))
)
def test_every_plot_renders_on_the_given_axes(draw, x, ax):
    assert draw(x, ax=ax) is ax
    assert ax.get_xlabel() and ax.get_ylabel()
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
    assert png(pickle.loads(pickle.dumps(ax.figure))) == png(ax.figure)


def test_a_figure_is_made_when_no_axes_are_given():
    ax = plot.diagram([[0, 1]])
    assert ax.figure is plt.gcf()
    plt.close(ax.figure)


@pytest.mark.parametrize(("superlevel", "label"), [(False, "∞"), (True, "−∞")])
def test_infinite_deaths_lie_on_a_labelled_line(ax, superlevel, label):
    bars = pl.diagram(X, superlevel=superlevel)
    drawn = points(plot.diagram(bars, ax=ax), "o")
    assert_array_equal(drawn[:-1], bars[:-1])
    (tick,) = ax.get_yticklabels(minor=True)
    assert (tick.get_text(), tick.get_position()[1]) == (label, drawn[-1, 1])
    assert ax.get_ylim()[0] < drawn[-1, 1] < ax.get_ylim()[1]
    assert drawn[-1, 1] < 0 if superlevel else drawn[-1, 1] > 6


def test_a_second_plot_does_not_clip_the_first(ax):
    plot.signal([0, 100], ax=ax)
    plot.signal([-5, 1], ax=ax)
    assert ax.get_ylim()[0] < -5 and ax.get_ylim()[1] > 100


def test_extended_parts_are_named(ax):
    plot.diagram(pl.extended_diagram(X, periodic=True), ax=ax)
    assert names(ax) == ["ordinary", "relative", "extended plus", "extended minus"]
    assert_array_equal(points(ax, "^"), [[6, 0]])


def test_barcode_puts_the_longest_on_top(ax):
    plot.barcode([[0, 1], [5, 2]], ax=ax)
    assert_array_equal(segments(ax.collections[0]), [[2, 0, 5, 0], [0, 1, 1, 1]])
    assert ax.yaxis_inverted()


def test_a_million_bars_become_few_segments_that_keep_their_gaps(ax):
    bars = np.tile([[0.0, 1.0], [3.0, 4.0]], (500_000, 1))
    drawn = segments(plot.barcode(bars, top=len(bars), ax=ax).collections[0])
    assert len(drawn) <= 4000
    assert_array_equal(np.unique(drawn[:, [0, 2]].round(2), axis=0), [[0, 1], [3, 4]])


def test_marks_on_a_signal_with_a_gap(ax):
    x = np.ma.masked_equal([0, 3, 9, 1, 4, 2], 9)
    options = {"nan_policy": "omit"}
    plot.signal(x, pairs=pl.pairs(x, **options), peaks=pl.find_peaks(x, **options), ax=ax)
    assert_array_equal(ax.lines[0].get_ydata(), [0, 3, np.nan, 1, 4, 2])
    assert_same_rows(points(ax, "o"), [[3, 1], [5, 2]])
    assert_array_equal(points(ax, "v"), [[1, 3], [4, 4]])
    assert_array_equal(points(ax, "D"), [[0, 0]])


def test_a_superlevel_tree_hangs_down(ax):
    x = [0, 5, 1, 3, 2]
    plot.merge_tree(x, pl.merge_tree(x, superlevel=True), ax=ax)
    stems, links = map(segments, ax.collections)
    assert_array_equal(stems[0], [3, 1, 3, 3])
    assert stems[1, 1] < 0
    assert_array_equal(links[0], [1, 1, 3, 1])


def test_bad_input(ax):
    with pytest.raises(ValueError, match=r"shape \(k, 2\).* got \(7,\)"):
        plot.diagram(X, ax=ax)
    with pytest.raises(ValueError, match="missing"):
        plot.barcode([[0, np.nan]], ax=ax)
    with pytest.raises(TypeError, match="result of find_peaks"):
        plot.signal(X, peaks=np.array([1, 3]), ax=ax)
    with pytest.raises(TypeError, match="result of merge_tree"):
        plot.merge_tree(X, pl.pairs(X), ax=ax)
    with pytest.raises(ValueError, match="integers"):
        plot.signal(X, pairs=pl.diagram(X), ax=ax)
    with pytest.raises(ValueError, match="signal of 3 samples"):
        plot.merge_tree(X[:3], pl.merge_tree(X), ax=ax)
    with pytest.raises(ValueError, match="signal of 8 samples"):
        plot.merge_tree([*X, 0], pl.merge_tree(X), ax=ax)


@pytest.mark.parametrize(
    ("draw", "data", "options", "error", "message"),
    [
        (plot.diagram, [[[0, 1]], [[0, 1, 2]]], {}, ValueError, r"bars\[1\] must have shape"),
        (plot.diagram, np.ma.masked_equal([[0, 1]], 1), {}, ValueError, "missing"),
        (plot.diagram, [[], []], {"label": "ab"}, ValueError, "label needs .* 2 diagrams; got 1"),
        (plot.diagram, [[], []], {"color": ["r"] * 3}, ValueError, "color needs .* got 3"),
        (plot.diagram, [], {"color": "reddish"}, ValueError, "color must .* 'reddish'"),
        (plot.diagram, [], {"min_persistence": -1}, ValueError, "min_persistence"),
        (plot.barcode, [], {"top": -1}, ValueError, "top"),
        (plot.barcode, [], {"top": 1.5}, TypeError, "top"),
        (plot.signal, [1, 2], {"time": [1]}, ValueError, "each of 2 samples; got 1"),
        (plot.signal, [1, 2], {"time": [[1, 2]]}, ValueError, "time must be one-dimensional"),
        (plot.signal, [1, 2], {"time": ["a", "b"]}, TypeError, "time must hold numbers"),
        (plot.signal, [1, 2, 3], {"time": [1, 3, 2]}, ValueError, "order"),
        (plot.signal, [1, 2], {"time": polars.Series([1, None])}, ValueError, "missing .* 1"),
        (plot.signal, [1, 2], {"time": np.array([0, "NaT"], "M8[s]")}, ValueError, "missing .* 1"),
        (plot.signal, [1, 2], {"baseline": 1}, ValueError, "baseline is for areas"),
        (plot.signal, [1, 2], {"baseline": np.zeros(2)}, ValueError, "baseline is for areas"),
        (plot.thresholds, [1, np.nan], {}, ValueError, "index 1"),
        (plot.thresholds, [[1, 2]], {}, ValueError, "one-dimensional"),
        (plot.thresholds, [1, 2], {"nan_policy": "drop"}, ValueError, "nan_policy must be"),
        (plot.signal, [1, 2], {"periodic": "no"}, TypeError, "periodic"),
    ],
)
def test_bad_options_leave_no_figure(draw, data, options, error, message):
    figures = plt.get_fignums()
    with pytest.raises(error, match=message):
        draw(data, **options)
    assert plt.get_fignums() == figures


# Several diagrams


@pytest.mark.parametrize("draw", [plot.diagram, plot.barcode])
def test_the_output_of_the_transformer(draw, ax):
    output = CubicalPersistence([0, 1]).fit_transform([X])
    assert names(draw(output[0], ax=ax)) == ["diagram 0", "diagram 1"]
    ax.clear()
    assert names(draw(output, ax=ax)) == ["diagram 0, 0", "diagram 0, 1"]


@pytest.mark.parametrize("bars", [[[[0, 1]], [[2, 4]]], np.array([[[0, 1]], [[2, 4]]])])
def test_diagrams_of_equal_length(bars, ax):
    plot.diagram(bars, color=(1, 0, 0), ax=ax)
    assert_array_equal([points(ax, "o"), points(ax, "s")], bars)
    assert [to_hex(line.get_color()) for line in ax.lines[1:]] == ["#ff0000"] * 2


@pytest.mark.parametrize("at_once", [True, False])
def test_diagrams_share_one_line_for_infinity(at_once, ax):
    diagrams, labels, colours = [[], pl.diagram(X), pl.diagram(9 * X)], "abc", "rgk"
    if at_once:
        plot.diagram(diagrams, label=list(labels), color=list(colours), ax=ax)
    else:
        for bars, label, colour in zip(diagrams, labels, colours, strict=True):
            ax = pickle.loads(pickle.dumps(plot.diagram(bars, label=label, color=colour, ax=ax)))
    assert names(ax) == list(labels)
    assert [line.get_color() for line in ax.get_legend_handles_labels()[0]] == list(colours)
    (line,) = dashed(ax)
    assert points(ax, "s")[-1, 1] == points(ax, "D")[-1, 1] == line.get_ydata()[0] > 54


def test_a_second_barcode_goes_below_the_first_and_keeps_what_the_user_drew(ax):
    plot.barcode([[0, np.inf]], ax=ax)
    own = ax.axvline(3)
    plot.barcode([[1, np.inf], [2, 9]], ax=ax)
    assert [segments(bars)[:, 1].tolist() for bars in ax.collections] == [[0], [1, 2]]
    assert len({to_hex(bars.get_color()[0]) for bars in ax.collections}) == 2
    assert len(dashed(ax)) == 1 and own in ax.lines


def test_a_label_names_the_parts_of_an_extended_diagram(ax):
    plot.barcode(pl.extended_diagram(X), label="x", ax=ax)
    assert names(ax) == ["x: ordinary", "x: relative", "x: extended plus"]
    assert notes(ax) == []


@pytest.mark.parametrize("size", [(6.4, 4.8), (3.2, 2.8)])
@pytest.mark.parametrize("name", ["extended", "cut", "extended barcode", "pairs", "peaks", "areas"])
def test_the_legend_meets_neither_the_title_nor_the_data(name, size):
    ax = Figure(size, layout="constrained").subplots()
    DRAW[name](X, ax=ax).set_title("A title that spans the axes")
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not box.overlaps(ax.title.get_window_extent())
    marks = [line.get_xydata() for line in ax.lines if line.get_linestyle() == "None"]
    marks += [path.vertices for each in ax.collections for path in each.get_paths()]
    assert box.count_contains(ax.transData.transform(np.concatenate(marks))) == 0


# Large diagrams


def test_persistent_points_stay_large_and_the_crowd_is_darker(ax):
    births = np.random.default_rng(0).normal(size=100_000)
    bars = np.vstack([np.column_stack([births, births + 0.01]), [[-3, 4], [-5, np.inf]]])
    (crowd,) = plot.diagram(bars, ax=ax).collections
    drawn, lightness = crowd.get_offsets(), crowd.get_facecolors()[:, :3].sum(axis=1)
    assert len(drawn) < 2000
    (lone,) = np.flatnonzero((drawn == [-3, 4]).all(axis=1))
    assert crowd.get_sizes()[lone] > 3 * np.delete(crowd.get_sizes(), lone).max()
    assert lightness[abs(drawn[:, 0]) < 0.5].max() < lightness[drawn[:, 0] > 2.5].min()
    assert points(ax, "o")[0, 0] == -5


def test_the_key_counts_the_bars_under_a_dot(ax):
    plot.diagram([[0, 1]] * 1600 + [[0, 2]], ax=ax)
    assert names(ax) == ["1 bar", "40 overlapping", "1,600 overlapping"]


def test_diagrams_that_look_alike_make_one_crowd(ax):
    assert len(plot.diagram([[[0, 1]]] * 240, ax=ax).collections) == 6
    assert names(ax)[-1] == "40 overlapping"


def test_a_crowd_of_infinite_bars(ax):
    assert len(points(plot.diagram([[0, np.inf]] * 600, ax=ax), "o")) == 600


@pytest.mark.parametrize(
    ("bars", "offsets"),
    [([[0, 9]], [2]), ([[9, 0]], [-2]), ([[0, 9], [9, 0]], [2, -2])],
)
def test_the_cut_lies_on_the_side_of_the_points(bars, offsets, ax):
    plot.diagram(bars, min_persistence=2, ax=ax)
    cuts = [line.get_xydata() for line in ax.lines if line.get_linestyle() == "-."]
    assert_allclose(np.diff(cuts)[..., 0], np.transpose([offsets, offsets]))
    assert names(ax) == ["cut at 2"]


@pytest.mark.parametrize("cut", [100, 10**400, np.inf])
def test_no_cut_reaches_the_essential_bar(cut, ax):
    (band,) = plot.diagram(pl.diagram(X), min_persistence=cut, ax=ax).patches
    assert 6 < band.get_xy()[:, 1].max() < points(ax, "o")[-1, 1]


@pytest.mark.parametrize(
    ("counts", "top", "shown", "said"),
    [
        ([100], None, [100], []),
        ([101], None, [100], ["1 more bar not shown"]),
        ([3000, 10], None, [90, 10], ["2,910 more bars not shown"]),
        ([5, 0], 2, [2], ["3 more bars not shown", "diagram 1: no bars"]),
        ([5], 0, [], ["5 more bars not shown"]),
        ([300], 300, [300], []),
        ([0], None, [], ["no bars"]),
        ([10] * 50, None, [2] * 50, ["400 more bars not shown"]),
    ],
)
def test_a_barcode_shows_the_longest_and_counts_the_rest(counts, top, shown, said, ax):
    plot.barcode([np.arange(1, n + 1)[:, None] * [0, 1] for n in counts], top=top, ax=ax)
    lengths = [segments(bars)[:, 2].tolist() for bars in ax.collections]
    assert lengths == [list(range(n, n - k, -1)) for n, k in zip(counts, shown, strict=False)]
    assert notes(ax) == said


# Signals

DAYS = pd.date_range("2024-02-27", periods=len(X))
DAY_NUMBERS = date2num(DAYS.to_numpy())
STEPS = np.arange(len(X))


@pytest.mark.parametrize(
    ("x", "time", "places", "label"),
    [
        (X, STEPS**2, STEPS**2, "position"),
        (X, -STEPS, -STEPS, "position"),
        (X, pd.Series(STEPS / 2, name="time"), STEPS / 2, "time"),
        (X, DAYS.to_numpy(), DAY_NUMBERS, "time"),
        (X, list(DAYS.date), DAY_NUMBERS, "time"),
        (X, polars.Series("day", DAYS.to_numpy().astype("M8[us]")), DAY_NUMBERS, "day"),
        (X, pd.Series(DAYS.to_period("D")), DAY_NUMBERS, "time"),
        (X, [datetime.timedelta(minutes=int(n)) for n in STEPS], 60 * STEPS, "time (s)"),
        (pd.Series(X, DAYS), None, DAY_NUMBERS, "time"),
        (pd.Series(X, DAYS), STEPS / 2, STEPS / 2, "position"),
        (pd.Series(X, DAYS.to_period("D")), None, DAY_NUMBERS, "time"),
        (pd.Series(X, DAYS - DAYS[0]), None, 86400 * STEPS, "time (s)"),
        (pd.Series(X, pd.Index(STEPS + 1990, name="year")), None, STEPS + 1990, "year"),
        (pd.Series(X, STEPS + 5), None, STEPS + 5, "index"),
        (pd.Series(X), None, STEPS, "sample"),
        (pd.Series(X, list("abcdefg")), None, STEPS, "sample"),
        (pd.Series(X, X), None, STEPS, "sample"),
        (pd.Series(X, [STEPS, STEPS]), None, STEPS, "sample"),
        (xr.DataArray(X, {"day": DAYS}), None, DAY_NUMBERS, "day"),
        (xr.DataArray(X), None, STEPS, "sample"),
    ],
)
def test_the_horizontal_axis(x, time, places, label, ax):
    plot.signal(x, peaks=pl.find_peaks(x), time=time, ax=ax)
    assert_allclose(ax.lines[0].get_xdata(), places, rtol=1e-14)
    assert_allclose(points(ax, "v")[:, 0], places[1::2], rtol=1e-14)
    assert ax.get_xlabel() == label
    assert ax.xaxis_inverted() == (places[0] > places[-1])


@pytest.mark.parametrize("index", [4000 - 500 * STEPS, DAYS[::-1], DAYS[0] - DAYS])
def test_a_falling_axis_is_drawn_falling_however_often_it_is_drawn_on(index, ax):
    x = pd.Series(X, index)
    plot.signal(x[:3], ax=ax)
    places = plot.merge_tree(x, pl.merge_tree(x), ax=ax).lines[1].get_xdata()
    left, right = ax.get_xlim()
    assert left > places[0] > places[-1] > right


@pytest.mark.parametrize("convert", [pd.Series, list, polars.Series])
def test_dates_are_shown_in_their_own_zone(convert, ax):
    hours = pd.date_range("2024-05-01 09:00", periods=len(X), freq="h", tz="Asia/Tokyo")
    x = pd.Series(X, name="level")
    plot.merge_tree(x, pl.merge_tree(x), time=convert(hours), ax=ax)
    ticks = {text.get_text(): text.get_position()[0] for text in ax.get_xticklabels()}
    assert_allclose(ticks["11:00"], points(ax, "o")[-1, 0], rtol=1e-12)
    assert ax.get_ylabel() == "level"


def test_valleys_are_named_and_their_prominences_rise(ax):
    plot.signal(X, peaks=pl.find_peaks(X, valleys=True), ax=ax)
    assert names(ax) == ["prominence", "valley"]
    assert_array_equal(points(ax, "^"), [[2, 0], [4, 1]])
    assert_array_equal(segments(ax.collections[0]), [[2, 0, 2, 5], [4, 1, 4, 4]])


def test_a_sample_between_gaps_is_visible(ax):
    plot.signal([7, np.nan, 1, 2, np.nan, 5, np.nan], ax=ax)
    assert_array_equal(points(ax, "."), [[0, 7], [5, 5]])


def test_a_pair_on_a_circle_wraps_at_the_edge(ax):
    x = [2, 3, 0, 9, 1]
    plot.signal(x, pairs=pl.pairs(x, periodic=True), periodic=True, time=2 * np.arange(5), ax=ax)
    assert_array_equal(segments(ax.collections[1]), [[8, 3, 9, 3], [-1, 3, 2, 3]])
    assert ax.get_xlim() == (-1, 9)
    ax.clear()
    plot.merge_tree(x, pl.merge_tree(x, periodic=True), ax=ax)  # the tree tells that it wraps
    assert_array_equal(segments(ax.collections[1]), [[4, 3, 4.5, 3], [-0.5, 3, 2, 3]])


@pytest.mark.parametrize("policy", ["omit", "split"])
@pytest.mark.parametrize("sign", [1, -1])
def test_links_on_a_circle_stay_within_their_components(policy, sign, ax):
    random, wrapped = np.random.default_rng(0), 0
    for _ in range(40):
        x = random.choice([0, 1, 2, 3, 4, np.nan], 9)
        tree = pl.merge_tree(x, periodic=True, superlevel=sign < 0, nan_policy=policy)
        count = np.count_nonzero(tree.pairs[:, 1] < len(x))
        if not count:
            continue
        ax.clear()
        links = segments(plot.merge_tree(x, tree, periodic=True, ax=ax).collections[1])
        returns = iter(links[count:])
        for (birth, death), parent, link in zip(
            tree.pairs, tree.parents, links[:count], strict=False
        ):
            parts = [link, next(returns)] if link[0] < 0 or link[2] > 8 else [link]
            under = [i for i in range(9) if any(low <= i <= high for low, _, high, _ in parts)]
            assert {birth, death, tree.pairs[parent, 0]} <= set(under)
            present = [i for i in under if policy == "split" or x[i] == x[i]]
            assert all((sign * x[i], i) <= (sign * x[death], death) for i in present)
            wrapped += len(parts) - 1
    assert wrapped > 5


@pytest.mark.parametrize(("superlevel", "label"), [(False, "∞"), (True, "−∞")])
@pytest.mark.parametrize("x", [[0, 1, 0, np.nan, 9, 8, 9], [5, np.nan, 3, 2, 3, np.nan, 9]])
def test_every_root_of_a_forest_runs_to_infinity(x, superlevel, label, ax):
    tree = pl.merge_tree(x, superlevel=superlevel, min_persistence=5, nan_policy="split")
    (stems,) = map(segments, plot.merge_tree(x, tree, ax=ax).collections)
    (tick,) = ax.get_yticklabels(minor=True)
    assert tick.get_text() == label
    assert_array_equal(stems[:, 0], tree.pairs[:, 0])
    assert (stems[:, 1 if superlevel else 3] == tick.get_position()[1]).all()


def test_peaks_made_of_empty_lists():
    assert len(plot.signal([0, 1, 0], peaks=pl.Peaks([], [], [], [])).lines) == 1
