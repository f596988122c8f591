"""Where the samples of a signal lie along the horizontal axis."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._input.containers import as_signal
from .._input.protocols import defines, is_labelled
from .._input.signal import FLOAT64
from .._input.time_axis import TimeAxis


class Timeline(NamedTuple):
    """The place of each sample. Dates are Matplotlib's day numbers. Indices have no `axis`."""

    places: NDArray
    label: str
    axis: TimeAxis | None = None

    def edges(self) -> tuple[float, float]:
        """Half a step before the first sample and after the last: one point, on a circle."""
        first, last = self.places[[0, -1]]
        half_step = (last - first) / max(len(self.places) - 1, 1) / 2
        return first - half_step, last + half_step

    def mark(self, ax: Axes) -> None:
        ax.set_xlabel(self.label)
        if self.axis is None:
            return
        if self.axis.falls:
            ax.xaxis.set_inverted(True)
        if self.axis.values.dtype.kind == "M":
            ax.xaxis_date(self.axis.zone)
            locator = dates.AutoDateLocator(self.axis.zone, minticks=3, maxticks=8)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, self.axis.zone))


def as_timeline(x: Any, time: Any, length: int) -> Timeline:
    """From `time`, else from the index of `x` if that can be an axis, else the sample numbers."""
    if time is not None:
        return _checked(time, length, "position")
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
    axis = TimeAxis(time, length)
    if axis.values.dtype.kind == "M":
        return Timeline(dates.date2num(axis.values), name_of(time, "time"), axis)
    if axis.values.dtype.kind == "m":
        return Timeline(axis.values / np.timedelta64(1, "s"), f"{name_of(time, 'time')} (s)", axis)
    return Timeline(axis.values.astype(FLOAT64), name_of(time, default_label), axis)


def as_floats(x: Any, name: str) -> NDArray:
    """Samples as floats, with NaN for what is missing."""
    signal = as_signal(x, name)
    values = signal.values.astype(FLOAT64)
    return values if signal.mask is None else np.where(signal.mask, np.nan, values)
