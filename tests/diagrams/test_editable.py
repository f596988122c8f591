import copy
import math
import pickle
import tracemalloc
from collections import Counter
from functools import partial

import numpy as np
import oracle
import pytest
from helpers import LEVELS, SHAPES, THRESHOLDS, assert_same_rows, is_interrupted, make
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._diagrams import editable


@pytest.fixture
def small_nodes(monkeypatch):
    """A few hundred samples then make a tree of three or four levels."""
    monkeypatch.setattr(editable, "_MOST_SAMPLES", 6)
    monkeypatch.setattr(editable, "_MOST_CHILDREN", 5)


def tally(bars):
    return Counter(map(tuple, bars.tolist()))


def assert_balanced(signal):
    most_samples, most_children = editable._MOST_SAMPLES, editable._MOST_CHILDREN
    root, *others = editable._all_nodes(signal._root)
    assert len(root.children) != 1
    for node in others:
        assert len(node.samples) >= most_samples / 4 or len(node.children) >= most_children / 4
    for node in [root, *others]:
        assert len(node.samples) <= most_samples
        assert len(node.children) <= most_children
        assert all(child.height == node.height - 1 for child in node.children)


def checked_edit(signal, x, start, stop, values, diagram=oracle.diagram, **options):
    """Edit `signal`, whose samples are `x`, and compare with recomputing. Return the new `x`."""
    edited = np.concatenate([x[:start], values, x[stop:]])
    before, after = tally(diagram(x, **options)), tally(diagram(edited, **options))
    removed, added = signal.replace(start, stop, values)
    assert removed.shape[1:] == added.shape[1:] == (2,)
    assert (tally(removed), tally(added)) == (before - after, after - before)
    return edited


SAMPLES = st.one_of(
    st.lists(LEVELS, max_size=8).map(np.array),
    st.builds(make, st.sampled_from(list(SHAPES)), st.integers(0, 200), seed=st.integers(0, 9)),
)
NUMBERS = st.integers(0, 1000)


class Edits(RuleBasedStateMachine):
    """Signals that share nodes, each with its samples in a plain array."""

    @initialize(x=SAMPLES, superlevel=st.booleans(), threshold=THRESHOLDS)
    def build(self, x, superlevel, threshold):
        self.options = {"superlevel": superlevel, "min_persistence": threshold}
        self.signal, self.x, self.earlier = pl.EditableSignal(x, **self.options), x, []

    def move_on(self, signal, x):
        self.earlier = [*self.earlier[-2:], (self.signal, self.x)]
        self.signal, self.x = signal, x

    @rule(start=NUMBERS, length=st.one_of(st.integers(0, 3), NUMBERS), values=SAMPLES)
    def replace(self, start, length, values):
        start %= len(self.x) + 1
        stop = min(start + length, len(self.x))
        self.x = checked_edit(self.signal, self.x, start, stop, values, **self.options)

    @rule(places=st.lists(st.tuples(NUMBERS, st.integers(0, 1), st.lists(LEVELS, max_size=2))))
    def make_small_edits(self, places):
        for start, length, values in places:
            self.replace(start, length, np.array(values))

    @rule(start=st.none() | st.integers(-99, 99), stop=st.none() | st.integers(-99, 300))
    def cut(self, start, stop):
        self.move_on(self.signal[start:stop], self.x[start:stop])

    @rule(x=SAMPLES, which=NUMBERS, at_the_end=st.booleans())
    def glue(self, x, which, at_the_end):
        others = [(pl.EditableSignal(x, **self.options), x), (self.signal, self.x), *self.earlier]
        parts = [(self.signal, self.x), others[which % len(others)]]
        (left, x), (right, y) = parts if at_the_end else parts[::-1]
        if len(x) + len(y) < 600:
            self.move_on(left.followed_by(right), np.concatenate([x, y]))

    @rule(values=SAMPLES)
    def fail(self, values):
        with pytest.raises(ValueError, match=f"values has a missing .* index {len(values)}$"):
            self.signal.replace(0, len(self.x), np.append(values, np.nan))

    @rule()
    def pickle(self):
        self.move_on(pickle.loads(pickle.dumps(self.signal)), self.x)

    @invariant()
    def agrees_with_recomputing(self):
        assert_balanced(self.signal)
        assert len(self.signal) == len(self.x)
        bars, expected = self.signal.diagram(), oracle.diagram(self.x, **self.options)
        assert_same_rows(bars, expected)
        if len(self.x):
            assert bars[-1, 0] == (max if self.options["superlevel"] else min)(self.x)
            assert math.isinf(bars[-1, 1])
        for signal, x in [(self.signal, self.x), *self.earlier]:
            assert_array_equal(np.asarray(signal), x)


def test_any_sequence_of_edits(small_nodes):
    run_state_machine_as_test(Edits, settings=settings(max_examples=30, stateful_step_count=15))


def test_every_stretch_can_be_cut_out_or_deleted(small_nodes):
    x = make("five levels", 37)
    signal = pl.EditableSignal(x)
    for start in range(len(x) + 1):
        for stop in range(start, len(x) + 1):
            stretch, rest = signal[start:stop], signal[:]
            assert_same_rows(stretch.diagram(), oracle.diagram(x[start:stop]))
            assert_array_equal(rest, x)
            edited = checked_edit(rest, x, start, stop, [])
            assert_array_equal(rest, edited)
            assert_balanced(stretch)
            assert_balanced(rest)


@pytest.mark.parametrize("shape", ["five levels", "walk", "beats", "smooth"])
@pytest.mark.parametrize("options", [{}, {"superlevel": True, "min_persistence": 1.5}])
def test_nodes_of_the_real_size(shape, options):
    rng, x = np.random.default_rng(0), make(shape, 70_000)
    signal = pl.EditableSignal(x, **options)
    assert signal._root.height == 2
    for old, new in [(1, 1), (0, 3000), (40_000, 2)]:
        start = rng.integers(len(x) - old)
        x = checked_edit(signal, x, start, start + old, rng.choice(x, new), pl.diagram, **options)
    assert_same_rows(signal.diagram(), pl.diagram(x, **options))
    assert_balanced(signal)


def test_one_sample_can_change_every_bar_of_a_narrowing_zigzag():
    x = np.append(make("narrowing", 10_000), 10**6)
    signal = pl.EditableSignal(x)
    removed, added = signal.replace(10_000, 10_001, [-(10**6)])
    assert_same_rows(removed, pl.diagram(x))
    assert_same_rows(added, pl.diagram(np.append(x[:-1], -(10**6))))


def test_the_two_zeros_are_one_value():
    x = np.arange(40.0) * (np.arange(40) % 2)
    removed, added = pl.EditableSignal(x).replace(0, 40, np.where(x, x, -0.0))
    assert removed.shape == added.shape == (0, 2)


GROWTH = {
    "append": lambda signal, x: (signal.replace(len(signal), len(signal), x), signal)[1],
    "prepend": lambda signal, x: (signal.replace(0, 0, x), signal)[1],
    "glue after": lambda signal, x: signal.followed_by(pl.EditableSignal(x)),
    "glue before": lambda signal, x: pl.EditableSignal(x).followed_by(signal),
}


@pytest.mark.parametrize("way", GROWTH)
@pytest.mark.parametrize("steps", [400, pytest.param(100_000, marks=pytest.mark.slow)])
def test_it_stays_balanced_as_it_grows_at_one_end(small_nodes, way, steps):
    x, signal = make("noise", steps), pl.EditableSignal([])
    for i in range(steps):
        signal = GROWTH[way](signal, x[i : i + 1])
    x = x if way in ("append", "glue after") else x[::-1]
    assert_balanced(signal)
    assert 2 < signal._root.height < math.log2(steps)
    assert_array_equal(signal, x)
    assert_same_rows(signal.diagram(), pl.diagram(x))


def test_the_work_is_logarithmic(small_nodes, monkeypatch):
    rng, signal = np.random.default_rng(0), pl.EditableSignal(make("noise", 5000))
    levels, reduced, calls = signal._root.height + 1, editable._reduced, []
    monkeypatch.setattr(editable, "_reduced", lambda *a: calls.append(a) or reduced(*a))
    for start, stop in np.sort(rng.integers(0, 5000, (30, 2))):
        calls.clear()
        signal[start:stop].followed_by(signal).replace(start, stop, [0.5])
        assert 0 < len(calls) <= 4 * 3 * levels  # two cuts, a glue and an edit
    calls.clear()
    signal.followed_by(signal)
    assert 0 < len(calls) < levels - 1


def test_an_edit_that_keeps_the_residue_of_its_leaf_compares_only_that_leaf():
    old = pl.EditableSignal(make("noise", 100_000))
    for values in ([0.5], [0.5, 0.5], []):
        new = old[:]
        new.replace(51_000, 51_001, values)
        assert new._root.bars is old._root.bars
        assert (len(new), new[-1]) == (len(old) - 1 + len(values), old[-1])
        for bars in editable._unshared_bars(old._root, new._root):
            assert 0 < sum(map(len, bars)) < editable._MOST_SAMPLES / 2


def test_an_interrupt_at_any_line_changes_nothing(small_nodes):
    x = make("five levels", 40)
    signal, line = pl.EditableSignal(x), 0
    edited = signal[:]
    edited.replace(3, 20, [9, -1, 7])  # An interrupt should not hit the compiler.
    while is_interrupted(partial(signal.replace, 3, 20, [9, -1, 7]), line):
        assert_array_equal(signal, x)
        assert_same_rows(signal.diagram(), pl.diagram(x))
        line += 1
    assert line > 300
    assert_array_equal(signal, edited)
    assert_same_rows(signal.diagram(), pl.diagram(np.r_[x[:3], 9, -1, 7, x[20:]]))


@pytest.mark.parametrize(("shape", "most"), [("noise", 2), ("sawtooth", 2.2), ("narrowing", 4.2)])
def test_memory(shape, most):
    x = make(shape, 300_000)
    pl.EditableSignal(x)
    tracemalloc.start()
    try:
        signal = pl.EditableSignal(x)
        assert x.nbytes < tracemalloc.get_traced_memory()[0] < most * x.nbytes
        signal = signal[:5000]
        assert tracemalloc.get_traced_memory()[0] < x.nbytes / 10
    finally:
        tracemalloc.stop()


def test_no_array_is_shared_with_the_user():
    x = np.array([0.0, 4, 2, 5, 1])
    signal, values = pl.EditableSignal(x), np.array([3.0])
    for array in (*signal.replace(2, 3, values), x, values, np.asarray(signal), signal.diagram()):
        array[:] = 9
    assert np.asarray(signal).tolist() == [0, 4, 3, 5, 1]
    assert signal.diagram().tolist() == [[3, 4], [1, 5], [0, np.inf]]


@pytest.mark.parametrize("superlevel", [False, True])
def test_it_reads_like_a_sequence(small_nodes, superlevel):
    x = make("noise", 100, np.float32)
    signal = pl.EditableSignal(x, superlevel=superlevel)
    assert list(signal) == [signal[i] for i in np.arange(-100, 0)] == x.tolist()
    assert np.asarray(signal).dtype == signal.diagram().dtype == np.float64
    assert np.asarray(signal, np.float32).dtype == np.float32
    assert_array_equal(pl.pairs(signal), pl.pairs(x))
    assert len(signal[70:20]) == len(signal[100:]) == len(signal[:0]) == 0


def test_what_is_glued_on_takes_the_options_of_the_first():
    x, y = make("five levels", 50), make("five levels", 50, seed=1)
    options = {"superlevel": True, "min_persistence": 1}
    signal, expected = pl.EditableSignal(x, **options), pl.diagram(np.r_[x, y], **options)
    for other in (
        y.tolist(),
        pl.EditableSignal(y, superlevel=True, min_persistence=3),
        pl.EditableSignal(y, min_persistence=1),
    ):
        assert_same_rows(signal.followed_by(other).diagram(), expected)


def test_a_pickle_holds_the_samples_and_no_nodes():
    x = make("noise", 10_000)
    signal = pl.EditableSignal(x)
    assert x.nbytes < len(pickle.dumps(signal)) < x.nbytes + 500
    assert b"Node" not in pickle.dumps(signal)
    for twin in (copy.copy(signal), copy.deepcopy(signal)):
        twin.replace(0, 5, [])
        assert_array_equal(signal, x)


def test_bad_input_changes_nothing():
    signal = pl.EditableSignal([0, 4, 2])
    for error, message, call in (
        (IndexError, "stop <= 3; got 2 and 4", lambda: signal.replace(2, 4, [])),
        (IndexError, "got 2 and 1", lambda: signal.replace(2, 1, [])),
        (IndexError, "got -1 and 3", lambda: signal.replace(-1, 3, [])),
        (TypeError, "start must be an integer", lambda: signal.replace(1.0, 2, [])),
        (TypeError, "stop must be an integer", lambda: signal.replace(1, None, [])),
        (ValueError, "values must be one-dimensional", lambda: signal.replace(1, 2, 7)),
        (TypeError, "values must hold real numbers", lambda: signal.replace(1, 2, [1j])),
        (ValueError, "cannot hold values", lambda: signal.replace(1, 2, [2**53 + 1])),
        (ValueError, "other has a missing", lambda: signal.followed_by(np.ma.masked_all(2))),
        (IndexError, "index -4 is out of range", lambda: signal[-4]),
        (TypeError, "must be an integer", lambda: signal[[0, 1]]),
        (ValueError, "must have the step 1", lambda: signal[::-1]),
        (ValueError, "without a copy", lambda: signal.__array__(copy=False)),
        (ValueError, "x has a missing .* index 1$", lambda: pl.EditableSignal([0, np.nan])),
        (ValueError, "min_persistence", lambda: pl.EditableSignal([], min_persistence=-1)),
        (TypeError, "superlevel", lambda: pl.EditableSignal([], superlevel="yes")),
    ):
        with pytest.raises(error, match=message):
            call()
    assert np.asarray(signal).tolist() == [0, 4, 2]
