"""Where the samples of a signal lie along the horizontal axis."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._input.containers import as_signal, unwrap
from .._input.protocols import defines, is_labelled
from .._input.signal import FLOAT64, check_shape


class Timeline(NamedTuple):
    """The place of each sample. Dates are Matplotlib's day numbers, to be shown in `zone`."""

    places: NDArray
    label: str
    is_dates: bool = False
    zone: Any = None

    def edges(self) -> tuple[float, float]:
        """Half a step before the first sample and after the last: one point, on a circle."""
        first, last = self.places[[0, -1]]
        half_step = (last - first) / max(len(self.places) - 1, 1) / 2
        return first - half_step, last + half_step

    def mark(self, ax: Axes) -> None:
        ax.set_xlabel(self.label)
        if self.is_dates:
            ax.xaxis_date(self.zone)
            locator = dates.AutoDateLocator(self.zone, minticks=3, maxticks=8)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, self.zone))


def as_timeline(x: Any, time: Any, length: int) -> Timeline:
    """From `time`, else from the index of `x` if that can be an axis, else the sample numbers."""
    if time is not None:
        return _checked(time, length, "time")
    numbers = Timeline(np.arange(length, dtype=FLOAT64), "sample")
    index = _own_index(x)
    if index is None:
        return numbers
    try:
        timeline = _checked(index, length, "index")
    except (TypeError, ValueError):  # names, several levels, no order
        return numbers
    is_default = timeline.label == "index" and np.array_equal(timeline.places, numbers.places)
    return numbers if is_default else timeline


def name_of(x: Any, default: str) -> str:
    """The name of a column, an index or a labelled array."""
    name = x.name if defines(x, "name") else None
    return name if isinstance(name, str) and name else default


def _own_index(x: Any) -> Any:
    if is_labelled(x):
        return x.indexes.get(x.dims[0]) if defines(x, "indexes") else None
    return x.index if defines(x, "iloc") else None


def _checked(time: Any, length: int, default_label: str) -> Timeline:
    timeline = _converted(time, default_label)
    places = timeline.places
    if len(places) != length:
        raise ValueError(f"time must have one item for each of {length} samples; got {len(places)}")
    if not np.isfinite(places).all():
        raise ValueError(f"time is missing or infinite at index {np.isfinite(places).argmin()}")
    steps = np.diff(places)
    if (steps < 0).any() and (steps > 0).any():
        raise ValueError("time must be in increasing or in decreasing order")
    return timeline


def _converted(time: Any, default_label: str) -> Timeline:
    dtype, label = getattr(time, "dtype", None), name_of(time, "time")
    zone = getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None)
    if hasattr(dtype, "freq"):  # periods stand at their starts
        time = getattr(time, "array", time).to_timestamp()
    values, mask = unwrap(time if zone is None else np.asarray(time, "M8[us]"), "time")
    check_shape(values.shape, "time")
    first = values[0] if len(values) else None
    if values.dtype.kind == "M" or isinstance(first, datetime.date):
        zone = zone or getattr(first, "tzinfo", None)
        timeline = Timeline(dates.date2num(values), label, True, zone)
    elif values.dtype.kind == "m" or isinstance(first, datetime.timedelta):
        spans = values.astype("m8[us]") if values.dtype.kind == "O" else values
        timeline = Timeline(spans / np.timedelta64(1, "s"), f"{label} (s)")
    else:
        timeline = Timeline(as_floats(values, "time"), name_of(time, default_label))
    if mask is None:
        return timeline
    return timeline._replace(places=np.where(mask, np.nan, timeline.places))


def as_floats(x: Any, name: str) -> NDArray:
    """Samples as floats, with NaN for what is missing."""
    signal = as_signal(x, name)
    values = signal.values.astype(FLOAT64)
    return values if signal.mask is None else np.where(signal.mask, np.nan, values)
