import numpy as np
import peak_oracle
import pytest
import scipy.signal
from helpers import GAPPY, POLICIES, SHAPES, make, signals
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._input.options import Options
from persistence_line._peaks import widths as _widths

inf, nan = np.inf, np.nan
FINITE = st.sampled_from([0, 0.1, 0.7, 1, 2, 3, 5.5])
REL_HEIGHTS = st.sampled_from([0, 0.25, 0.5, 0.9, 1])


def measured(x, rel_height=0.5, edges=False, **options):
    peaks = pl.find_peaks(x, edges=edges, **options)
    return pl.peak_widths(x, peaks, rel_height=rel_height, **options)


@pytest.mark.parametrize(
    ("x", "options", "heights", "left", "right"),
    [
        ([0, 4, 0], {}, [2], [0.5], [1.5]),
        ([0, 4, 4, 4, 0], {"rel_height": 0}, [4], [2], [2]),
        ([0, 5, 4, 5, 0], {}, [2.5, 4.5], [0.5, 2.5], [3.5, 3.1]),
        ([9, 1, 9], {"valleys": True}, [5], [0.5], [1.5]),
        ([0, nan, nan, 4, 0], {"nan_policy": "omit"}, [2], [1.5], [3.5]),
        ([3, 4, 0], {"edges": True}, [2], [0], [1.5]),
        ([nan, 3, 4, 0], {"edges": True, "nan_policy": "omit"}, [2], [1], [2.5]),
        ([0, 4, 3, nan, 1], {"edges": True, "nan_policy": "split"}, [2, 1], [0.5, 4], [2, 4]),
        ([4, 0, 0, 3], {"periodic": True}, [2], [2 / 3 - 2], [0.5]),
        ([4, 0, 1, 5], {"periodic": True, "rel_height": 1}, [0], [1], [5]),
        ([2, 2, 2], {"periodic": True}, [2], [1], [1]),
        ([], {}, [], [], []),
        # No infinity or overflow makes a NaN.
        ([0, inf, 0], {}, [inf], [1], [1]),
        ([0, inf, 0], {"rel_height": 1}, [0], [0], [2]),
        ([-inf, inf, -inf], {}, [inf], [1], [1]),
        ([-inf, 1, -inf], {}, [-inf], [0], [2]),
        ([-inf, 1, -inf], {"rel_height": 0}, [1], [1], [1]),
        ([-inf, 2, 0], {}, [1], [1], [1.5]),
        ([-1e308, 1e308, -1e308], {}, [0], [0.5], [1.5]),
    ],
)
def test_worked_examples(x, options, heights, left, right):
    assert_allclose(measured(x, **options), (np.subtract(right, left), heights, left, right))


@pytest.mark.parametrize("shape", ["noise", "smooth", "expanding", "narrowing"])
@pytest.mark.parametrize("rel_height", [0.1, 0.5, 1])
def test_equals_scipy_on_distinct_values(shape, rel_height):
    x = make(shape, 3000)
    expected = scipy.signal.peak_widths(x, scipy.signal.find_peaks(x)[0], rel_height)
    assert_allclose(measured(x, rel_height), expected, rtol=0, atol=1e-9 * (rel_height == 1))


@given(
    signals(FINITE) | signals(FINITE | FINITE | st.just(nan)),
    REL_HEIGHTS,
    st.booleans(),
    st.booleans(),
    POLICIES,
)
def test_equals_the_oracle(x, rel_height, edges, periodic, nan_policy):
    options = {"periodic": periodic, "nan_policy": nan_policy}
    expected = peak_oracle.widths(
        x, pl.find_peaks(x, edges=edges, **options), rel_height, **options
    )
    assert_equal(tuple(measured(x, rel_height, edges, **options)), expected)
    valleys = measured(-x, rel_height, edges, valleys=True, **options)
    assert_array_equal(valleys._replace(heights=-valleys.heights), expected)


@given(GAPPY, REL_HEIGHTS, st.booleans(), POLICIES)
def test_each_peak_lies_within_its_width(x, rel_height, periodic, nan_policy):
    options = {"periodic": periodic, "nan_policy": nan_policy}
    peaks = pl.find_peaks(x, edges=True, **options)
    found = pl.peak_widths(x, peaks, rel_height=rel_height, **options)
    assert np.all((found.left <= peaks.indices) & (peaks.indices <= found.right))
    assert np.all((x[peaks.saddles] <= found.heights) & (found.heights <= peaks.heights))
    assert np.all(found.widths <= len(x))


def test_gaps_of_the_co2_series_are_straight_lines():
    x = pytest.importorskip("statsmodels.datasets.co2").load().data["co2"].to_numpy()
    x = x + 1e-6 * make("noise", len(x))  # no ties
    peaks = pl.find_peaks(x, prominence=2, nan_policy="omit")
    present = np.flatnonzero(~np.isnan(x))
    filled = np.interp(np.arange(len(x)), present, x[present])
    assert len(present) < len(x) and len(peaks.indices) > 40
    expected = scipy.signal.peak_widths(filled, peaks.indices)
    assert_allclose(pl.peak_widths(x, peaks, nan_policy="omit"), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_any_selection_of_rows(shape):
    x = make(shape, 400)
    peaks = pl.find_peaks(x, periodic=True)
    chosen = np.random.default_rng(0).integers(len(peaks.indices), size=60)
    selection = peaks.select(chosen)
    expected = peak_oracle.widths(x, selection, 1, periodic=True)
    assert_array_equal(pl.peak_widths(x, selection, rel_height=1, periodic=True), expected)


def test_rows_are_measured_in_index_order(monkeypatch):
    """Any other order gives the same widths, in quadratic time."""
    seen, widths_at = [], _widths.widths_at
    monkeypatch.setattr(_widths, "widths_at", lambda *a: seen.append(a[2]) or widths_at(*a))
    x = make("expanding", 50)
    peaks = pl.find_peaks(x)
    pl.peak_widths(x, peaks.select(slice(None, None, -1)))
    assert_array_equal(seen, [peaks.indices])


def test_a_saddle_of_ones_own_choice():
    x = np.array([0.0, *[1] * 30, 2, 4, 3.5, 5, 0])
    peaks = pl.Peaks(indices=[32, 34], heights=[4, 5], prominences=[4, 3], saddles=[0, 31])
    assert_array_equal(pl.peak_widths(x, peaks, rel_height=0.9), peak_oracle.widths(x, peaks, 0.9))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("step", [-1, 1])
def test_nested_peaks_read_each_sample_a_few_times(monkeypatch, periodic, step):
    ramp = np.arange(400)
    nested = np.where(ramp % 2, 1000 + ramp, -ramp)  # the width of each peak holds all before it
    x = np.concatenate([[-999], np.full(300, nan), nested, [-999]])[::step]
    x = np.roll(x, 150 * periodic)
    peaks = pl.find_peaks(x, periodic=periodic, nan_policy="omit")
    expected = pl.peak_widths(x, peaks, rel_height=1, periodic=periodic, nan_policy="omit")
    assert expected.widths.sum() > 50 * len(x)

    reads = []

    class Counted(list):
        def __getitem__(self, index):
            if isinstance(index, slice):
                return Counted(super().__getitem__(index))
            reads.append(index)
            return super().__getitem__(index)

    # The kernel runs as plain Python, which Numba's conversions would not allow.
    monkeypatch.setattr(_widths, "uint64", int)
    monkeypatch.setattr(_widths, "float64", float)
    for name in ("_fill_widths", "_walk_to_crossings", "_level", "_share_of_the_way"):
        monkeypatch.setattr(_widths, name, getattr(_widths, name).py_func)
    for name in ("end_of_rows", "start_and_stop"):
        monkeypatch.setattr(_widths, name, getattr(_widths, name).py_func)
    options = Options(periodic=periodic, nan_policy="omit")
    found = _widths.widths_at(Counted(x), [], peaks.indices, peaks.saddles, 1.0, options)
    assert_array_equal(found, expected)
    assert len(x) < len(reads) < 6 * len(x)


def test_types():
    x = make("five levels", 100)
    found = measured(x.astype(np.float32))
    assert [column.dtype for column in found] == ["f8", "f4", "f8", "f8"]
    assert_equal(found, measured(x))
    assert_equal(measured(x.astype(np.uint8), valleys=True), measured(x, valleys=True))
    masked = np.ma.array([0, 9, 4, 0], mask=[0, 1, 0, 0])
    assert_array_equal(measured(masked, nan_policy="omit").widths, [1.5])


X = np.array([0.0, 3, 1, 4, 0])


@pytest.mark.parametrize(
    ("x", "changes", "options"),
    [
        (X[:3], {}, {}),
        (X + 1, {}, {}),
        ([0, 3, 2, 4, 0], {}, {}),
        ([0, nan, 1, 4, 0], {}, {"nan_policy": "omit"}),
        ([0, 3, nan, 4, 0], {"prominences": [0, 4]}, {"nan_policy": "omit"}),
        (X, {}, {"valleys": True}),
        (X, {"indices": [-4, 3]}, {}),
        (X, {"saddles": [-3, 0]}, {}),
        (X, {"saddles": [2, 10**12]}, {}),
        (X, {"indices": [1, 10**12]}, {}),
    ],
)
def test_peaks_of_another_signal(x, changes, options):
    with pytest.raises(ValueError, match="peaks do not belong to x.* at index"):
        pl.peak_widths(x, pl.find_peaks(X)._replace(**changes), **options)


def test_bad_arguments():
    peaks = pl.find_peaks(X)
    with pytest.raises(TypeError, match="result of find_peaks"):
        pl.peak_widths(X, peaks.indices)
    with pytest.raises(TypeError, match="integers"):
        pl.peak_widths(X, peaks._replace(indices=[1.0, 3.0]))
    with pytest.raises(ValueError, match="equally long"):
        pl.peak_widths(X, peaks._replace(indices=[1]))
    with pytest.raises(ValueError, match="missing sample .* at index 5"):
        pl.peak_widths([*X, nan], peaks)
    with pytest.raises(ValueError, match=r"shape \(2, 5\); pass axis="):
        pl.peak_widths([X, X], peaks)
    for rel_height in (-0.1, 1.1, nan):
        with pytest.raises(ValueError, match="rel_height"):
            pl.peak_widths(X, peaks, rel_height=rel_height)
