"""Which route a pair takes, diagrams beyond the oracle, threads and Ctrl-C."""

import signal
import sys
import threading
import tracemalloc

import naive_distances as naive
import numpy as np
import pytest
from helpers import make
from numba import njit
from numpy.testing import assert_array_equal
from tqdm import tqdm

import persistence_line as pl
from persistence_line._distances import matrix, wasserstein_tree
from persistence_line._distances.bars import Bars
from persistence_line._distances.memory import laid_out
from persistence_line._distances.wasserstein import Memory, Trees
from persistence_line._engine import threads

inf = np.inf
METRICS = pytest.mark.parametrize("metric", ["bottleneck", "wasserstein"])


def finite_diagrams(*signals):
    return pl.diagrams(signals, essential=False)


def crowds(bars):
    a, b = make("noise", 4 * bars).reshape(2, -1, 2)
    return a + [0, 9], b + [0.5, 9.3]


def noise(n, seed):
    return np.random.default_rng(seed).normal(size=n)


def tone(n, fading):
    return np.sin(0.61 * np.arange(n)) * np.exp(-fading * np.arange(n) / n)


def nearly_equal_tones(n):
    phases = 2 * np.pi * np.arange(n) / 200
    return finite_diagrams(*(np.sin(f * phases + 0.3) + 1e-4 * noise(n, 0) for f in (50, 50.002)))


LARGE = {
    "louder": lambda: finite_diagrams(noise(6000, 0), 1.2 * noise(7000, 1)),
    "ties": lambda: finite_diagrams(
        np.round(5 * noise(6000, 0)), np.round(6 * noise(6000, 1)) + 0.5
    ),
    "fading": lambda: finite_diagrams(tone(20_000, 1), tone(20_000, 1.5)),
    "nearly equal tones": lambda: nearly_equal_tones(12_000),  # Its searches take plain steps.
    "crowds": lambda: crowds(2000),
    "far from 0": lambda: [bars + 1e9 for bars in crowds(2000)],
    "wide": lambda: [np.vstack([bars, bars[:900] + 1e7]) for bars in crowds(1100)],
}


@pytest.fixture
def fills(monkeypatch):
    """The arguments of each call of the kernel, by their names."""
    calls, fill = [], matrix._fill
    names = fill.py_func.__code__.co_varnames

    def spy(*job):
        calls.append(dict(zip(names, job, strict=False)))
        return fill(*job)

    monkeypatch.setattr(matrix, "_fill", spy)
    return calls


@METRICS
def test_only_the_hard_pairs_take_the_route_with_a_tree(metric, fills, monkeypatch):
    small = pl.diagrams(make("noise", 3000).reshape(10, -1), essential=False)
    pl.pairwise_distances(small, metric=metric)
    assert [call["tree_memory"] for call in fills] == [None]
    found = pl.pairwise_distances([*crowds(2000), *small], metric=metric)
    assert [call["tree_memory"] is None for call in fills[1:]] == [True, False]
    assert found[0, 1] == getattr(pl, f"{metric}_distance")(*crowds(2000)[::-1])
    assert_array_equal(
        pl.pairwise_distances([*crowds(2000), *small], metric=metric, workers=2), found
    )
    monkeypatch.setattr(matrix, "_BUDGET", 10**15)
    fills.clear()
    assert pl.pairwise_distances([*crowds(2000), *small], metric=metric) == pytest.approx(
        found, 1e-13
    )
    assert len(fills) == 1


def test_the_plain_route_gives_up_within_a_pass_too(fills):
    pl.wasserstein_distance(*crowds(1000))  # One step for each bar would be within the budget.
    assert len(fills) == 2


@pytest.mark.parametrize("shape", LARGE)
def test_both_routes_give_one_bottleneck_distance(shape, monkeypatch):
    a, b = LARGE[shape]()
    monkeypatch.setattr(matrix, "_BUDGET", 10**15)
    expected = pl.bottleneck_distance(a, b)
    monkeypatch.setattr(matrix, "_BUDGET", -(10**15))
    found, matching = pl.bottleneck_distance(a, b, matching=True)
    assert found == expected == naive.lengths_of(a, b, matching).max()


@njit
def proof_in(memory, tree_memory, sizes):
    """The birth, death and potential of each bar of the two last samples, which are all bars."""
    potentials = laid_out(Memory, memory).potentials
    trees = laid_out(Trees, tree_memory).wasserstein
    a, b = trees.sample_of_a, trees.sample_of_b
    of_a = [(a.births[i], a.deaths[i], potentials.of_a[i]) for i in range(sizes[0])]
    of_b = [(b.births[j], b.deaths[j], potentials.of_b[j]) for j in range(sizes[1])]
    return np.array(of_a), np.array(of_b)


@pytest.mark.parametrize("shape", LARGE)
@pytest.mark.parametrize(
    ("order", "p"), [(1, inf), (1, 2), (2, inf), (2, 2), (3, inf), (3, 2), (4, inf)]
)
def test_the_potentials_prove_that_no_matching_costs_less(shape, order, p, fills, monkeypatch):
    monkeypatch.setattr(matrix, "_BUDGET", -(10**15))
    given = LARGE[shape]()
    found, matching = pl.wasserstein_distance(*given, order=order, internal_p=p, matching=True)
    cost = np.sum(naive.lengths_of(*given, matching, p) ** order)
    assert cost == pytest.approx(found**order, rel=1e-12)

    sizes = tuple(sorted(map(len, given)))
    a, b = proof_in(fills[-1]["memory"], fills[-1]["tree_memory"], sizes)
    in_order = [sorted(map(tuple, bars[:, :2])) for bars in (a, b, *given)]
    assert sorted(in_order[:2]) == sorted(in_order[2:])
    # The potentials have the kernel's own unit. Scaled so that they add up to the cost, they must
    # still keep both rules.
    scale = cost / (a[:, 2].sum() + b[:, 2].sum())
    of_a, of_b = scale * a[:, 2], scale * b[:, 2]
    costs = naive.moves(a[:, :2], b[:, :2], p) ** order
    slack = 1e-11 * max(abs(of_a).max(), abs(of_b).max())
    assert (of_a[:, None] + of_b <= costs[: len(a), : len(b)] + slack).all()
    assert (of_a <= costs[: len(a), -1] + slack).all()
    assert (of_b <= costs[-1, : len(b)] + slack).all()


@pytest.mark.parametrize("seed", range(4))
def test_potentials_far_above_the_costs_of_a_high_order_hide_no_path(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    a, b = finite_diagrams(*rng.normal(size=1500) + 0.1 * rng.normal(size=(2, 1500)))
    monkeypatch.setattr(matrix, "_BUDGET", 10**15)
    expected = pl.wasserstein_distance(a, b, order=40)
    monkeypatch.setattr(matrix, "_BUDGET", -(10**15))
    assert pl.wasserstein_distance(a, b, order=40) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("kinds", [2, 3, 4, 8])
@pytest.mark.parametrize("stride", [2, 4, 16])
def test_a_sample_draws_each_kind_of_bar_that_takes_turns(kinds, stride, monkeypatch):
    # The kernel runs as plain Python, and notes what it would copy.
    rows = []
    monkeypatch.setattr(wasserstein_tree, "copy_bar", lambda *job: rows.append(job[-1]))
    monkeypatch.setattr(wasserstein_tree, "part_of", lambda *_: None)
    wasserstein_tree._sample.py_func(Bars(None, None, None, size=6000), stride, None)
    drawn = np.array(rows)
    assert_array_equal(drawn // stride, np.arange(6000 // stride))
    assert np.bincount(drawn % kinds) == pytest.approx([len(drawn) / kinds] * kinds, abs=8)


@METRICS
@pytest.mark.parametrize(("rows", "pairs"), [(None, 66), (1, 11)])
@pytest.mark.parametrize("workers", [1, 2])
def test_the_progress_bar_waits_for_the_tree(metric, rows, pairs, workers, monkeypatch, capsys):
    small = pl.diagrams(make("noise", 3000).reshape(10, -1), essential=False)
    diagrams = [*crowds(2000), *small]
    given = [diagrams] if rows is None else [diagrams[:rows], diagrams[rows:]]
    expected = pl.pairwise_distances(*given, metric=metric)
    assert capsys.readouterr().err == ""

    shown, is_shown, fill, update = [], threading.Event(), matrix._fill, tqdm.update

    def update_and_tell(bar, more):
        update(bar, more)
        shown.append(bar.n)
        is_shown.set()

    def fill_after_an_update(*job):
        if job[5] is not None and not before_the_tree:  # It is the turn of the tree.
            for _ in range(2):
                is_shown.clear()
                assert is_shown.wait(60)
            before_the_tree.append(shown[-1])
        return fill(*job)

    before_the_tree = []
    monkeypatch.setattr(tqdm, "update", update_and_tell)
    monkeypatch.setattr(matrix, "_fill", fill_after_an_update)
    found = pl.pairwise_distances(*given, metric=metric, workers=workers, progress=True)
    assert_array_equal(found, expected)
    assert 0 < before_the_tree[0] < shown[-1] == pairs
    assert f"{pairs}/{pairs}" in capsys.readouterr().err


def test_the_progress_bar_of_a_quick_matrix_and_without_tqdm(monkeypatch, capsys):
    pl.pairwise_distances([[[0, 1]], [[0, inf]], []], progress=True)
    assert "3/3" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"progress=True needs tqdm.*\[progress\]"):
        pl.pairwise_distances([], progress=True)


def test_each_worker_gets_memory_of_its_own(fills, monkeypatch):
    monkeypatch.setattr(threads, "thread_count", min)
    pl.pairwise_distances(pl.diagrams(make("noise", 9000).reshape(9, -1)), workers=3)
    assert len({id(call["memory"]) for call in fills}) == 3


def test_only_the_wasserstein_distance_limits_the_bars_and_memory_is_linear():
    many = np.tile([0.0, 1], (1_000_001, 1))
    with pytest.raises(ValueError, match="b has 1,000,001 bars.* min_persistence or top"):
        pl.wasserstein_distance([], many)
    assert pl.bottleneck_distance([], many) == 0.5
    tracemalloc.start()
    assert pl.wasserstein_distance(many[:500], many[1:]) == 999_500 / 2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * many.nbytes


@METRICS
@pytest.mark.parametrize(("count", "bars", "workers"), [(2, 90_000, 1), (1500, 900, 2)])
@pytest.mark.parametrize("budget", [10**15, -(10**15)], ids=["plain", "tree"])
def test_ctrl_c_stops_a_long_call(metric, count, bars, workers, budget, monkeypatch):
    fill, results = matrix._fill, []
    ctrl_c = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    once = iter([ctrl_c.start])

    def fill_until_ctrl_c(*job):
        *_, tree_memory, _, _, out, _ = job
        if budget > 0 or tree_memory is not None:
            next(once, int)()
            results.append(out)
        return fill(*job)

    monkeypatch.setattr(matrix, "_BUDGET", budget)
    getattr(pl, f"{metric}_distance")([[0, 4]], [[1, 4]])  # This compiles the kernels.
    monkeypatch.setattr(matrix, "_fill", fill_until_ctrl_c)
    rng = np.random.default_rng(0)
    diagrams = [rng.random((bars, 2)) + [k / count, 9 + 0.6 * k / count] for k in range(count)]
    options = {"order": 2} if metric == "wasserstein" else {}
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            pl.pairwise_distances(diagrams, metric=metric, workers=workers, **options)
    finally:
        signal.signal(signal.SIGINT, handler)
    for thread in threading.enumerate():
        if thread.name.startswith("persistence_line"):
            thread.join(120)
            assert not thread.is_alive()
    assert results[-1][-2, -1] <= 0  # The last pair was not finished.


def test_no_further_pair_is_started_after_ctrl_c(monkeypatch):
    fill = matrix._fill

    def fill_after_ctrl_c(*job):
        *_, shared, _, _ = job
        shared[matrix._STOP] = 1
        assert job[5] is None, "the route with a tree would have to be compiled"
        fill(*job)
        return True

    monkeypatch.setattr(matrix, "_fill", fill_after_ctrl_c)
    assert not pl.pairwise_distances([[[0, inf]], [[1, inf]]]).any()


def test_a_large_pair_needs_no_thread_if_none_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    a = pl.diagram(make("noise", 3000))
    assert pl.bottleneck_distance(a, a - 2) == pytest.approx(2)
