import pickle

import numpy as np
import pytest
from drawn import names, segments
from helpers import make
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line import plot
from persistence_line._drawing import moves

inf = np.inf
A, B = [[0, inf], [1, 9], [4, 5]], [[6, 8], [3, 9], [0.5, inf]]
MATCHING = [[2, -1], [0, 2], [1, 1], [-1, 0]]


@pytest.fixture
def ax():
    return Figure().subplots()


def longest(ax):
    (line,) = (line for line in ax.lines if line.get_label().startswith("longest"))
    return line


def infinity(ax):
    (line,) = (line for line in ax.lines if line.get_linestyle() == "--")
    return line.get_ydata()[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_each_kind_of_move_has_its_lines(sign, ax):
    assert plot.matching(sign * np.array(A), sign * np.array(B), MATCHING, ax=ax) is ax
    to_partner, to_diagonal, infinite = (sign * segments(lines) for lines in ax.collections)
    assert to_partner.tolist() == [[1, 9, 3, 9]]
    assert to_diagonal.tolist() == [[6, 8, 7, 7], [4, 5, 4.5, 4.5]]
    assert infinite.tolist() == [[0, sign * infinity(ax), 0.5, sign * infinity(ax)]]
    assert (sign * longest(ax).get_xydata()).tolist() == [[1, 9], [3, 9]]
    kinds = ["to a partner", "to the diagonal", "between infinite bars"]
    assert names(ax) == ["a", "b", *kinds, "longest move: 2"]


def test_a_longest_move_to_the_diagonal_stays_dotted(ax):
    plot.matching([[0, 4]], [], [[0, -1], [-1, -1]], label=["x", None], ax=ax)
    assert longest(ax).get_linestyle() == ":"
    assert names(ax) == ["x", "to the diagonal", "longest move: 2"]


def test_the_moves_follow_infinity_when_a_diagram_is_added(ax):
    plot.matching(A, B, MATCHING, ax=ax)
    ax = pickle.loads(pickle.dumps(ax))
    plot.diagram([[0, 100]], ax=ax)
    assert len(ax.collections) == 3 and infinity(ax) > 100
    assert segments(ax.collections[-1]).tolist() == [[0, infinity(ax), 0.5, infinity(ax)]]


@pytest.mark.parametrize("bars", [[], [[1, 1], [inf, inf]], [[0, 1]] * 60])
def test_nothing_moves(bars, ax):
    plot.matching(bars, bars, pl.wasserstein_distance(bars, bars, matching=True)[1], ax=ax)
    ax.figure.canvas.draw()
    assert names(ax)[-1] == ("longest move: 0" if bars else "b")


def test_of_many_moves_the_short_ones_are_faint_or_left_out(ax, monkeypatch):
    monkeypatch.setattr(moves, "_MOST_MOVES", 100)
    a, b = pl.diagrams(make("noise", 3000).reshape(2, -1))
    distance, matching = pl.bottleneck_distance(a, b, matching=True)
    plot.matching(a, b, matching[::-1], ax=ax)
    *finite, infinite = (lines for lines in ax.collections if hasattr(lines, "get_segments"))
    assert sum(len(segments(lines)) for lines in finite) == 100
    assert_array_equal(infinite.get_colors()[:, 3], [1])
    assert all((np.diff(lines.get_colors()[:, 3]) < 0).all() for lines in finite)
    assert names(ax)[-1] == f"longest move: {distance:.3g}"


@pytest.mark.parametrize(
    ("matching", "error", "message"),
    [
        (None, ValueError, "infinite distance"),
        ((2.0, np.array(MATCHING)), TypeError, "second item"),
        (np.array(MATCHING) / 1, ValueError, r"integers of shape \(m, 2\)"),
        ([0, 1, 2], ValueError, r"integers of shape \(m, 2\)"),
        ([*MATCHING, [3, -1]], ValueError, "fit a: it has the row 3, but a has 3 rows"),
        ([*MATCHING, [-1, -2]], ValueError, "fit b: it has the row -2, but"),
        ([*MATCHING, [-1, 1]], ValueError, "fit b: it names the row 1 more than once"),
        (MATCHING[1:], ValueError, "fit a: it leaves out the row 2"),
        ([[1, 1], [0, 0], [2, 2]], ValueError, "its row 1 is infinite"),
        ([[1, 1], [2, 0], [-1, 2], [0, -1]], ValueError, "its row 2 is infinite"),
    ],
)
def test_a_matching_that_does_not_fit_draws_nothing(matching, error, message, ax):
    with pytest.raises(error, match=message):
        plot.matching(A, B, matching, ax=ax)
    assert not ax.lines


def test_bad_diagrams_and_labels_are_named(ax):
    with pytest.raises(ValueError, match=r"b must have shape \(k, 2\)"):
        plot.matching(A, [1, 2], MATCHING, ax=ax)
    with pytest.raises(ValueError, match="label needs one item for each of 2"):
        plot.matching(A, B, MATCHING, label="both", ax=ax)


def test_the_result_of_betti_matching_is_refused_with_advice_that_works():
    x, y = [0, 4, 1, 5, 2, 6], [0, 5, 1, 6, 6, 6]
    found = pl.betti_matching(x, y)
    with pytest.raises(
        TypeError, match=r"must come from bottleneck_distance.* plot.signal\(x, pairs="
    ):
        plot.matching(pl.diagram(x), pl.diagram(y), found)
    assert "birth" in names(plot.signal(x, pairs=found.x_matched, ax=Figure().subplots()))
