"""The `time` argument: a number, date or time span for each sample.

A *position* counts samples, and may lie between two. A *place* is the value of the axis at a
position; the axis is straight between samples. A *length* is how far apart two places are, and
has no sign. Lengths are computed as floats, which count ticks if the axis has dates or time spans.
"""

import datetime
import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.containers import unwrap
from .._input.limits import DATES, TIME_SPANS, as_number, round_down, short_repr
from .._input.signal import FLOAT64, check_shape

# The ticks in a second, for those units of NumPy that an axis keeps. Coarser ones become
# microseconds, which leave room for places between samples.
_TICKS = {"us": 10**6, "ns": 10**9, "ps": 10**12, "fs": 10**15, "as": 10**18}
# The seconds in each unit that has a fixed length.
_SECONDS: dict[str, Any] = {"W": 604_800, "D": 86_400, "h": 3600, "m": 60, "s": 1}
_SECONDS |= {unit: Fraction(1, ticks) for unit, ticks in {"ms": 1000, **_TICKS}.items()}


class TimeAxis:
    """The checked `time` of a signal with `count` samples.

    `values` are its numbers, dates or time spans; dates with a time zone are in UTC. `has_ticks`
    is true for dates and time spans. Integers and ticks are subtracted before they become floats,
    so that a late start costs no precision.
    """

    def __init__(self, time: Any, count: int, periodic: bool = False) -> None:
        if periodic:
            raise ValueError("time cannot be combined with periodic=True")
        self._zone = getattr(getattr(time, "dtype", None), "tz", None)  # Only pandas sets this.
        if self._zone is not None:
            time = np.asarray(time, f"datetime64[{time.dtype.unit}]")
        self.values = _as_values(time, count)
        self.has_ticks = self.values.dtype.kind in "mM"
        self._numbers = self.values.view(np.int64) if self.has_ticks else self.values
        self._ticks_per_second = _TICKS[_unit(self.values)] if self.has_ticks else 1
        self._falls = count > 1 and self._numbers[1] < self._numbers[0]
        self._require_one_direction()

    def places(self, positions: NDArray) -> Any:
        """The numbers, dates or time spans at `positions`. NaN gives NaN or NaT.

        Dates of pandas that had a time zone come back in it, as a `DatetimeIndex`.
        """
        before, beyond = self._split(positions)
        beyond = -beyond if self._falls else beyond
        places = self.values[before] + self.in_units(beyond)
        if self._zone is None:
            return places
        import pandas  # type: ignore[import-untyped]  # It made the axis, so it is loaded.

        return pandas.DatetimeIndex(places, tz="UTC").tz_convert(self._zone)

    def lengths(self, left: NDArray, right: NDArray) -> NDArray:
        """The float lengths from the positions `left` to the later ones `right`. NaN gives NaN."""
        (first, beyond_first), (last, beyond_last) = self._split(left), self._split(right)
        lengths = self._between(first, last).astype(FLOAT64) + (beyond_last - beyond_first)
        return np.rint(lengths) if self.has_ticks else lengths

    def in_units(self, lengths: NDArray) -> NDArray:
        """Float lengths as users get them: time spans if the axis has ticks. NaN gives NaT."""
        if not self.has_ticks:
            return lengths
        return np.rint(lengths).astype(f"timedelta64[{_unit(self.values)}]")

    def as_length(self, name: str, value: Any, expected: str = "a real number") -> Any:
        """The option `name`, in the units of the axis, as an unrounded number like `lengths`."""
        if not self.has_ticks:
            return as_number(name, value, f"{expected}, since time holds numbers")
        span = np.asarray(_as_numpy_time(value) if isinstance(value, TIME_SPANS) else value)
        if span.dtype.kind != "m" or span.ndim or _unit(span) not in _SECONDS:
            raise TypeError(
                f"{name} must be a time span of fixed length, such as np.timedelta64(3, 'D'), "
                f"since time holds dates or time spans; got {short_repr(value)}"
            )
        if np.isnat(span):
            raise ValueError(f"{name} must not be NaT")
        unit, multiple = np.datetime_data(span.dtype)
        return int(span.astype(np.int64)) * multiple * _SECONDS[unit] * self._ticks_per_second

    def elapsed(self) -> NDArray:
        """How far each sample is from the first, as rising floats; in seconds if it has ticks."""
        return self._between(slice(1), slice(None)) / np.float64(self._ticks_per_second)

    def first_beyond(self, indices: NDArray, length: Any) -> NDArray:
        """For each of the rising `indices`, the row of the first that is `length` or more later.

        Where there is none, it is `len(indices)`.
        """
        offsets = self._between(indices[:1], indices)
        if offsets.dtype == FLOAT64:
            # On np.arange(n) / 10, some samples that are three apart fall just short of 0.3.
            rounding = 4 * math.ulp(max(abs(float(self.values[0])), abs(float(self.values[-1]))))
            return np.searchsorted(offsets, offsets + (round_down(length) - rounding))
        steps = np.uint64(math.ceil(min(length, 2**64 - 1)))
        too_near = int(np.searchsorted(offsets, steps))  # Those are near to all before.
        return too_near + np.searchsorted(offsets[too_near:] - steps, offsets)

    def _between(self, earlier: NDArray | slice, later: NDArray | slice) -> NDArray:
        """The lengths between samples: as float64, or else exactly as uint64."""
        low, high = (later, earlier) if self._falls else (earlier, later)
        dtype = FLOAT64 if self._numbers.dtype.kind == "f" else np.uint64
        return np.subtract(self._numbers[high], self._numbers[low], dtype=dtype, casting="unsafe")

    def _split(self, positions: NDArray) -> tuple[NDArray, NDArray]:
        """The sample at or before each position, and the float length from there to it."""
        before = np.nan_to_num(positions).astype(np.intp)
        after = np.minimum(before + 1, len(self.values) - 1)
        return before, (positions - before) * self._between(before, after).astype(FLOAT64)

    def _require_one_direction(self) -> None:
        earlier, later = self._numbers[:-1], self._numbers[1:]
        is_wrong = later >= earlier if self._falls else later <= earlier
        if is_wrong.any():
            index = int(is_wrong.argmax()) + 1
            previous, value = self.values[index - 1 : index + 1]
            fault = f"repeats {value}" if value == previous else f"turns back to {value}"
            raise ValueError(
                f"time must be strictly rising or strictly falling; it {fault} at index {index}"
            )


def _as_values(time: Any, count: int) -> NDArray:
    """`count` finite numbers, dates or time spans, the last two in a unit of `_TICKS`."""
    values, mask = unwrap(time, "time")
    check_shape(values.shape, "time")
    if len(values) != count:
        raise ValueError(f"time must have a value for each of {count} samples; got {len(values)}")
    if mask is not None:
        _require_present(~mask)
    if values.dtype.kind == "O":
        _require_present(np.array([item is not None and item == item for item in values], bool))
        values = np.array([_as_numpy_time(item) for item in values])
    if values.dtype.kind not in "iufmM":
        got = short_repr(values[:1].tolist())
        if values.dtype.kind in "SUT":
            got = f"the text {got}. pandas.to_datetime(..., utc=True) converts it"
        raise TypeError(f"time must hold numbers, dates or time spans; got {got}")
    _require_present(np.isfinite(values))
    return _in_fine_ticks(values) if values.dtype.kind in "mM" else values


def _require_present(is_present: NDArray) -> None:
    if not is_present.all():
        raise ValueError(f"time has a missing or infinite value at index {is_present.argmin()}")


def _in_fine_ticks(values: NDArray) -> NDArray:
    unit = _unit(values)
    if values.dtype.kind == "m" and unit not in _SECONDS:
        raise TypeError(f"time must hold time spans of fixed length; got {values.dtype}")
    ticks = values.astype(f"{values.dtype.kind}8[{unit if unit in _TICKS else 'us'}]", copy=False)
    if ticks is not values and (ticks.astype(values.dtype) != values).any():
        raise ValueError("time reaches beyond 290,000 years; pass it as numbers")
    return ticks


def _unit(times: NDArray) -> str:
    return np.datetime_data(times.dtype)[0]


def _as_numpy_time(item: Any) -> Any:
    """A date or time span of Python or pandas as one of NumPy, in UTC. Anything else stays."""
    if isinstance(item, np.generic) or not isinstance(item, DATES + TIME_SPANS):
        return item
    if hasattr(item, "to_numpy"):  # NumPy would drop the nanoseconds of pandas.
        return item.to_numpy()
    if isinstance(item, datetime.timedelta):
        return np.timedelta64(item)
    if isinstance(item, datetime.datetime) and item.tzinfo is not None:
        item = item.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    return np.datetime64(item)
