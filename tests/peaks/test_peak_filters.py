import datetime
import itertools
from fractions import Fraction

import numpy as np
import pandas as pd
import peak_oracle
import pytest
import scipy.signal
from helpers import GAPPY, POLICIES, SHAPES, THRESHOLDS, make, signals, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl

inf, nan = np.inf, np.nan
DOMAINS = st.fixed_dictionaries({"periodic": st.booleans(), "nan_policy": POLICIES})


@pytest.mark.parametrize(
    ("x", "options", "indices"),
    [
        ([0, 3, 0, 2, 0], {"distance": 3}, [1]),
        ([0, 3, 0, 2, 0], {"distance": 2}, [1, 3]),
        ([0, 3, 0, 2, 0], {"distance": 2.1}, [1]),
        ([0, 2, 0, 3, 0], {"distance": inf}, [3]),
        ([0, 3, 0, 3, 0], {"distance": 3}, [1]),
        ([0, 1, 0, 2, 0, 3, 0], {"distance": 3}, [1, 5]),
        ([2, 0, 0, 0, 3, 0], {"distance": 3, "periodic": True}, [4]),
        ([3, 0, 0, 0, 3, 0], {"distance": 3, "periodic": True}, [0]),
        ([5, 0, 1, 0, 3, 0, 5, 5], {"height": 2, "periodic": True}, [4, 7]),
        ([0, 3, 0, nan, 0, 2, 0], {"distance": 4, "nan_policy": "omit"}, [1, 5]),
        ([0, 3, 0, nan, 0, 2, 0], {"distance": 5, "nan_policy": "omit"}, [1]),
        ([0, 3, 0, nan, 0, 2, 0], {"distance": 99, "nan_policy": "split"}, [1, 5]),
        (np.zeros(9), {"edges": True}, [4]),
        (np.zeros(9), {"edges": True, "prominence": 1}, []),
        (np.zeros(9), {"periodic": True, "prominence": 1}, []),
        ([0, 3, 0, 2, 0], {"height": 2}, [1, 3]),
        ([0, 3, 0, 2, 0], {"height": [None, 2]}, [3]),
        ([0, 3, 0, 2, 0], {"height": np.array([3, 3])}, [1]),
        ([0, 3, 0, 2, 0], {"height": (None, None), "prominence": np.float32(2)}, [1, 3]),
        ([0, 3, 0, 2, 0], {"prominence": 1, "min_persistence": 2}, [1]),
        ([0, 3, 0, 2, 0], {"prominence": (None, 2), "top": 1}, [3]),
        ([0, 3, 0, 2, 2, 0], {"width": 2}, [3]),
        ([5, 1, 5, 2, 5], {"valleys": True, "height": (None, 1)}, [1]),
        # A peak that `prominence` drops has removed its neighbours; one that never existed has not.
        ([0, 4, 0, 5, 4.5, 6], {"distance": 3, "prominence": 1}, []),
        ([0, 4, 0, 5, 4.5, 6], {"distance": 3, "min_persistence": 1}, [1]),
        # Limits are not rounded.
        ([0, 2**60, 0], {"height": 2**60 + 1}, []),
        ([0, 2**60, 0], {"height": (None, 2**60 - 1)}, []),
        ([0, 0.1, 0], {"height": (0, Fraction(1, 10))}, []),
        ([0, inf, 0, 1, 0], {"height": 10**400, "prominence": inf}, [1]),
        (np.float32([0, 0.1, 0]), {"height": (0, 0.1)}, []),
        (np.float32([1e-9, 1, 0]), {"prominence": (0, 1 - 1e-10)}, [1]),
        (np.float32([1e-9, 1, 0]), {"prominence": 1, "distance": 1}, []),
        (np.float32([0, 0.1, 0]), {"height": (0, np.full(3, 0.1))}, []),
        (np.float32([0, 0.1, 0]), {"height": (np.zeros(3), 0.1)}, []),
        # Both prominences round to 1, and both overflow, as float32.
        (np.float32([1e-9, 1, 0, 1, 0]), {"top": 1}, [3]),
        (np.float32([-2e38, 3e38, -3e38, 3e38, -3e38]), {"top": 1}, [3]),
        # A limit for each sample.
        ([0, 3, 0, 2, 0], {"height": [9, 4, 9, 2, 9]}, [3]),
        ([0, 3, 0, 2, 0], {"height": (None, pd.Series([nan, 3, 0, 1, 0], range(5, 10)))}, [1]),
        ([5, 1, 5, 2, 5], {"valleys": True, "height": [0, 2, 0, 2, 0]}, [3]),
        ([0, 2, 2, 2, 0], {"prominence": [9, 9, 2, 9, 9]}, [2]),
        ([0, 3, 0, 2, 0], {"prominence": ([0, 4, 0, 0, 0], 2)}, [3]),
        ([3, 0], {"height": np.array([1, 5]), "edges": True}, [0]),  # two values are (low, high)
        (np.float32([inf, inf]), {"prominence": 0, "edges": True}, [0]),
    ],
)
def test_worked_examples(x, options, indices):
    assert_array_equal(pl.find_peaks(x, **options).indices, indices)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("smoothing", [1, 5])
def test_every_mix_of_filters_equals_scipy(dtype, smoothing):
    rough = np.convolve(np.random.default_rng(0).standard_normal(2000), np.ones(smoothing))
    x = (rough / rough.std()).astype(dtype)
    assert len(set(x)) == len(x)
    choices = {
        "height": [None, 0.2, (-0.5, 1.5)],
        "distance": [None, 1, 4.5, 12],
        "prominence": [None, 1, (0.3, 2)],
        "width": [None, 1.5, (None, 3)],
    }
    for values in itertools.product(*choices.values()):
        filters = dict(zip(choices, values, strict=True))
        expected = scipy.signal.find_peaks(x, **filters)[0]
        assert len(expected) > 2
        assert_array_equal(pl.find_peaks(x, **filters).indices, expected, str(filters))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("distance", [None, 4])
def test_limits_for_each_sample_and_rel_height_equal_scipy(dtype, distance):
    x, low = make("noise", 2000, dtype), make("noise", 2000, seed=1)
    choices = [low, (low, 0.8), (0.3, low), (low / 2, low + 0.2)]
    cases = [{name: limits} for name in ("height", "prominence") for limits in choices]
    cases += [{"width": 1.1, "rel_height": share} for share in (0.3, 0.75, 1)]
    for filters in cases:
        expected = scipy.signal.find_peaks(x, distance=distance, **filters)[0]
        assert 2 < len(expected) < len(pl.find_peaks(x, distance=distance).indices)
        assert_array_equal(pl.find_peaks(x, distance=distance, **filters).indices, expected)


@pytest.mark.parametrize("name", ["prominence", "width"])
def test_a_limit_that_scipy_measured_is_inclusive(name):
    x = make("noise", 300)
    indices, found = scipy.signal.find_peaks(x, width=0)
    for index, value in zip(indices, found[name + "s"], strict=True):
        assert index in pl.find_peaks(x, **{name: (value, value)}).indices


@given(signals() | GAPPY, DOMAINS, st.booleans(), st.sampled_from([1, 2, 3, 4.5, 9, 70, 1000]))
def test_distance(x, domain, edges, distance):
    every = pl.find_peaks(x, edges=edges, **domain)
    kept = np.isin(every.indices, peak_oracle.spaced(x, every.indices, distance, **domain))
    assert_equal(pl.find_peaks(x, edges=edges, distance=distance, **domain), every.select(kept))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periodic", [False, True])
def test_distance_on_every_shape(shape, periodic):
    x = np.roll(make(shape, 701), 200)
    every = pl.find_peaks(x, periodic=periodic).indices
    for distance in (3, 5, 40):
        found = pl.find_peaks(x, periodic=periodic, distance=distance).indices
        assert_array_equal(found, peak_oracle.spaced(x, every, distance, periodic))


@given(st.integers(0, 10**6), DOMAINS, st.booleans(), THRESHOLDS, st.sampled_from([None, 4]))
def test_filters_apply_in_order(seed, domain, edges, threshold, distance):
    x = with_gaps(make("five levels", 80, seed=seed), seed % 3 / 20, seed + 1)
    options = {"edges": edges, "min_persistence": threshold, **domain}
    peaks = pl.find_peaks(x, **options)
    peaks = peaks.select((peaks.heights >= 2) & (peaks.heights <= 3 + seed % 2))
    spaced = peak_oracle.spaced(x, peaks.indices, distance or 1, **domain)
    peaks = peaks.select(np.isin(peaks.indices, spaced) & (peaks.prominences >= 2))
    peaks = peaks.select(peak_oracle.widths(x, peaks, **domain)[0] >= 1.5)
    peaks = peaks.select(np.sort(np.argsort(-peaks.prominences, kind="stable")[:3]))
    filters = {"height": (2, 3 + seed % 2), "distance": distance, "prominence": 2, "width": 1.5}
    assert_equal(pl.find_peaks(x, top=3, **filters, **options), peaks)


@given(signals() | GAPPY, DOMAINS, st.booleans(), st.sampled_from([None, 3]))
def test_valleys_are_the_peaks_of_the_negative(x, domain, edges, limit):
    options = {"edges": edges, "distance": limit, "width": (None, limit), **domain}
    peaks = pl.find_peaks(-x, height=(-4, -1), **options)
    valleys = pl.find_peaks(x, valleys=True, height=(1, 4), **options)
    assert_equal(valleys, peaks._replace(heights=x[peaks.indices]))


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "u4"])
def test_valleys_do_not_overflow(dtype):
    low, high = (0, 1) if dtype == "?" else (int(np.iinfo(dtype).min), int(np.iinfo(dtype).max))
    valleys = pl.find_peaks(np.array([high, low, high], dtype), valleys=True)
    assert_equal(tuple(valleys)[:3], ([1], [low], [high - low]))


def test_what_lies_under_a_mask_is_no_part_of_a_flat_top():
    x = np.ma.array([0, 2, 2, 2, 0], mask=[0, 0, 1, 0, 0])
    assert_array_equal(pl.find_peaks(x, edges=True, nan_policy="split").indices, [1, 3])
    assert_array_equal(pl.find_peaks(x, nan_policy="omit").indices, [1])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_an_infinite_piece_has_prominence_zero(dtype):
    x = np.array([inf, inf, nan, 0, 1], dtype)
    assert_array_equal(pl.find_peaks(x, edges=True, nan_policy="split").prominences, [0, 1])
    assert_array_equal(pl.find_peaks(x, edges=True, nan_policy="split", top=1).indices, [4])


@pytest.mark.parametrize("filters", [{"height": 0.9999}, {"width": 9}, {"top": 3}])
def test_a_few_peaks_keep_no_large_buffer_alive(filters):
    peaks = pl.find_peaks(make("noise", 100_000), **filters)
    assert len(peaks.indices) > 0
    assert all(column.base is None for column in peaks)


@pytest.mark.parametrize("length", [100, 600_000])
def test_the_first_missing_sample_is_named(length):
    x = make("noise", length)
    x[[7, length - 30]] = nan
    with pytest.raises(ValueError, match="at index 7;"):
        pl.find_peaks(x, valleys=True)


@pytest.mark.parametrize("options", [{}, {"periodic": True, "distance": 7}, {"valleys": True}])
def test_workers_change_nothing(options):
    x = make("five levels", 600_000)
    assert_equal(pl.find_peaks(x, workers=2, **options), pl.find_peaks(x, **options))


@pytest.mark.parametrize("name", ["height", "prominence", "width"])
@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (nan, ValueError, "NaN"),
        ((0, np.float32(nan)), ValueError, "NaN"),
        ((2, 1), ValueError, "low <= high"),
        ((1, 2, 3), TypeError, r"a number or \(low, high\)"),
        ("12", TypeError, r"a number or \(low, high\)"),
    ],
)
def test_bad_limits(name, value, error, message):
    with pytest.raises(error, match=f"{name} .*{message}"):
        pl.find_peaks([], **{name: value})


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("distance", 0.99, ValueError),
        ("distance", nan, ValueError),
        ("distance", (1, 2), TypeError),
        ("rel_height", 1.5, ValueError),
        ("valleys", "yes", TypeError),
        ("workers", 0, ValueError),
    ],
)
def test_bad_options(name, value, error):
    with pytest.raises(error, match=name):
        pl.find_peaks([], **{name: value})


@pytest.mark.parametrize("name", ["height", "prominence"])
@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (np.ones(5), ValueError, "each of 3 samples; got 5"),
        ((0, [1.0] * 3000), ValueError, "each of 3 samples; got 3000"),
        (np.ones((3, 3)), ValueError, "one-dimensional"),
        ([0, nan, 0], ValueError, "no limit .* at index 1"),
        (np.ma.array([0, 0, 0], mask=[0, 1, 0]), ValueError, "no limit .* at index 1"),
        (np.ones(3, "m8[ns]"), TypeError, "real numbers; got time spans"),
        ([0, 2**60 + 1, 0], ValueError, "exactly"),
    ],
)
def test_bad_limits_for_each_sample(name, value, error, message):
    with pytest.raises(error, match=f"{name}.*{message}"):
        pl.find_peaks([0, 1, 0], **{name: value})


@pytest.mark.parametrize(
    "name", ["height", "prominence", "width", "distance", "rel_height", "min_persistence"]
)
def test_a_long_wrong_value_is_not_echoed_whole(name):
    for value in (tuple(range(3000)), list(range(3000)), np.arange(900.0)):
        with pytest.raises((TypeError, ValueError), match=name) as error:
            pl.find_peaks([0, 1, 0], **{name: value})
        assert len(str(error.value)) < 200


@pytest.mark.parametrize(
    "name", ["height", "prominence", "width", "distance", "rel_height", "min_persistence", "top"]
)
def test_a_time_span_or_date_is_no_number(name):
    spans = [np.timedelta64(1, "ns"), np.timedelta64(1), np.array(1, "m8[ns]"), pd.Timedelta(1)]
    dates = [np.datetime64(1, "ns"), np.array(1, "M8[ns]"), datetime.date(2024, 1, 1)]
    for value in spans + dates:
        for option in (value, (None, value)):
            with pytest.raises(TypeError, match=name):
                pl.find_peaks([0, 1, 0], **{name: option})
