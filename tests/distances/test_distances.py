import itertools
import signal
import threading
import tracemalloc

import naive_distances as naive
import numpy as np
import pytest
from helpers import SHAPES, make, peer, signals
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import persistence_line as pl
from persistence_line._distances import matrix
from persistence_line._engine import threads

inf, nan = np.inf, np.nan
NORMS = list(itertools.product([1, 2, 1.5, 3], [inf, 2]))
METRICS = pytest.mark.parametrize("metric", ["bottleneck", "wasserstein"])


def diagrams_of(ends, most=9):
    return st.lists(st.tuples(ends, ends).map(sorted), max_size=most)


FINITE = diagrams_of(st.integers(0, 6)) | diagrams_of(st.integers(-50, 50).map(lambda k: k / 7), 40)
DIGITS = signals(st.integers(0, 9)).filter(len)
ANY_ENDS = diagrams_of(st.sampled_from([-inf, 0, 1, 2.5, 7, inf]), 4)


def check(a, b, norms=NORMS):
    assert pl.bottleneck_distance(a, b) == naive.bottleneck(a, b)
    for order, p in norms:
        found = pl.wasserstein_distance(a, b, order=order, internal_p=p)
        assert found == pytest.approx(naive.wasserstein(a, b, order, p), rel=1e-12, abs=0)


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
def test_shapes_whose_long_paths_make_the_search_start_again(shape):
    check(*LONG_PATHS[shape], [*NORMS, (60, 2)])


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
    assert_allclose(found, expected, rtol=1e-13)
    assert_array_equal(pl.pairwise_distances(bars, metric=metric, workers=2), found)
    assert_array_equal(pl.pairwise_distances(bars, bars, metric=metric, workers=-1), expected)
    assert_array_equal(pl.pairwise_distances(bars[:2], bars, metric=metric), expected[:2])
    assert pl.pairwise_distances(bars, [], metric=metric).shape == (count, 0)


def test_each_worker_gets_memory_of_its_own(monkeypatch):
    calls, fill = [], matrix._fill
    monkeypatch.setattr(threads, "thread_count", min)
    monkeypatch.setattr(matrix, "_fill", lambda *job: calls.append(job[3]) or fill(*job))
    pl.pairwise_distances(pl.diagrams(make("noise", 9000).reshape(9, -1)), workers=3)
    assert len(set(map(id, calls))) == 3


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


def test_only_the_wasserstein_distance_limits_the_bars_and_memory_is_linear():
    many = np.tile([0.0, 1], (100_001, 1))
    with pytest.raises(ValueError, match="b has 100,001 bars.* min_persistence or top"):
        pl.wasserstein_distance([], many)
    assert pl.bottleneck_distance([], many) == 0.5
    tracemalloc.start()
    assert pl.wasserstein_distance(many[:500], many[1:]) == 99_500 / 2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * many.nbytes


@METRICS
@pytest.mark.parametrize(("count", "bars", "workers"), [(2, 90_000, 1), (1500, 900, 2)])
def test_ctrl_c_stops_a_call_that_would_take_hours(metric, count, bars, workers, monkeypatch):
    slope, fill = np.arange(bars)[:, None] + [0, 9.0 * bars], matrix._fill
    pl.bottleneck_distance([], [])
    ctrl_c = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    once = iter([ctrl_c.start])
    monkeypatch.setattr(matrix, "_fill", lambda *job: next(once, int)() or fill(*job))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            diagrams = [slope - k * (bars / 4 + 0.3) / count for k in range(count)]
            pl.pairwise_distances(diagrams, metric=metric, workers=workers)
    finally:
        signal.signal(signal.SIGINT, handler)
    for thread in threading.enumerate():
        if thread.name.startswith("persistence_line"):
            thread.join(120)
            assert not thread.is_alive()


def test_no_further_pair_is_started_after_ctrl_c(monkeypatch):
    fill = matrix._fill

    def fill_after_ctrl_c(bars, offsets, norms, memory, shared, out):
        shared[0] = 1  # the flag to stop
        fill(bars, offsets, norms, memory, shared, out)

    monkeypatch.setattr(matrix, "_fill", fill_after_ctrl_c)
    assert not pl.pairwise_distances([[[0, inf]], [[1, inf]]]).any()


def test_a_large_pair_needs_no_thread_if_none_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    a = pl.diagram(make("noise", 3000))
    assert pl.bottleneck_distance(a, a - 2) == pytest.approx(2)


@given(DIGITS, DIGITS, st.integers(1, 9))
def test_how_far_min_persistence_changes_a_distance(x, y, t):
    whole, cut = pl.diagrams([x, y]), pl.diagrams([x, y], min_persistence=t)
    dropped = sum(map(len, whole)) - sum(map(len, cut))
    assert abs(pl.bottleneck_distance(*whole) - pl.bottleneck_distance(*cut)) <= t / 2
    assert abs(pl.wasserstein_distance(*whole) - pl.wasserstein_distance(*cut)) <= dropped * t / 2
