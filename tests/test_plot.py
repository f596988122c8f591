import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import assert_same_rows, make
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line import plot

X = np.array([2.0, 5, 0, 4, 1, 6, 3])

DRAW = {
    "diagram": lambda x, **ax: plot.diagram(pl.diagram(x), **ax),
    "superlevel": lambda x, **ax: plot.diagram(pl.diagram(x, superlevel=True), **ax),
    "extended": lambda x, **ax: plot.diagram(pl.extended_diagram(x, periodic=True), **ax),
    "barcode": lambda x, **ax: plot.barcode(pl.diagram(x), **ax),
    "extended barcode": lambda x, **ax: plot.barcode(pl.extended_diagram(x), **ax),
    "pairs": lambda x, **ax: plot.signal(x, pairs=pl.pairs(x), **ax),
    "peaks": lambda x, **ax: plot.signal(x, peaks=pl.find_peaks(x), **ax),
    "tree": lambda x, **ax: plot.merge_tree(x, pl.merge_tree(x), **ax),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def points(ax, marker):
    return np.concatenate([line.get_xydata() for line in ax.lines if line.get_marker() == marker])


def segments(collection):
    return np.reshape(collection.get_segments(), (-1, 4))


@pytest.mark.parametrize("draw", DRAW.values(), ids=DRAW)
@pytest.mark.parametrize(
    "x", [X, [], [1], [-np.inf, 1, 0, np.inf, 2], make("noise", 20_000)], ids=lambda x: str(len(x))
)
def test_every_plot_renders_on_the_given_axes(draw, x, ax):
    assert draw(x, ax=ax) is ax
    assert ax.get_xlabel() and ax.get_ylabel()
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
    ax.figure.savefig(io.BytesIO(), format="png")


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
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["ordinary", "relative", "extended plus", "extended minus"]
    assert_array_equal(points(ax, "^"), [[6, 0]])


def test_barcode_puts_the_longest_on_top(ax):
    plot.barcode([[0, 1], [5, 2]], ax=ax)
    assert_array_equal(segments(ax.collections[0]), [[2, 0, 5, 0], [0, 1, 1, 1]])
    assert ax.yaxis_inverted()


def test_a_million_bars_become_few_segments_that_keep_their_gaps(ax):
    bars = np.tile([[0.0, 1.0], [3.0, 4.0]], (500_000, 1))
    drawn = segments(plot.barcode(bars, ax=ax).collections[0])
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
    with pytest.raises(ValueError, match=r"shape \(k, 2\); got \(7,\)"):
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
