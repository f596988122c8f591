"""Dates and time spans of NumPy, Python, pandas, Polars and Arrow, as those of NumPy."""

import datetime
import sys
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .containers import unwrap
from .limits import DATES, TIME_SPANS, brief_repr
from .protocols import defines, without_wrappers
from .signal import FLOAT64, check_shape

# The ticks in a second, for those units of NumPy that an axis keeps. Coarser ones become
# microseconds, which leave room for places between samples.
_TICKS = {"us": 10**6, "ns": 10**9, "ps": 10**12, "fs": 10**15, "as": 10**18}
# The seconds in each unit that has a fixed length.
_SECONDS: dict[str, Any] = {"W": 604_800, "D": 86_400, "h": 3600, "m": 60, "s": 1}
_SECONDS |= {unit: Fraction(1, ticks) for unit, ticks in {"ms": 1000, **_TICKS}.items()}

_MICROSECOND = datetime.timedelta(microseconds=1)
_UTC = datetime.timezone.utc
_FROM_A_DATABASE = {
    ("zoneinfo", "ZoneInfo"),
    ("pytz", "BaseTzInfo"),
    ("dateutil", "tzfile"),
    ("dateutil", "tzlocal"),
}
_TOO_FAR = "time reaches beyond 290,000 years; pass it as numbers"


def as_times(time: Any, name: str = "time") -> tuple[NDArray, datetime.tzinfo | None]:
    """Finite numbers, dates or time spans; and the zone of the dates, which are then in UTC."""
    dtype = getattr(time, "dtype", None)
    if hasattr(dtype, "freq"):  # These are periods of pandas, which stand for their starts.
        time = sys.modules["pandas"].PeriodIndex(without_wrappers(time)).to_timestamp()
    zone = _zone_of_type(time)
    if getattr(dtype, "tz", None) is not None:  # pandas would hand over an object for each date.
        time = np.asarray(time, f"datetime64[{time.dtype.unit}]")
    values, mask = unwrap(time, name)
    check_shape(values.shape, name)
    if mask is not None:
        _require_present(~mask, name)
    if values.dtype.kind == "O":
        zone = zone or getattr(next(iter(values), None), "tzinfo", None)
        _require_present(np.array([not _is_missing(item) for item in values], bool), name)
        values = np.array([_as_numpy_time(item) for item in values])
    if values.dtype.kind == "b" or (values.dtype.kind == "O" and _are_numbers(values)):
        values = values.astype(FLOAT64)
    if values.dtype.kind not in "iufmM":
        got = brief_repr(values[:1].tolist())
        if values.dtype.kind in "SUT":
            got = (
                f"the text {got}. Convert it with pandas.to_timedelta or pandas.to_datetime, "
                "which needs utc=True if the offsets differ"
            )
        elif len(values) and hasattr(values[0], "jd"):
            got = (
                f"Astropy's {type(values[0]).__name__}. Pass {name}.jd for days, or else "
                f"{name}.datetime64 of a Time and {name}.sec of a TimeDelta"
            )
        raise TypeError(f"{name} must hold numbers, dates or time spans; got {got}")
    _require_present(np.isfinite(values), name)
    return _in_fine_ticks(values) if values.dtype.kind in "mM" else values, zone


def ticks_per_second(times: NDArray) -> int:
    """For dates or time spans from `as_times`."""
    return _TICKS[unit_of_ticks(times)]


def unit_of_ticks(times: NDArray) -> str:
    return np.datetime_data(times.dtype)[0]


def _zone_of_type(time: Any) -> datetime.tzinfo | None:
    """The zone in the type of a column of pandas, Polars or Arrow.

    No date is converted to learn it, since that can need pandas or a database of zones. A zone
    that this system does not know becomes UTC, which changes no instant.
    """
    kind = time.type if defines(time, "type") else getattr(time, "dtype", None)
    kind = getattr(kind, "pyarrow_dtype", kind)
    kind = getattr(kind, "value_type", kind)  # Arrow may store each distinct date only once.
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    if not isinstance(zone, str):
        return zone
    with suppress(ValueError):
        return datetime.datetime.strptime(zone, "%z").tzinfo  # an offset, such as "+05:30"
    with suppress(KeyError, ValueError):
        return ZoneInfo(zone)
    return _UTC


def in_zone(dates: NDArray, zone: datetime.tzinfo) -> Any:
    """Dates in UTC as an index of pandas in `zone`; without pandas, as an array of `datetime`."""
    try:
        import pandas  # type: ignore[import-untyped]
    except ImportError:
        return _as_datetimes(dates, zone)
    if _is_known_to_pandas(zone):
        return pandas.DatetimeIndex(dates, tz="UTC").tz_convert(zone)
    return pandas.Index(_as_datetimes(dates, zone), dtype=object)


def _is_known_to_pandas(zone: datetime.tzinfo) -> bool:
    """pandas knows the zones from a database. It takes any other to have one offset all year."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(zone).__mro__}
    if kinds & _FROM_A_DATABASE:
        return True
    seasons = None, datetime.datetime(2024, 1, 1), datetime.datetime(2024, 7, 1)
    with suppress(AttributeError, TypeError):  # A user's zone may not expect None.
        return len(set(map(zone.utcoffset, seasons))) == 1
    return False


def _as_datetimes(dates: NDArray, zone: datetime.tzinfo) -> NDArray:
    in_utc = [date and date.replace(tzinfo=_UTC) for date in dates.astype("M8[us]").tolist()]
    with suppress(
        NotImplementedError, ValueError
    ):  # Python cannot convert to a zone without dst().
        return np.array([date and date.astimezone(zone) for date in in_utc], object)
    return np.array(in_utc, object)


def as_seconds(name: str, value: Any) -> Any:
    """The option `name`, a time span of fixed length, as an exact number of seconds."""
    span = _read_by_pandas(value) if isinstance(value, str) or hasattr(value, "freqstr") else value
    if hasattr(span, "to_timedelta64"):  # NumPy would drop the nanoseconds of pandas.
        span = span.to_timedelta64()
    elif isinstance(span, datetime.timedelta):  # The longest of these do not fit NumPy's.
        return Fraction(span // _MICROSECOND, 10**6)
    span = np.asarray(span)
    if span.dtype.kind != "m" or span.ndim or unit_of_ticks(span) not in _SECONDS:
        raise TypeError(
            f"{name} must be a time span of fixed length, such as np.timedelta64(3, 'D') or with "
            f"pandas '3D', since time holds dates or time spans; got {brief_repr(value)}"
        )
    if np.isnat(span):
        raise ValueError(f"{name} must not be NaT")
    unit, multiple = np.datetime_data(span.dtype)
    return int(span.astype(np.int64)) * multiple * _SECONDS[unit]


def _read_by_pandas(value: Any) -> Any:
    """The time span that a text or an offset stands for, or None if it has no fixed length."""
    with suppress(ImportError, ValueError, TypeError, OverflowError):
        import pandas

        try:  # This comes first, since `Timedelta` would read "MS", a month, as a millisecond.
            offset = pandas.tseries.frequencies.to_offset(value)
        except ValueError:  # `Timedelta` would also read "3" as nanoseconds, and "" as NaT.
            return pandas.Timedelta(value) if value.strip("+-., 0123456789") else None
        if isinstance(offset, pandas.offsets.Week):
            return datetime.timedelta(weeks=offset.n)
        microseconds, rest = divmod(offset.nanos, 1000)
        return np.timedelta64(offset.nanos, "ns") if rest else microseconds * _MICROSECOND
    return None


def _require_present(is_present: NDArray, name: str) -> None:
    if not is_present.all():
        raise ValueError(f"{name} has a missing or infinite value at index {is_present.argmin()}")


def _is_missing(item: Any) -> bool:
    return item is None or item != item


def _are_numbers(items: NDArray) -> bool:
    return all(isinstance(item, (Real, Decimal)) for item in items)


def _in_fine_ticks(values: NDArray) -> NDArray:
    unit = unit_of_ticks(values)
    if values.dtype.kind == "m" and unit not in _SECONDS:
        raise TypeError(f"time must hold time spans of fixed length; got {values.dtype}")
    ticks = values.astype(f"{values.dtype.kind}8[{unit if unit in _TICKS else 'us'}]", copy=False)
    if ticks is not values and (ticks.astype(values.dtype) != values).any():
        raise ValueError(_TOO_FAR)
    return ticks


def _as_numpy_time(item: Any) -> Any:
    """A date, period or time span of Python or pandas as one of NumPy. Anything else stays."""
    item = getattr(item, "start_time", item)  # A period stands for its start.
    if isinstance(item, np.generic) or not isinstance(item, DATES + TIME_SPANS):
        return item
    if hasattr(item, "to_numpy"):  # NumPy would drop the nanoseconds of pandas.
        return item.to_numpy()
    if isinstance(item, datetime.timedelta):
        if abs(item // _MICROSECOND) >= 2**63:
            raise ValueError(_TOO_FAR)
        return np.timedelta64(item)
    if isinstance(item, datetime.datetime) and item.tzinfo is not None:
        item = item.astimezone(_UTC).replace(tzinfo=None)
    return np.datetime64(item)
