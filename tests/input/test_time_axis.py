import datetime
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from persistence_line._peaks.time_axis import TimeAxis

nan = np.nan
DAYS = np.array(["2024-03-30", "2024-03-31", "2024-04-04"], "M8[D]")
POSITIONS = np.array([0, 0.5, 1.25, 2, nan])
PLACES = np.array(["2024-03-30", "2024-03-30T12", "2024-04-01", "2024-04-04", "NaT"], "M8[us]")


@pytest.mark.parametrize("dtype", ["f8", "f4", "i1", "u1", "u8", ">i4", "O"])
@pytest.mark.parametrize(
    ("time", "places"), [([1, 3, 11], [1, 2, 5, 11, nan]), ([11, 9, 1], [11, 10, 7, 1, nan])]
)
def test_numbers(time, places, dtype):
    axis = TimeAxis(np.array(time, dtype), 3)
    assert_array_equal(axis.places(POSITIONS), np.array(places), strict=True)
    assert_array_equal(axis.in_units(axis.lengths(POSITIONS[:-1], POSITIONS[1:])), [1, 3, 6, nan])
    assert_array_equal(axis.elapsed(), [0, 2, 10])


def dated_containers():
    import polars
    import pyarrow
    import xarray

    east = datetime.timezone(datetime.timedelta(hours=2))
    aware = [moment.astimezone(east) for moment in pd.DatetimeIndex(DAYS, tz="UTC").to_pydatetime()]
    return [
        *(DAYS, DAYS.astype("M8[ns]"), DAYS.astype(">M8[s]"), list(DAYS), DAYS.tolist(), aware),
        *(pd.DatetimeIndex(DAYS), pd.Series(DAYS), list(pd.DatetimeIndex(aware))),
        *(polars.Series(DAYS), polars.Series(aware), pyarrow.array(DAYS), pyarrow.array(aware)),
        xarray.DataArray(DAYS.astype("M8[ns]")),
    ]


def test_dates_in_any_container():
    for time in dated_containers():
        axis = TimeAxis(time, 3)
        assert_array_equal(axis.places(POSITIONS), PLACES, repr(time))
        lengths = axis.in_units(axis.lengths(POSITIONS[:-1], POSITIONS[1:]))
        assert_array_equal(lengths, np.diff(PLACES))
        assert_array_equal(axis.elapsed(), [0, 86_400, 5 * 86_400])


@pytest.mark.parametrize("container", [pd.Index, pd.Series])
def test_a_time_zone_is_kept_and_its_short_day_counts_as_short(container):
    time = pd.DatetimeIndex(DAYS).tz_localize("Europe/Paris")
    axis = TimeAxis(container(time), 3)
    assert axis.places(POSITIONS)[1] == pd.Timestamp("2024-03-30 12:00", tz="Europe/Paris")
    assert axis.places(POSITIONS).tz == time.tz
    assert axis.elapsed()[2] == (5 * 24 - 1) * 3600


def test_time_spans_and_months():
    spans = DAYS - DAYS[0]
    for time in (spans, spans.tolist(), pd.TimedeltaIndex(spans)):
        assert_array_equal(TimeAxis(time, 3).places(POSITIONS), PLACES - PLACES[0])
    assert TimeAxis(np.array(["2024-02", "2024-03"], "M8[M]"), 2).elapsed()[1] == 29 * 86_400


def test_a_late_start_costs_no_precision():
    ticks = 1_700_000_000_000_000_001 + np.array([0, 2, 10])
    for time in (ticks, ticks.astype("M8[ns]"), ticks.astype("u8") + np.uint64(2**63)):
        assert_array_equal(TimeAxis(time, 3).lengths(POSITIONS[:3], POSITIONS[1:4]), [1, 3, 6])
    places = TimeAxis(ticks.astype("M8[ns]"), 3).places(POSITIONS[:4])
    assert_array_equal(places.astype(np.int64) - ticks[0], [0, 1, 4, 10])
    assert TimeAxis(np.array([-(2**63), 2**63 - 1]), 2).elapsed()[1] == 2.0**64


@pytest.mark.parametrize(
    ("span", "microseconds"),
    [
        (np.timedelta64(2, "D"), 2 * 86_400 * 10**6),
        (np.timedelta64(2, "5ms"), 10_000),
        (np.array(3, "m8[s]"), 3 * 10**6),
        (datetime.timedelta(milliseconds=3), 3000),
        (pd.Timedelta(1501, "ns"), Fraction(1501, 1000)),
    ],
)
def test_a_time_span_as_an_option(span, microseconds):
    assert TimeAxis(DAYS, 3).as_length("distance", span) == microseconds


@pytest.mark.parametrize(
    ("time", "value", "error", "message"),
    [
        (DAYS, 3, TypeError, "must be a time span"),
        (DAYS, "3D", TypeError, "must be a time span"),
        (DAYS, DAYS[0], TypeError, "must be a time span"),
        (DAYS, np.diff(DAYS), TypeError, "must be a time span"),
        (DAYS, np.timedelta64(1, "M"), TypeError, "of fixed length"),
        (DAYS, np.timedelta64("NaT", "s"), ValueError, "NaT"),
        ([1, 2, 3], np.timedelta64(1, "ns"), TypeError, "time holds numbers"),
    ],
)
def test_an_option_in_the_wrong_units(time, value, error, message):
    with pytest.raises(error, match=f"distance .*{message}"):
        TimeAxis(time, 3).as_length("distance", value)


@pytest.mark.parametrize(
    ("time", "error", "message"),
    [
        ([1, 1, 2], ValueError, "repeats 1 at index 1"),
        ([3, 2, 2], ValueError, "repeats 2 at index 2"),
        ([1, 3, 2], ValueError, "turns back to 2 at index 2"),
        (np.uint8([3, 1, 2]), ValueError, "turns back to 2 at index 2"),
        (DAYS[[0, 2, 1]], ValueError, "turns back to 2024-03-31"),
        ([1, nan, 2], ValueError, "missing or infinite value at index 1"),
        ([1, 2, np.inf], ValueError, "missing or infinite value at index 2"),
        ([1, None, 2], ValueError, "missing .* at index 1"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), ValueError, "missing .* at index 1"),
        (pd.array([1, None, 3]), ValueError, "missing .* at index 1"),
        (PLACES[2:], ValueError, "missing .* at index 2"),
        (pd.DatetimeIndex(PLACES[2:], tz="UTC"), ValueError, "missing .* at index 2"),
        (list(pd.DatetimeIndex(PLACES[2:])), ValueError, "missing .* at index 2"),
        ([1, 2], ValueError, "each of 3 samples; got 2"),
        (0.1, ValueError, "one-dimensional"),
        (np.ones((3, 2)), ValueError, "one-dimensional"),
        (["2024", "2025", "2026"], TypeError, "numbers, dates or time spans"),
        (pd.period_range("2024", periods=3), TypeError, "numbers, dates or time spans"),
        (np.arange(3).astype("m8[M]"), TypeError, "fixed length"),
        (np.array([0, 1, 10**6], "M8[Y]"), ValueError, "290,000 years"),
    ],
)
def test_a_bad_axis(time, error, message):
    with pytest.raises(error, match=f"time .*{message}"):
        TimeAxis(time, 3)


def test_a_circle_has_no_time():
    with pytest.raises(ValueError, match="periodic"):
        TimeAxis([1, 2, 3], 3, periodic=True)
