"""A signal, and the pairs, peaks or merge tree on it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from .legends import legend_on_top
from .marks import BLUE, GREY, ORANGE, STYLES, dots, strokes
from .scale import Scale
from .timeline import Timeline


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
        self.ax, self.samples, self.timeline = ax, samples, timeline
        self.periodic = periodic and len(samples) > 0
        self.values = np.append(samples, end)
        self.scale = Scale(np.append(self.values, beside))
        self.levels, self.places = self.scale.place(self.values), timeline.places

    def draw_line(self, **style: Any) -> None:
        levels = self.levels[:-1]
        self.ax.plot(self.places, levels, color=GREY, **style)
        gaps = np.pad(np.isnan(levels), 1, constant_values=True)
        alone = ~gaps[1:-1] & gaps[:-2] & gaps[2:]  # a line would not show these
        if alone.any():
            self.ax.plot(self.places[alone], levels[alone], ".", color=GREY, markersize=3)
        if self.periodic:
            (before, after), joint = self.timeline.edges(), (levels[0] + levels[-1]) / 2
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
        places, starts, ends = self.places[births], self.levels[births], self.levels[deaths]
        style = {"color": BLUE, "linewidth": _width(len(births)), "label": label}
        strokes(self.ax, places, starts, ends, vertical=True, **style)

    def _links(self, births: NDArray, deaths: NDArray, targets: NDArray) -> None:
        """At the level of each death, from the birth towards that death and on to the target."""
        levels, starts, ends = self.levels[deaths], self.places[births], self.places[targets]
        if self.periodic and len(births):
            forwards = self._dies_ahead(births, deaths)
            wraps = forwards != (births < targets)
            before, after = self.timeline.edges()
            leaves, returns = np.where(forwards, after, before), np.where(forwards, before, after)
            levels = np.concatenate([levels, levels[wraps]])
            starts = np.concatenate([starts, returns[wraps]])
            ends = np.concatenate([np.where(wraps, leaves, ends), ends[wraps]])
        strokes(
            self.ax,
            levels,
            starts,
            ends,
            vertical=False,
            color=ORANGE,
            linewidth=_width(len(births)),
        )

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


def _width(count: int) -> float:
    """Many strokes are thin, so that the signal shows between them."""
    return float(np.clip(7 / np.sqrt(max(count, 1)), 0.3, 1.3))
