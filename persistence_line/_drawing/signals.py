"""Drawing a signal, and its pairs, peaks or merge tree.

A `Timeline` says where the samples lie along the horizontal axis, and a `Curve` draws on them.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from .._input.containers import as_signal
from .._input.protocols import defines, traits_of
from .._input.signal import FLOAT64
from .._input.time_axis import TimeAxis
from .marks import (
    BLUE,
    GREY,
    ORANGE,
    STYLES,
    Scale,
    dots,
    legend_on_top,
    strokes,
)


def as_floats(x: Any, name: str) -> NDArray:
    """Samples as floats, with NaN for what is missing."""
    signal = as_signal(x, name)
    values = signal.values.astype(FLOAT64)
    return values if signal.mask is None else np.where(signal.mask, np.nan, values)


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
        return _checked_timeline(time, length, "position")
    numbers = Timeline(np.arange(length, dtype=FLOAT64), "sample")
    index = _own_index(x)
    if index is None:
        return numbers
    try:
        timeline = _checked_timeline(index, length, "index")
    except (TypeError, ValueError):  # names, several levels, no order
        return numbers
    is_default = timeline.label == "index" and np.array_equal(timeline.places, numbers.places)
    return numbers if is_default else timeline


def _checked_timeline(time: Any, length: int, default_label: str) -> Timeline:
    axis = TimeAxis(time, length)
    if axis.values.dtype.kind == "M":
        return Timeline(dates.date2num(axis.values), name_of(time, "time"), axis)
    if axis.values.dtype.kind == "m":
        return Timeline(axis.values / np.timedelta64(1, "s"), f"{name_of(time, 'time')} (s)", axis)
    return Timeline(axis.values.astype(FLOAT64), name_of(time, default_label), axis)


def _own_index(x: Any) -> Any:
    if traits_of(x).is_labelled:
        return x.indexes.get(x.dims[0]) if defines(x, "indexes") else None
    return x.index if defines(x, "iloc") else None


def name_of(x: Any, default: str) -> str:
    """The name of a column, an index or a labelled array."""
    name = x.name if defines(x, "name") else None
    return name if isinstance(name, str) and name else default


class Curve:
    """A signal on axes. `end` is the level of index `len(samples)`, where essential bars die.

    The vertical axis also makes room for the values in `beside`.
    """

    def __init__(
        self,
        ax: Axes,
        samples: NDArray,
        timeline: Timeline,
        periodic: bool,
        end: float = np.nan,
        beside: ArrayLike = (),
    ) -> None:
        self.ax = ax
        self.samples = samples
        self.timeline = timeline
        self.periodic = periodic and len(samples) > 0
        self.values = np.append(samples, end)
        self.scale = Scale(np.append(self.values, beside))
        self.levels = self.scale.place(self.values)
        self.places = timeline.places

    def draw_line(self, **style: Any) -> None:
        levels = self.levels[:-1]
        self.ax.plot(self.places, levels, color=GREY, **style)
        gaps = np.pad(np.isnan(levels), 1, constant_values=True)
        alone = ~gaps[1:-1] & gaps[:-2] & gaps[2:]  # a line would not show these
        if alone.any():
            self.ax.plot(self.places[alone], levels[alone], ".", color=GREY, markersize=3)
        if self.periodic:
            before, after = self.timeline.edges()
            joint = (levels[0] + levels[-1]) / 2
            places = [before, self.places[0], np.nan, self.places[-1], after]
            self.ax.plot(places, [joint, levels[0], np.nan, levels[-1], joint], color=GREY, **style)
            self.ax.set_xmargin(0)

    def draw_pairs(self, births: NDArray, deaths: NDArray) -> None:
        is_finite = deaths < len(self.samples)
        born, dies = births[is_finite], deaths[is_finite]
        self._stems(born, dies)
        self._links(born, dies, dies)
        self._dots(born, *STYLES[0], "birth")
        self._dots(dies, *STYLES[1], "death")
        self._dots(births[~is_finite], *STYLES[2], "essential birth")

    def draw_peaks(self, tops: NDArray, saddles: NDArray) -> None:
        self._stems(tops, saddles, label="prominence")
        if (self.samples[tops] < self.values[saddles]).any():
            self._dots(tops, ORANGE, "^", "valley")
        else:
            self._dots(tops, ORANGE, "v", "peak")

    def draw_tree(self, births: NDArray, deaths: NDArray, parents: NDArray) -> None:
        is_child = deaths < len(self.samples)
        self._stems(births, deaths)
        self._links(births[is_child], deaths[is_child], births[parents[is_child]])
        self._dots(births, *STYLES[0], None)

    def finish(self, label: str) -> None:
        """Name the axes and the marks, and make room for the legend."""
        self.timeline.mark(self.ax)
        self.ax.set_ylabel(label)
        self.scale.mark(self.ax, "y", self.values)
        top = legend_on_top(self.ax, self.ax.dataLim.y0, self.scale.limits[1])
        self.ax.update_datalim([(0, top)], updatex=False)
        self.ax.autoscale_view()

    def _dots(self, indices: NDArray, colour: str, marker: str, label: str | None) -> None:
        dots(self.ax, self.places[indices], self.levels[indices], colour, marker, label)

    def _stems(self, births: NDArray, deaths: NDArray, label: str | None = None) -> None:
        places = self.places[births]
        starts = self.levels[births]
        ends = self.levels[deaths]
        style = {"color": BLUE, "linewidth": _stroke_width(len(births)), "label": label}
        strokes(self.ax, places, starts, ends, vertical=True, **style)

    def _links(self, births: NDArray, deaths: NDArray, targets: NDArray) -> None:
        """At the level of each death, from the birth towards that death and on to the target."""
        levels = self.levels[deaths]
        starts = self.places[births]
        ends = self.places[targets]
        if self.periodic and len(births):
            forwards = self._dies_ahead(births, deaths)
            wraps = forwards != (births < targets)
            before, after = self.timeline.edges()
            leaves, returns = np.where(forwards, after, before), np.where(forwards, before, after)
            levels = np.concatenate([levels, levels[wraps]])
            starts = np.concatenate([starts, returns[wraps]])
            ends = np.concatenate([np.where(wraps, leaves, ends), ends[wraps]])
        style = {"color": ORANGE, "linewidth": _stroke_width(len(births))}
        strokes(self.ax, levels, starts, ends, vertical=False, **style)

    def _dies_ahead(self, births: NDArray, deaths: NDArray) -> NDArray:
        """On a circle, whether the way from each birth to its death is that of rising indices.

        It never passes the summit, the sample that the level reaches last. The summit itself is a
        death only where gaps cut the circle, and then the way passes no gap.
        """
        is_superlevel = (self.samples[births] > self.samples[deaths]).any()
        keys = -self.samples if is_superlevel else self.samples
        summit = np.flatnonzero(keys == np.nanmax(keys))[-1]
        low, high = np.minimum(births, deaths), np.maximum(births, deaths)
        gaps = np.cumsum(np.isnan(keys))
        blocked = np.where(
            deaths == summit, gaps[low] < gaps[high], (low < summit) & (summit < high)
        )
        return (births < deaths) != blocked


def _stroke_width(count: int) -> float:
    """Many strokes are thin, so that the signal shows between them."""
    return float(np.clip(7 / np.sqrt(max(count, 1)), 0.3, 1.3))
