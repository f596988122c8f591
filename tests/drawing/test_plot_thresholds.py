import re
import tracemalloc

import numpy as np
import pytest
from drawn import names, notes, points
from helpers import make, peer, with_gaps
from matplotlib.cbook import get_sample_data
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import persistence_line as pl
from persistence_line import plot

# The exception is for Matplotlib 3.7, which calls pyparsing by its old names.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*deprecated - use")

MEMBRANE = np.fromfile(get_sample_data("membrane.dat", asfileobj=False), "<f4")
NOISE = np.random.default_rng(0).standard_normal(600)
PULSES = np.tile([0] * 7 + [1, 3, 1] + [0] * 6 + [2, 7, 2, 0, 0, 0], 3)
SIGNALS = {
    "membrane": MEMBRANE,
    "noise": NOISE,
    "gaps": with_gaps(NOISE, 0.1),
    "ties": make("five levels", 500, np.uint8),
    "clean pulses": PULSES,
    "infinite": [0, np.inf, 0, 2, 1, 3, -np.inf, 1, -np.inf],
    "only infinite": [0, np.inf, 0],
    "one peak": [0, 1e-30, 0],
    "noisy ramp": np.arange(600) + NOISE / 100,
    "constant": np.ones(50),
    "empty": [],
}


def draw(x, size=None, **options):
    ax = plot.thresholds(x, ax=Figure(size, layout="constrained").subplots(), **options)
    ax.figure.draw_without_rendering()
    return ax


def count(x, threshold, **options):
    return np.isfinite(pl.find_peaks(x, min_persistence=threshold, **options).prominences).sum()


def assert_marks_are_true(ax, x, bin_width=0, **options):
    marked = []
    for line in ax.lines[1:]:
        methods = re.findall(r'"(\w+)"', line.get_label())
        (threshold,) = {pl.estimate_threshold(x, method=name, **options) for name in methods}
        shown = int(re.findall(r": ([\d,]+) peak", line.get_label())[0].replace(",", ""))
        least, most = (count(x, threshold * (1 + k), **options) for k in (bin_width, 0))
        assert least <= shown <= most
        assert_allclose(line.get_xdata(), threshold or ax.get_xlim()[0])
        assert not threshold or ax.get_xlim()[0] < threshold < ax.get_xlim()[1]
        assert not threshold or line.get_ydata()[1] == shown
        marked += methods
    assert sorted(marked) == ["auto", "noise", "otsu", "stable"]


@pytest.mark.parametrize(
    ("name", "policy"), [*((name, "split") for name in SIGNALS), ("gaps", "omit")]
)
def test_the_curve_and_the_marks_count_the_peaks_of_find_peaks(name, policy):
    x = SIGNALS[name]
    ax = draw(x, nan_policy=policy)
    assert ax.get_xscale() == ax.get_yscale() == "log"
    steps, counts = ax.lines[0].get_data()
    assert ax.lines[0].get_drawstyle() == "steps-post"
    assert_allclose(steps[[0, -1]], ax.get_xlim())
    assert steps[-1] > 99 * steps[0]
    assert counts.tolist() == [count(x, step, nan_policy=policy) for step in steps]
    before = [count(x, np.nextafter(step, 0), nan_policy=policy) for step in steps[1:]]
    assert counts[:-1].tolist() == before
    assert 0 < ax.get_ylim()[0] < 1 and ax.get_ylim()[1] > max(counts[0], 1)
    assert notes(ax) == ([] if count(x, 0, nan_policy=policy) else ["no peaks"])
    assert_marks_are_true(ax, x, nan_policy=policy)


def test_methods_that_agree_share_a_mark_and_0_is_an_arrow_at_the_edge():
    ax = draw(1111 * PULSES)
    assert names(ax) == ['"auto", "otsu" at 5560: 3 peaks', '"stable", "noise" at 0: 6 peaks']
    assert_allclose(points(ax, "<"), [[ax.get_xlim()[0], 6]])
    assert names(draw([0, np.inf, 0])) == ['"auto", "stable", "noise", "otsu" at 0: 0 peaks']
    ax = draw(np.ones(5))
    assert_allclose(points(ax, "<"), [[ax.get_xlim()[0], ax.get_ylim()[0]]])


def test_marks_differ_by_more_than_their_colour():
    lines = np.kron([100, 60, 40, 30, 12, 9, 7, 5], np.pad(np.hanning(50), 225))
    marks = draw(lines + np.convolve(np.tile(NOISE, 7), [0.2] * 5)[:4000]).lines[1:]
    assert len({line.get_linestyle() for line in marks}) == len(marks) == 3
    assert len({line.get_marker() for line in marks}) == 3


def test_a_few_slight_peaks_do_not_stretch_the_axis():
    ax = draw([*NOISE, 0, 1e-12, 0, 5])
    assert ax.get_xlim()[0] > 0.01
    assert ax.lines[0].get_ydata()[0] > 0.9 * count(NOISE, 0)


@pytest.mark.parametrize("size", [(6.4, 4.8), (3.6, 3)])
def test_the_legend_lies_above_the_curve_and_the_marks(size):
    ax = draw(MEMBRANE, size)
    highest = max(ax.transData.transform(line.get_xydata())[:, 1].max() for line in ax.lines)
    assert highest < ax.get_legend().get_window_extent().y0 + 2


def test_a_file_with_millions_of_peaks_takes_little_memory_and_few_steps(tmp_path):
    x = make("noise", 16_000_000, np.float32)
    with peer("h5py").File(tmp_path / "x.h5", "w") as file:
        file["x"] = x
        draw(file["x"])  # The compiler's memory does not count.
        tracemalloc.start()
        ax = draw(file["x"])
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert most < x.nbytes
    assert_marks_are_true(ax, x, bin_width=0.001)
    steps, counts = ax.lines[0].get_data()
    assert len(steps) < 20_000
    assert_array_equal(counts[[-1]], 0)
    assert count(x, 1.001 * steps[3000]) <= counts[3000] <= count(x, steps[3000])


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_numpy_may_be_set_to_raise(scale):
    x = scale * np.random.default_rng(0).normal(size=1234)
    with np.errstate(all="raise"):
        found = [pl.estimate_threshold(x, method=name) for name in ("noise", "stable", "auto")]
        ax = plot.thresholds(x)
    assert len(set(found)) == 1 and "0 peaks" in ax.get_legend_handles_labels()[1][0]
