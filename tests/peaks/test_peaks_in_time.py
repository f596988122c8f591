"""`time=` in `find_peaks` and `peak_widths`."""

import datetime
from zoneinfo import ZoneInfo

import dateutil
import numpy as np
import pandas as pd
import peak_oracle
import pytest
from dateutil import tz
from helpers import POLICIES, make, run_python, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import persistence_line as pl

LATE = 1_700_000_000_000_000_001  # float64 has only every 256th integer here
SEEDS, DIRECTIONS = st.integers(0, 10**6), st.sampled_from([1, -1])


def uneven(seed, direction):
    """A signal with ties and perhaps gaps, and an axis of integers that may repeat."""
    x = with_gaps(make("five levels", 60, seed=seed), seed % 3 / 20, seed + 1)
    return x, direction * np.random.default_rng(seed).integers(seed % 2, 6, len(x)).cumsum()


@given(SEEDS, DIRECTIONS, POLICIES, st.sampled_from([0.5, 6, 9.5, 30, 1000]))
def test_distance_equals_the_oracle(seed, direction, nan_policy, distance):
    x, time = uneven(seed, direction)
    every = pl.find_peaks(x, nan_policy=nan_policy).indices
    expected = peak_oracle.spaced(x, every, distance, False, nan_policy, time)
    for axis, length in [
        (time / 4, distance / 4),
        (time + LATE, distance),
        ((time + LATE).astype("M8[ns]"), np.timedelta64(int(distance * 1000), "ps")),
        (time.astype("m8[D]"), pd.Timedelta(days=distance)),
    ]:
        found = pl.find_peaks(x, time=axis, distance=length, nan_policy=nan_policy)
        assert_array_equal(found.indices, expected)


@given(SEEDS, DIRECTIONS, POLICIES, st.sampled_from([0, 0.5, 1]), st.booleans())
def test_widths_equal_the_oracle(seed, direction, nan_policy, rel_height, edges):
    x, time = uneven(seed, direction)
    peaks = pl.find_peaks(x, edges=edges, nan_policy=nan_policy)
    _, levels, *ends = peak_oracle.widths(x, peaks, rel_height, False, nan_policy)
    left, right = np.interp(ends, np.arange(len(x)), time)
    options = {"time": time, "rel_height": rel_height, "nan_policy": nan_policy}
    expected = abs(right - left), levels, left, right
    assert_allclose(pl.peak_widths(x, peaks, **options), expected, atol=1e-12)
    found = pl.find_peaks(x, edges=edges, width=(2.001, 9.001), **options)
    assert_equal(found, peaks.select((expected[0] > 2.001) & (expected[0] < 9.001)))


@pytest.mark.parametrize("time", [np.arange(3000) / 360, np.linspace(15, -14.99, 3000)])
@pytest.mark.parametrize("samples", [3, 7, 72])
def test_rounding_of_an_even_axis_changes_no_distance(time, samples):
    x, step = make("noise", 3000), round(abs(time[-1] - time[0]) / 2999, 17)
    found = pl.find_peaks(x, time=time, distance=samples * step)
    assert_equal(found, pl.find_peaks(x, distance=samples))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_distance_and_width_allow_for_the_rounding_of_the_axis(dtype):
    time = dtype(np.arange(1200) / 10)
    x = np.tile([0, 1, 0], 400)
    assert len(pl.find_peaks(x, time=time, distance=0.3).indices) == 400
    assert len(pl.find_peaks(x, time=time, distance=0.301).indices) == 200
    x = np.tile([0, 1, 1, 1, 0], 240)
    for width, count in [(0.3, 240), ((None, 0.3), 240), (0.301, 0), ((None, 0.299), 0)]:
        assert len(pl.find_peaks(x, time=time, width=width).indices) == count


@np.errstate(all="raise")
def test_peaks_at_one_time_are_nearer_than_any_distance():
    found = pl.find_peaks([0, 2, 0, 3, 0, 1, 0], time=[0.0, 1, 1, 1, 2, 3, 4], distance=1e-300)
    assert_array_equal(found.indices, [3, 5])


def test_the_longest_time_span_is_a_limit_like_any_other():
    x, time, longest = [0, 2, 0, 3, 0], np.arange(5).astype("M8[ns]"), datetime.timedelta.max
    assert_array_equal(pl.find_peaks(x, time=time, distance=longest).indices, [3])
    assert_array_equal(pl.find_peaks(x, time=time, width=(None, longest)).indices, [1, 3])


@pytest.mark.parametrize("first_day", ["2024-03-29", "2024-10-25"])
def test_calendar_days_across_a_change_of_the_clocks(first_day):
    index = pd.date_range(first_day, periods=5 * 96, freq="15min", tz="Europe/Paris")
    noons = (index.hour == 12) & (index.minute == 0)
    found = pl.find_peaks(noons, time=index.tz_localize(None).normalize(), distance="1D")
    assert len(found.indices) == 5


@pytest.mark.parametrize("time", [[0, 1, 2, 3, 4], [0.0, 1, 2, 3, 4]])
def test_an_endless_distance(time):
    assert_array_equal(pl.find_peaks([0, 2, 0, 3, 0], time=time, distance=np.inf).indices, [3])


def test_a_dated_series_with_a_time_zone():
    days = pd.date_range("2020-01-01", periods=4 * 364 + 1, tz="Europe/Paris")
    series = pd.Series(-np.cos(2 * np.pi * np.arange(len(days)) / 364), days)
    noisy = series + make("noise", len(days)) / 10
    peaks = pl.find_peaks(noisy, time=days, height=0, distance=pd.Timedelta("180D"))
    assert list(days[peaks.indices].year) == [2020, 2021, 2022, 2023]

    widths = pd.DataFrame(pl.peak_widths(series, pl.find_peaks(series), time=days)._asdict())
    assert (abs(widths["widths"] - pd.Timedelta(days=182)) < pd.Timedelta("1s")).all()
    start = pd.Timestamp("2020-04-01", tz="Europe/Paris")
    assert abs(widths["left"][0] - start) < pd.Timedelta("1s")
    assert widths["left"].dt.tz == days.tz


def test_a_measured_time_span_is_an_inclusive_limit():
    x, time = make("noise", 100), (LATE + 7 * np.arange(100)).astype("M8[ns]")
    peaks = pl.find_peaks(x)
    for index, width in zip(peaks.indices, pl.peak_widths(x, peaks, time=time).widths, strict=True):
        assert index in pl.find_peaks(x, time=time, width=(width, width)).indices


def test_no_samples():
    time, span = np.array([], "M8[s]"), np.timedelta64(1, "s")
    peaks = pl.find_peaks([], time=time, distance=span, width=span)
    assert [field.dtype.kind for field in pl.peak_widths([], peaks, time=time)] == [*"mfMM"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"time": [0, 1, 2], "distance": 0}, ValueError, "distance must be positive"),
        ({"time": [0, 1, 2], "periodic": True}, ValueError, "periodic"),
        ({"time": [0, 1]}, ValueError, "each of 3 samples"),
        ({"time": np.arange(3).astype("M8[s]"), "width": 1}, TypeError, "width .* time span"),
        ({"distance": pd.Timedelta("1s")}, TypeError, "time= is not given"),
        ({"width": pd.Timedelta("1s")}, TypeError, "time= is not given"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        pl.find_peaks([0, 1, 0], **options)


def test_widths_on_a_circle_have_no_time():
    with pytest.raises(ValueError, match="periodic"):
        pl.peak_widths([0, 1, 0], pl.find_peaks([0, 1, 0]), time=[0, 1, 2], periodic=True)


X = [0, 2, 8, 6, 1, 3, 0]
WITHOUT_PANDAS_OR_ZONES = f"""
import importlib.abc, sys, zoneinfo

class Absent(importlib.abc.MetaPathFinder):
    def find_spec(self, name, *_):
        if name in ("pandas", "pytz", "tzdata"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent())
zoneinfo.reset_tzpath([])

import numpy as np, persistence_line as pl, polars, pyarrow
ns = {LATE} + np.arange(7, dtype=np.int64) * 10**9
for zone in (None, "UTC", "Europe/Paris"):
    arrow = pyarrow.array(ns, pyarrow.timestamp("ns", zone))
    for time in (arrow, pyarrow.chunked_array([arrow]), polars.Series(ns, dtype=polars.Datetime("ns", zone))):
        print(str(pl.measure_peaks({X}, pl.find_peaks({X}, time=time), time=time).positions[0]))
"""  # noqa: E501


def test_dates_of_arrow_and_polars_need_neither_pandas_nor_a_database_of_zones():
    expected = 3 * ["2023-11-14T22:13:22.250000001"] + 6 * ["2023-11-14 22:13:22.250000+00:00"]
    assert run_python("-c", WITHOUT_PANDAS_OR_ZONES).splitlines() == expected


class Eastern(datetime.tzinfo):
    def utcoffset(self, date):
        return datetime.timedelta(hours=-5) + self.dst(date)

    def dst(self, date):
        return datetime.timedelta(hours=bool(date and 4 <= date.month <= 10))


class EasternForDatesOnly(Eastern):
    def dst(self, date):
        return datetime.timedelta(hours=4 <= date.month <= 10)


class OffsetOnly(datetime.tzinfo):
    def utcoffset(self, date):
        return datetime.timedelta(hours=-4 if 4 <= date.month <= 10 else -5)


PANDAS_READS_DATEUTIL = pd.__version__ >= "3" or dateutil.__version__ < "3"


@pytest.mark.parametrize(
    ("zone", "shown", "has_date_type"),
    [
        (tz.tzstr("EST5EDT"), "02:15:00-04:00", False),
        (Eastern(), "02:15:00-04:00", False),
        (EasternForDatesOnly(), "02:15:00-04:00", False),
        (OffsetOnly(), "06:15:00+00:00", False),
        (tz.gettz("America/New_York"), "02:15:00-04:00", PANDAS_READS_DATEUTIL),
        (ZoneInfo("America/New_York"), "02:15:00-04:00", True),
        (tz.tzoffset(None, -4 * 3600), "02:15:00-04:00", True),
    ],
)
def test_any_zone_of_python_comes_back_with_its_summer_time(zone, shown, has_date_type):
    time = [datetime.datetime(2024, 7, 1, hour, tzinfo=zone) for hour in range(7)]
    positions = pl.measure_peaks(X, pl.find_peaks(X, time=time), time=time).positions
    assert str(positions[0]) == f"2024-07-01 {shown}"
    assert isinstance(positions, pd.DatetimeIndex) == has_date_type
