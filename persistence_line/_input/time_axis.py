"""The `time` argument: a number, date or time span for each sample.

A *position* counts samples, and may lie between two. A *place* is the value of the axis at a
position; the axis is straight between samples. A *length* is how far apart two places are, and
has no sign. Lengths are computed as floats, which count ticks if the axis has dates or time spans.
The dates and time spans of Python, pandas, Polars and Arrow all become those of NumPy.
"""

import datetime
import math
import sys
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .columns import type_of, values_of
from .containers import unwrap
from .options import DATES, TIME_SPANS, as_number, brief_repr, round_down
from .protocols import defines, traits_of, without_wrappers
from .signal import FLOAT64, check_shape, require_length

# The ticks in a second, for those units of NumPy that an axis keeps. Coarser ones become
# microseconds, which leave room for places between samples.
_TICKS = {"us": 10**6, "ns": 10**9, "ps": 10**12, "fs": 10**15, "as": 10**18}
# The seconds in each unit that has a fixed length.
_SECONDS: dict[str, Any] = {"W": 604_800, "D": 86_400, "h": 3600, "m": 60, "s": 1}
_SECONDS |= {unit: Fraction(1, ticks) for unit, ticks in {"ms": 1000, **_TICKS}.items()}

# A length may err by this many units in the last place of the axis, but by no more than this share
# of its usual step.
_ROUNDING_ERRORS = 4
_SHARE_OF_A_STEP = 1 / 4

_MICROSECOND = datetime.timedelta(microseconds=1)
_UTC = datetime.timezone.utc
_TOO_FAR = "time reaches beyond 290,000 years; pass it as numbers"


class TimeAxis:
    """The checked `time` of a signal with `count` samples.

    `values` are its numbers, dates or time spans. Dates are in UTC if they have a `zone`.
    `has_ticks` is true for dates and time spans. Integers and ticks are subtracted before they
    become floats, so that a late start costs no precision.
    """

    def __init__(self, time: Any, count: int, periodic: bool = False) -> None:
        if periodic:
            raise ValueError("time cannot be combined with periodic=True")
        self.values, self.zone = as_times(time)
        require_length("time", len(self.values), count)
        self.has_ticks = self.values.dtype.kind in "mM"
        self.ticks_per_second = _TICKS[_unit_of_ticks(self.values)] if self.has_ticks else 1
        self._numbers = self.values.view(np.int64) if self.has_ticks else self.values
        self.falls = count > 1 and self._falls_throughout()

    def places(self, positions: NDArray) -> Any:
        """The numbers, dates or time spans at `positions`. NaN gives NaN or NaT."""
        before, beyond = self._split(positions)
        places = self.values[before] + self.in_units(-beyond if self.falls else beyond)
        return places if self.zone is None else _in_zone(places, self.zone)

    def lengths(self, left: NDArray, right: NDArray) -> NDArray:
        """The float lengths from the positions `left` to the later ones `right`. NaN gives NaN."""
        first, beyond_first = self._split(left)
        last, beyond_last = self._split(right)
        lengths = self._between(first, last).astype(FLOAT64) + (beyond_last - beyond_first)
        return np.rint(lengths) if self.has_ticks else lengths

    def in_units(self, lengths: NDArray) -> NDArray:
        """Float lengths as users get them: time spans if the axis has ticks. NaN gives NaT."""
        if not self.has_ticks:
            return lengths
        return np.rint(lengths).astype(f"timedelta64[{_unit_of_ticks(self.values)}]")

    def as_length(self, name: str, value: Any, expected: str = "a real number") -> Any:
        """The option `name`, in the units of the axis, as an unrounded number like `lengths`."""
        if self.has_ticks:
            return _as_seconds(name, value) * self.ticks_per_second
        return as_number(name, value, f"{expected}, since time holds numbers")

    def elapsed(self) -> NDArray:
        """How far each sample is from the first, as floats; in seconds if the axis has ticks."""
        return self._between(slice(1), slice(None)) / np.float64(self.ticks_per_second)

    def as_elapsed(self, name: str, places: Any) -> NDArray:
        """The argument `name`, which holds places, as `elapsed` gives those of the samples."""
        values, zone = as_times(places, name)
        if not (len(values) and len(self.values)):
            return np.zeros(len(values))
        kind = self.values.dtype.kind if self.has_ticks else "iuf"
        if values.dtype.kind not in kind or (zone is None) != (self.zone is None):
            raise TypeError(
                f"{name} must hold {_describe(self.values, self.zone)}, as time does; "
                f"got {_describe(values, zone)}"
            )
        if values.dtype.kind == "f" or self.values.dtype.kind == "f":
            offsets = np.subtract(values, self.values[0], dtype=FLOAT64)
        else:  # Python's integers neither round nor wrap around.
            ticks = _TICKS[_unit_of_ticks(values)] if self.has_ticks else 1
            numbers = (values.view(np.int64) if self.has_ticks else values).astype(object)
            offsets = numbers * self.ticks_per_second - int(self._numbers[0]) * ticks
            offsets = (offsets / (ticks * self.ticks_per_second)).astype(FLOAT64)
        return -offsets if self.falls else offsets

    @cached_property
    def allowance(self) -> float:
        """By how much a length may miss a limit, because the floats of the axis are rounded.

        On `np.arange(n) / 10`, some samples that are three apart fall just short of 0.3.
        """
        if self.values.dtype.kind != "f" or len(self.values) < 2:
            return 0.0
        largest = np.abs(self.values[[0, -1]]).max()
        # Lengths are float64, even if the axis is more precise.
        last_place = max(float(np.spacing(largest)), math.ulp(largest))
        steps = self._between(slice(None, -1), slice(1, None))
        error = _ROUNDING_ERRORS * last_place
        if error <= _SHARE_OF_A_STEP * steps.min():  # This spares most axes the median.
            return error
        return min(error, _SHARE_OF_A_STEP * float(np.median(steps[steps > 0])))

    def first_beyond(self, indices: NDArray, length: Any) -> NDArray:
        """For each of the rising `indices`, the row of the first that is `length` or more later.

        Where there is none, it is `len(indices)`. `length` is positive.
        """
        offsets = self._between(slice(1), indices)
        if offsets.dtype == FLOAT64:
            limits = offsets + (round_down(length) - self.allowance)
            # However small the length is, samples at one time are nearer than that.
            is_tiny = limits <= offsets
            with np.errstate(under="ignore"):
                limits[is_tiny] = np.nextafter(offsets[is_tiny], math.inf)
            return np.searchsorted(offsets, limits)
        steps = np.uint64(math.ceil(min(length, 2**64 - 1)))
        # These rows are within `length` of the first sample, so no row is that far before them.
        near_the_first = int(np.searchsorted(offsets, steps))
        return near_the_first + np.searchsorted(offsets[near_the_first:] - steps, offsets)

    def _between(self, earlier: NDArray | slice, later: NDArray | slice) -> NDArray:
        """The lengths between samples: as float64, or else exactly as uint64."""
        low, high = (later, earlier) if self.falls else (earlier, later)
        dtype = FLOAT64 if self._numbers.dtype.kind == "f" else np.uint64
        return np.subtract(self._numbers[high], self._numbers[low], dtype=dtype, casting="unsafe")

    def _split(self, positions: NDArray) -> tuple[NDArray, NDArray]:
        """The sample at or before each position, and the float length from there to it."""
        before = np.nan_to_num(positions).astype(np.intp)
        after = np.minimum(before + 1, len(self.values) - 1)
        return before, (positions - before) * self._between(before, after).astype(FLOAT64)

    def _falls_throughout(self) -> bool:
        """Raise unless the axis runs one way, and return which way that is."""
        earlier, later = self._numbers[:-1], self._numbers[1:]
        rises, falls = later > earlier, later < earlier
        if rises.any() and falls.any():
            index = int(max(rises.argmax(), falls.argmax())) + 1
            raise ValueError(
                "time must be in rising or in falling order; "
                f"it turns back to {self.values[index]} at index {index}"
            )
        if self._numbers[0] == self._numbers[-1]:
            raise ValueError(f"time must rise or fall; it is {self.values[0]} throughout")
        return bool(falls.any())


def _unit_of_ticks(times: NDArray) -> str:
    return np.datetime_data(times.dtype)[0]


def _in_zone(dates: NDArray, zone: datetime.tzinfo) -> Any:
    """Dates in UTC as an index of pandas in `zone`; without pandas, as an array of `datetime`."""
    try:
        import pandas  # type: ignore[import-untyped]
    except ImportError:
        return _as_datetimes(dates, zone)
    if isinstance(zone, ZoneInfo | datetime.timezone) or _is_known_to_pandas(zone, pandas):
        return pandas.DatetimeIndex(dates, tz="UTC").tz_convert(zone)
    return pandas.Index(_as_datetimes(dates, zone), dtype=object)


def _as_datetimes(dates: NDArray, zone: datetime.tzinfo) -> NDArray:
    in_utc = [date and date.replace(tzinfo=_UTC) for date in dates.astype("M8[us]").tolist()]
    # Python cannot convert to a zone without dst().
    with suppress(NotImplementedError, ValueError):
        return np.array([date and date.astimezone(zone) for date in in_utc], object)
    return np.array(in_utc, object)


def _is_known_to_pandas(zone: datetime.tzinfo, pandas: Any) -> bool:
    """Whether pandas gets the offsets of winter and summer right. Some zones make it raise."""
    dates = [datetime.datetime(2024, month, 15, 12) for month in (1, 7)]
    with suppress(AttributeError, TypeError):
        local = pandas.DatetimeIndex(dates)
        offsets = local - local.tz_localize(zone).tz_convert(None)
        return list(offsets) == [zone.utcoffset(date) for date in dates]
    return False


def _as_seconds(name: str, value: Any) -> Any:
    """The option `name`, a time span of fixed length, as an exact number of seconds."""
    span = _read_by_pandas(value) if isinstance(value, str) or hasattr(value, "freqstr") else value
    if hasattr(span, "to_timedelta64"):  # NumPy would drop the nanoseconds of pandas.
        span = span.to_timedelta64()
    elif isinstance(span, datetime.timedelta):  # The longest of these do not fit NumPy's.
        return Fraction(span // _MICROSECOND, 10**6)
    span = np.asarray(span)
    if span.dtype.kind != "m" or span.ndim or _unit_of_ticks(span) not in _SECONDS:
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


def _describe(values: NDArray, zone: Any) -> str:
    dates = "dates without a time zone" if zone is None else "dates with a time zone"
    return {"M": dates, "m": "time spans"}.get(values.dtype.kind, "numbers")


def as_times(time: Any, name: str = "time") -> tuple[NDArray, datetime.tzinfo | None]:
    """Finite numbers, dates or time spans; and the zone of the dates, which are then in UTC."""
    dtype = getattr(time, "dtype", None)
    if hasattr(dtype, "freq"):  # These are periods of pandas, which stand for their starts.
        time = sys.modules["pandas"].PeriodIndex(without_wrappers(time)).to_timestamp()
    zone = _zone_of_type(time)
    if getattr(dtype, "tz", None) is not None:  # pandas would hand over an object for each date.
        time = np.asarray(time, f"datetime64[{time.dtype.unit}]")
    if traits_of(time).is_task_graph:
        time = time.compute()
    is_column = traits_of(time).is_column  # `unwrap` would refuse one of dates.
    values, mask = values_of(time, type_of(time)) if is_column else unwrap(time, name)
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
    if values.dtype.kind in "mM":
        values = _in_fine_ticks(values)
    return values, zone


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


def _require_present(is_present: NDArray, name: str) -> None:
    if not is_present.all():
        raise ValueError(f"{name} has a missing or infinite value at index {is_present.argmin()}")


def _is_missing(item: Any) -> bool:
    return item is None or item != item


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


def _are_numbers(items: NDArray) -> bool:
    return all(isinstance(item, (Real, Decimal)) for item in items)


def _in_fine_ticks(values: NDArray) -> NDArray:
    unit = _unit_of_ticks(values)
    if values.dtype.kind == "m" and unit not in _SECONDS:
        raise TypeError(f"time must hold time spans of fixed length; got {values.dtype}")
    fine_unit = unit if unit in _TICKS else "us"
    ticks = values.astype(f"{values.dtype.kind}8[{fine_unit}]", copy=False)
    if ticks is not values and (ticks.astype(values.dtype) != values).any():
        raise ValueError(_TOO_FAR)
    return ticks
