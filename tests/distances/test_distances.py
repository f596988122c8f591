"""Every test here runs on both routes."""

import itertools

import naive_distances as naive
import numpy as np
import pytest
from helpers import SHAPES, make, peer, signals
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._distances import matrix, reading

inf, nan = np.inf, np.nan
NORMS = list(itertools.product([1, 2, 1.5, 3], [inf, 2]))
METRICS = pytest.mark.parametrize("metric", ["bottleneck", "wasserstein"])


@pytest.fixture(autouse=True, params=["plain", "tree"])
def route(request, monkeypatch):
    monkeypatch.setattr(matrix, "_BUDGET", 10**15 if request.param == "plain" else -1)
    monkeypatch.setattr(matrix, "_BUDGET_PER_BAR", 0)


def diagrams_of(ends, most=9):
    return st.lists(st.tuples(ends, ends).map(sorted), max_size=most)


FINITE = diagrams_of(st.integers(0, 6)) | diagrams_of(st.integers(-50, 50).map(lambda k: k / 7), 40)
DIGITS = signals(st.integers(0, 9)).filter(len)
ANY_ENDS = diagrams_of(st.sampled_from([-inf, 0, 1, 2.5, 7, inf]), 4)


def check(a, b, norms=NORMS):
    assert pl.bottleneck_distance(a, b) == naive.bottleneck(a, b)
    check_matching(pl.bottleneck_distance, a, b)
    for order, p in norms:
        found = pl.wasserstein_distance(a, b, order=order, internal_p=p)
        assert found == pytest.approx(naive.wasserstein(a, b, order, p), rel=1e-12, abs=0)
        check_matching(pl.wasserstein_distance, a, b, order=order, internal_p=p)


def check_matching(distance, a, b, **norms):
    """The matching has each row once and gives the distance, which is the same float both ways."""
    found, matching = distance(a, b, matching=True, **norms)
    assert found == distance(a, b, **norms) == distance(b, a, **norms) and type(found) is float
    if found == inf:
        assert matching is None
        return
    assert matching.dtype == np.int64 and matching.shape[1:] == (2,)
    assert (matching.max(axis=1, initial=-1) >= 0).all()
    for bars, rows in zip((a, b), matching.T, strict=True):
        assert sorted(rows[rows != -1]) == list(range(len(bars)))
    moves = naive.lengths_of(a, b, matching, norms.get("internal_p", inf))
    assert (moves[1:] <= moves[:-1] * (1 + 1e-15)).all()
    longest = moves.max(initial=0)
    if norms and longest:
        total = longest * np.sum((moves / longest) ** norms["order"]) ** (1 / norms["order"])
        assert found == pytest.approx(total, rel=1e-12, abs=0)
    else:
        assert found == longest


@pytest.mark.parametrize(
    ("a", "b", "bottleneck", "wasserstein"),
    [
        ([[0, 20], [3, 19], [5, 7]], [[-2, 19], [1, 20], [9, 10]], 2, 5.5),
        ([[0, 10], [2, 10]], [[3, 11], [20, 22]], 4, 7),
        ([[18, 27], [25, 28], [22, 23]], [[2, 21], [2, 21], [7, 8]], 9.5, 26),
        (pl.diagram([5, 0, 5]), pl.diagram([5, -95, 5]), 95, 95),
        ([[9, -inf], [8, 1]], [[9, -inf], [8, 7]], 3.5, 4),
        ([], np.empty((0, 2)), 0, 0),
        ([[1, 1], [inf, inf], [-inf, -inf]], [], 0, 0),
        ([[-inf, inf], [0, 2]], [[-inf, inf]], 1, 1),
        ([[0, inf]], [[-inf, 0]], inf, inf),
        ([[0, inf]], [[0, inf], [0, inf]], inf, inf),
        ([[-1e308, 1e308]], [], 1e308, 1e308),
        ([[0, 2e-320]], [], 1e-320, 1e-320),
        ([[0, 8e-320]], [[0, 6e-320]], 2e-320, 2e-320),
        ([[0.1, 4.3]], [[0.2, 4.2]], 0.1, 0.1),  # The difference of the half lengths rounds up.
    ],
)
def test_worked_examples(a, b, bottleneck, wasserstein):
    for pair in ((a, b), (b, a)):
        found = pl.bottleneck_distance(*pair), pl.wasserstein_distance(*pair)
        assert found == (bottleneck, wasserstein) and set(map(type, found)) == {float}


@given(FINITE, FINITE, st.sampled_from([1, -1]))
def test_against_the_oracle(a, b, sign):
    check(sign * np.array(a), sign * np.array(b))


@given(ANY_ENDS, ANY_ENDS, st.sampled_from([1, -1]))
def test_every_kind_of_infinite_end(a, b, sign):
    a, b = (sign * np.reshape(bars, (-1, 2)) for bars in (a, b))
    check(a, b)
    shifted = (a + np.arange(len(a))[:, None] * 1.5)[::-1]  # It has the same kinds as a.
    check(np.vstack([a, a + 2]), np.vstack([shifted, a]))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_diagrams_of_signals(shape, dtype):
    a, b = make(shape, 400, dtype), make(shape, 340, dtype, seed=1) * dtype(1.1) + dtype(0.1)
    check(pl.diagram(a), pl.diagram(b), [(1, inf), (2, 2), (1, 2), (2, inf)])


def test_one_long_move_is_left_once_the_equal_bars_are_set_aside():
    slope = np.arange(101)[:, None] + [0, 1000]
    assert pl.bottleneck_distance(slope[1:], slope[:-1]) == 1
    assert pl.wasserstein_distance(slope[1:], slope[:-1]) == 100


def test_many_tiny_moves_beside_a_long_one_are_not_taken_for_ties():
    a, b = (make("noise", 4000).reshape(2, -1, 2) + [0, 2]) * 5e-14
    found = pl.wasserstein_distance(np.vstack([a, [[-100, -98]]]), b)
    assert found == pytest.approx(1 + pl.wasserstein_distance(a, b), rel=1e-14, abs=0)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("scale", [1e-318, 1e-305])
def test_subnormal_moves(order, scale):
    a = np.column_stack([np.cos(range(100)), 10 + np.sin(range(100))]) * scale
    expected = naive.wasserstein(a * 2.0**99, (a + 1e-319) * 2.0**99, order) / 2.0**99
    found = pl.wasserstein_distance(a, a + 1e-319, order=order)
    assert found == pytest.approx(expected, rel=1e-4, abs=0)  # Such floats have five digits.


def test_half_lengths_that_round_to_the_smallest_floats():
    a, b = np.array([[[0, 7]], [[2, 5]]]) * 5e-324
    assert pl.bottleneck_distance(a, b) == pl.wasserstein_distance(a, b, order=1e4) == 2 * 5e-324


def test_many_copies_of_one_bar():
    check([[0, 10]] * 70 + [[1, 3]] * 20, [[1, 11]] * 30 + [[0, 10]] * 15 + [[1, 4]] * 50)


STEPS, CLOUDS = np.arange(150.0)[:, None], make("noise", 640).reshape(2, -1, 2)
LONG_PATHS = {
    "slope": (STEPS + [0, 500], STEPS + [0, 500] - 40.3),
    "nested": ((STEPS + 1) * [-1, 1], (STEPS[9:] + 1) * [-1.3, 1.3]),
    "shifted": (CLOUDS[0] + [0, 9], CLOUDS[1] + [0.5, 9.3]),
    "near the diagonal": (np.sort(CLOUDS[0]), 3 * np.sort(CLOUDS[1, 20:])),
    "ties": (np.round(9 * CLOUDS[0]) + [0, 30], np.round(9 * CLOUDS[1]) + [4, 33]),
    "tiny, beside large": tuple(
        np.vstack([1e-9 * (CLOUDS[k] + k) + [0, 1], 1e6 * np.sort(CLOUDS[0]) + [1e-9 * k, 0]])
        for k in (0, 1)
    ),
}


@pytest.mark.parametrize("shape", LONG_PATHS)
def test_shapes_with_long_paths(shape):
    check(*LONG_PATHS[shape], [*NORMS, (60, 2)])


@pytest.mark.parametrize("shape", LONG_PATHS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_matching_has_the_rows_as_they_were_given(shape, sign):
    a, b = LONG_PATHS[shape]
    odd = [[2, 2], [inf, inf], [0, inf], [5, inf], [-inf, 3], [-inf, inf]]
    shuffled = np.random.default_rng(0).permutation
    a, b = np.vstack([a, b[:40], b[:9], odd]), np.vstack([b, np.add(odd, 0.01), [[-inf, -inf]]])
    check(sign * shuffled(a), sign * shuffled(b), [(1, inf), (1, 2), (2, inf)])


def test_the_one_sided_matchings_are_merged_along_a_chain():
    # Each long bar could take either neighbour, and only the ends of the chain may be left out.
    lengths = 30 - np.arange(16)[:, None] * [0, 2]
    chain = lengths - [30, 0]
    for a, b in (
        (chain[::2], chain[1::2]),
        (chain[:-1:2], chain[1:-1:2]),
        (chain[2::2], chain[1::2]),
    ):
        check(a, b, [])


def test_the_form_of_a_matching():
    a, b = [[0, 2], [1, inf], [4, 4], [0, 20]], [[3, 20], [7, 8], [1.25, inf]]
    expected = [[3, 0], [0, -1], [-1, 1], [1, 2], [2, -1]]
    assert_equal(pl.bottleneck_distance(a, b, matching=True), (3, expected))
    assert_equal(pl.wasserstein_distance(a, b, matching=np.True_), (4.75, expected))
    with pytest.raises(TypeError, match="matching must be True or False"):
        pl.bottleneck_distance(a, b, matching="yes")


def test_a_sum_is_rounded_alike_both_ways_and_in_blocks():
    from scipy.spatial.distance import squareform

    a, b = [[0.1, 0.8], [0.5, 0.6]], [[0.5, 0.9], [0.3, 0.7]]
    assert pl.wasserstein_distance(a, b) == pl.wasserstein_distance(b, a)
    halves = [pl.diagrams(make("noise", 600, seed=k).reshape(30, -1).round(1)) for k in (0, 1)]
    blocks = [[pl.pairwise_distances(p, q, metric="wasserstein") for q in halves] for p in halves]
    assert len(squareform(np.block(blocks))) == 60 * 59 // 2


def test_a_bar_whose_move_to_the_diagonal_overflows():
    found = pl.wasserstein_distance([[-1.3e308, 1.7e308]], [[0, 9e307]], order=3, internal_p=2)
    assert found == pytest.approx(np.hypot(1.3e308, 8e307))


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("p", [inf, 2])
def test_a_distance_beyond_the_largest_float_is_infinite(order, p):
    a = [[0, inf]] + [[-1.7e308, 1.7e308]] * 2
    assert pl.wasserstein_distance(a, [[1, inf]], order=order, internal_p=p) == inf


@pytest.mark.parametrize("scale", [1e-150, 1e-20, 1e20, 1e150])
@pytest.mark.parametrize("order", [1, 2, 7, 50, 5000, 1e30])
@pytest.mark.parametrize("p", [inf, 2])
def test_any_scale_with_any_order(scale, order, p):
    a, b = pl.diagrams(make("noise", 120).reshape(2, -1))
    found = pl.wasserstein_distance(a * scale, b * scale, order=order, internal_p=p)
    expected = naive.wasserstein(a, b, order, p) if order < 1e9 else naive.bottleneck(a, b, p)
    assert found == pytest.approx(scale * expected, rel=1e-12, abs=0)
    assert pl.bottleneck_distance(a * scale, b * scale) == naive.bottleneck(a * scale, b * scale)


@pytest.mark.parametrize("bar", [[1e6, 1e6 + 1], [0, 1e6], [-1e6, 1e6]])
def test_tiny_differences_at_a_large_offset(bar):
    check(*(bar + 1e-9 * make("noise", 120).reshape(2, 30, 2)), [*NORMS, (40, inf), (40, 2)])


@given(FINITE, FINITE, FINITE, st.sampled_from([None, *NORMS]))
def test_the_triangle_inequality(a, b, c, norm):
    options = {"metric": "wasserstein", "order": norm[0], "internal_p": norm[1]} if norm else {}
    found = pl.pairwise_distances([a, b, c], **options)
    assert (found[:, None] <= (found[:, :, None] + found) * (1 + 1e-12)).all()


@given(DIGITS, st.booleans(), st.booleans(), st.integers(0, 99))
def test_the_stability_theorem(x, periodic, superlevel, seed):
    change = np.random.default_rng(seed).integers(-6, 7, len(x)) / 4
    a, b, c = pl.diagrams([x, x + change, x + 0.75], periodic=periodic, superlevel=superlevel)
    assert pl.bottleneck_distance(a, b) <= np.abs(change).max()
    assert pl.wasserstein_distance(a, b) <= 2 * np.abs(change).sum()
    assert pl.bottleneck_distance(a, c) == 0.75


@pytest.mark.parametrize("shape", ["noise", "five levels", "rising zigzag"])
def test_a_diagram_is_at_zero_from_itself_in_any_order(shape):
    a = pl.diagram(make(shape, 900) / 3)
    b = np.random.default_rng(0).permutation(np.vstack([a, [[1, 1]]]))
    assert pl.bottleneck_distance(a, b) == 0
    assert not any(pl.wasserstein_distance(a, b, order=q, internal_p=p) for q, p in NORMS)


@pytest.mark.parametrize("shape", ["noise", "five levels"])
def test_the_defaults_are_those_of_gudhi(shape):
    hera = peer("gudhi.hera")
    a, b = pl.diagrams(make(shape, 200).reshape(2, -1) * [[1], [1.5]])
    assert pl.bottleneck_distance(a, b) == pytest.approx(hera.bottleneck_distance(a, b, 0))
    assert pl.wasserstein_distance(a, b) == pytest.approx(hera.wasserstein_distance(a, b), 0.01)


@METRICS
@pytest.mark.parametrize("count", [0, 1, 5, 70])
def test_a_matrix_holds_the_distances_of_the_pairs(metric, count):
    bars = [pl.diagram(make("noise", 3 * (k % 30), "f4", seed=k)) for k in range(count)]
    distance = getattr(pl, f"{metric}_distance")
    expected = np.reshape([distance(a, b) for a in bars for b in bars], (count, count))
    found = pl.pairwise_distances(iter(bars), metric=metric)
    assert found.dtype == float and np.array_equal(found, found.T) and not found.diagonal().any()
    assert_array_equal(found, expected)
    assert_array_equal(pl.pairwise_distances(bars, metric=metric, workers=2), found)
    assert_array_equal(pl.pairwise_distances(bars, bars, metric=metric, workers=-1), expected)
    assert_array_equal(pl.pairwise_distances(bars[:2], bars, metric=metric), expected[:2])
    assert pl.pairwise_distances(bars, [], metric=metric).shape == (count, 0)


def test_any_container_and_layout_serves_and_stays_as_it_is():
    import pandas as pd
    import polars

    a, b = np.array([[3.0, 4], [0, 9], [1, 8]]), [[0, 8]]
    copies = a.astype("u1"), a.astype(">f8"), np.asfortranarray(a), a[::-1], a.astype(object)
    for copy in (
        a,
        *copies,
        pd.DataFrame(a),
        polars.Series(a.tolist()),
        np.ma.array(a),
        list(map(tuple, a)),
    ):
        assert pl.wasserstein_distance(copy, b) == 5
    assert a.tolist() == [[3, 4], [0, 9], [1, 8]]
    assert pl.pairwise_distances(np.stack([a, a + 1]))[0, 1] == 1


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        ([[0, 1], [2, nan]], ValueError, r"others\[1\] has a NaN in row 1"),
        (np.ma.array([[0, 1]], mask=[[0, 1]]), ValueError, r"others\[1\] has a NaN in row 0"),
        (np.ma.array([[0, 1.5]], mask=[[0, 1]]), ValueError, r"others\[1\] has a NaN in row 0"),
        ([[2, 1]], ValueError, r"diagrams\[0\] has bars that run up, and others\[1\] has .* down"),
        ([[0, 1], [3, 2]], ValueError, r"others\[1\] has both .* indices from pairs"),
        (pl.extended_diagram([0, 2, 1, 3]), ValueError, r"parts .* others\[1\].ordinary"),
        ([0, 1], ValueError, r"others\[1\] must have shape \(k, 2\)"),
        ([[0, 1, 2]], ValueError, r"others\[1\] must have shape"),
        (None, ValueError, r"others\[1\] must have shape"),
        ([[0, 1], [2]], ValueError, r"others\[1\] has no regular shape"),
        ([[0, 1j]], TypeError, r"others\[1\].* real numbers"),
        ([[0, 2**60 + 1]], ValueError, r"cannot hold others\[1\]"),
    ],
)
def test_a_bad_diagram_is_named(bad, error, message):
    with pytest.raises(error, match=message):
        pl.pairwise_distances([[[0, 1]]], [[], bad])


def columns_of(rows, item="float64", bar=None):
    import pandas as pd
    import polars
    import pyarrow as pa

    column = pa.array([[[0, 1]], *rows], pa.list_(pa.list_(pa.type_for_alias(item), bar or -1)))[1:]
    chunks = pa.chunked_array([column[:1], column[1:]])
    return column, chunks, polars.Series(column), pd.Series(pd.arrays.ArrowExtensionArray(chunks))


@pytest.mark.parametrize("item", ["float64", "float32", "int16"])
@pytest.mark.parametrize("bar", [None, 2])
def test_a_column_of_diagrams_is_read_without_a_loop(item, bar, monkeypatch):
    rows = [[[0, 9], [1, 3]], [], [[2, 2], [4, 8], [0, 7]]]
    expected = pl.pairwise_distances(rows, metric="wasserstein")
    monkeypatch.setattr(reading, "_as_floats", None)
    for column in columns_of(rows, item, bar):
        assert_array_equal(pl.pairwise_distances(column, metric="wasserstein"), expected)
        assert_array_equal(
            pl.pairwise_distances(column[1:], column, metric="wasserstein"), expected[1:]
        )
        assert pl.pairwise_distances(column[:0], column).shape == (0, 3)


@pytest.mark.parametrize(
    ("bad", "item", "message"),
    [
        (None, "float64", "is missing, since it is a null row"),
        ([[0, None]], "int64", r"(has a NaN in row 0|\.flat\[1\] is None)"),
        ([[0, 1], [0, nan]], "float64", "has a NaN in row 1"),
        ([[0, 1, 2], [3]], "float64", "has no regular shape"),
        ([[0, 2**60 + 1]], "int64", r"\.flat\[1\]"),
        ([[3, 1]], "float64", "has bars that run down"),
    ],
)
def test_a_bad_diagram_in_a_column_is_named(bad, item, message):
    for column in columns_of([[[0, 1]], bad], item):
        with pytest.raises((TypeError, ValueError), match=rf"others\[1\] ?{message}"):
            pl.pairwise_distances([], column)


def test_a_column_of_other_things_than_bars_is_refused():
    import polars

    with pytest.raises(TypeError, match=r"diagrams must hold real numbers"):
        pl.pairwise_distances(polars.Series([[["0", "1"]]]))
    with pytest.raises(ValueError, match=r"diagrams\[0\] must have shape"):
        pl.pairwise_distances(polars.Series([[0.0, 1]]))
    pairs_of_pairs = polars.List(polars.List(polars.Array(polars.Float64, 2)))
    with pytest.raises(TypeError, match="too many axes"):
        pl.pairwise_distances(polars.Series([[[[0.0, 1], [2, 3]]]], dtype=pairs_of_pairs))


def test_units_must_agree():
    from astropy.units import km, m

    assert pl.bottleneck_distance([[0, 4]] * m, [[0, 5]] * m) == 1
    with pytest.raises(ValueError, match="units differ.* km for b"):
        pl.bottleneck_distance([[0, 4]] * m, [[0, 5]] * km)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        *(({"order": bad}, ValueError, "order must") for bad in (0.5, inf, nan, 10**400)),
        ({"order": inf}, ValueError, "bottleneck_distance"),
        ({"order": "2"}, TypeError, "order must"),
        ({"internal_p": 1}, ValueError, "internal_p must be 2 or inf"),
        ({"metric": "sliced"}, ValueError, "metric must"),
        ({"metric": "bottleneck", "order": 2}, ValueError, "only with metric='wasserstein'"),
        ({"metric": "bottleneck", "internal_p": 2}, ValueError, "only with metric='wasserstein'"),
        ({"workers": 0}, ValueError, "workers must"),
        ({"others": 3}, TypeError, "others must be a list of diagrams"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        pl.pairwise_distances([], **{"metric": "wasserstein"} | options)


@given(DIGITS, DIGITS, st.integers(1, 9))
def test_how_far_min_persistence_changes_a_distance(x, y, t):
    whole, cut = pl.diagrams([x, y]), pl.diagrams([x, y], min_persistence=t)
    dropped = sum(map(len, whole)) - sum(map(len, cut))
    assert abs(pl.bottleneck_distance(*whole) - pl.bottleneck_distance(*cut)) <= t / 2
    assert abs(pl.wasserstein_distance(*whole) - pl.wasserstein_distance(*cut)) <= dropped * t / 2
