import datetime
import sys
from decimal import Decimal
from fractions import Fraction

import astropy.time
import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import xarray
from numpy.testing import assert_array_equal

from persistence_line._input.time_axis import TimeAxis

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


def test_dates_in_any_container():
    periods = pd.PeriodIndex(DAYS, freq="D")
    for time in [
        *(DAYS, DAYS.astype("M8[ns]"), DAYS.astype(">M8[s]"), list(DAYS), DAYS.tolist()),
        *(pd.DatetimeIndex(DAYS), pd.Series(DAYS), periods, pd.Series(periods), list(periods)),
        *(polars.Series(DAYS), pyarrow.array(DAYS), xarray.DataArray(DAYS.astype("M8[ns]"))),
        xarray.DataArray([1, 2, 3], {"day": periods}).day,
    ]:
        axis = TimeAxis(time, 3)
        assert_array_equal(axis.places(POSITIONS), PLACES, repr(time))
        lengths = axis.in_units(axis.lengths(POSITIONS[:-1], POSITIONS[1:]))
        assert_array_equal(lengths, np.diff(PLACES))
        assert_array_equal(axis.elapsed(), [0, 86_400, 5 * 86_400])


@pytest.mark.parametrize(
    "container",
    [
        pd.Index,
        pd.Series,
        list,
        pd.DatetimeIndex.to_pydatetime,
        lambda time: polars.Series(time.as_unit("us")),
        pyarrow.array,
        lambda time: pyarrow.chunked_array([time[:1], time[1:]]),
        lambda time: pd.Series(pd.arrays.ArrowExtensionArray(pyarrow.array(time))),
        lambda time: pyarrow.array(time).dictionary_encode(),
        xarray.DataArray,
    ],
)
def test_a_time_zone_is_kept_and_its_short_day_counts_as_short(container):
    axis = TimeAxis(container(pd.DatetimeIndex(DAYS).tz_localize("Europe/Paris")), 3)
    places = axis.places(POSITIONS)
    assert [str(places[k]) for k in (1, 3)] == [
        "2024-03-30 12:00:00+01:00",
        "2024-04-04 00:00:00+02:00",
    ]
    assert axis.elapsed()[2] == (5 * 24 - 1) * 3600


def test_a_time_zone_is_kept_without_pandas(monkeypatch):
    axis = TimeAxis(polars.Series(DAYS.astype("M8[us]")).dt.replace_time_zone("Asia/Tokyo"), 3)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert list(map(str, axis.places(POSITIONS[3:]))) == ["2024-04-04 00:00:00+09:00", "None"]
    with pytest.raises(TypeError, match="with pandas '3D'"):
        axis.as_length("distance", "3D")


def test_a_zone_of_arrow_may_be_an_offset():
    axis = TimeAxis(pyarrow.array([0, 1, 2], pyarrow.timestamp("s", "+05:30")), 3)
    assert str(axis.places(POSITIONS)[0]) == "1970-01-01 05:30:00+05:30"


def test_the_error_for_astropy_names_what_to_pass():
    dates = astropy.time.Time(DAYS)
    for time in (dates, dates - dates[0]):
        with pytest.raises(TypeError, match="time.jd .* time.datetime64 .* time.sec"):
            TimeAxis(time, 3)
    for time in (dates.jd, dates.datetime64, (dates - dates[0]).jd, (dates - dates[0]).sec):
        assert np.divide(*TimeAxis(time, 3).elapsed()[1:]) == 0.2


def test_numbers_that_are_objects_or_flags():
    for time in ([Fraction(1, 2), 1, Decimal("1.5")], [False, True, True]):
        assert_array_equal(TimeAxis(time, 3).values, np.array(time, float))


@pytest.mark.parametrize(
    ("time", "allowance"),
    [
        (np.arange(100) / 10, 4 * 2.0**-49),
        (np.float32(np.arange(100) / -10), 4 * 2.0**-20),
        (np.longdouble(np.arange(100)) / 10, 4 * 2.0**-49),
        (np.float32(2**23 + np.arange(100)), 0.25),
        (np.float32(2**23 + np.arange(100) // 5), 0.25),
        (np.append([0, 1e-30], np.arange(1.0, 99)), 4 * 2.0**-46),
        (np.arange(100), 0),
    ],
)
def test_the_allowance_for_rounding(time, allowance):
    assert TimeAxis(time, 100).allowance == allowance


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
        (datetime.timedelta.max, 86_400 * 10**15 - 1),
        ("60D", 60 * 86_400 * 10**6),
        ("200000D", 200_000 * 86_400 * 10**6),
        ("90min", 5400 * 10**6),
        ("2W", 14 * 86_400 * 10**6),
        ("1 day", 86_400 * 10**6),
        ("00:00:02", 2 * 10**6),
        ("5ns", Fraction(5, 1000)),
        (pd.offsets.Hour(2), 7200 * 10**6),
        (pd.offsets.Day(3), 3 * 86_400 * 10**6),
    ],
)
def test_a_time_span_as_an_option(span, microseconds):
    assert TimeAxis(DAYS, 3).as_length("distance", span) == microseconds


@pytest.mark.parametrize(
    ("time", "value", "error", "message"),
    [
        (DAYS, 3, TypeError, "must be a time span"),
        *((DAYS, text, TypeError, "must be a time span") for text in ("3", "", "1MS", "soon")),
        (DAYS, pd.offsets.MonthEnd(), TypeError, "of fixed length"),
        (DAYS, pd.Timestamp("2024"), TypeError, "must be a time span"),
        ([1, 2, 3], "3D", TypeError, "time holds numbers"),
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
        ([1, 1, 1], ValueError, "is 1 throughout"),
        ([1, 2, 1], ValueError, "turns back to 1 at index 2"),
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
        ([datetime.timedelta(days) for days in (0, 1, 999_999_999)], ValueError, "290,000 years"),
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


def test_a_dask_series_of_dates():
    import dask.dataframe as dd

    lazy = dd.from_pandas(pd.Series(DAYS.astype("M8[ns]")), npartitions=2)
    assert_array_equal(TimeAxis(lazy, 3).places(POSITIONS), PLACES)
