"""What all plots draw with: colours, dots, strokes, a place for infinity, and legends.

Dots and strokes cope with millions of items. Legends hide no data, and leave room for a title.
"""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator
from numpy.typing import NDArray

# From the Okabe-Ito palette. Markers differ too, so colour is never the only cue for a point.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
_PINK = "#CC79A7"
RED = "#D55E00"
_SKY = "#56B4E9"
GREY = "#777777"
STYLES = [(BLUE, "o"), (ORANGE, "s"), (GREEN, "D"), (_PINK, "^"), (RED, "v"), (_SKY, "P")]

MANY_ITEMS = 5000  # beyond this, items are smaller than the pixels they share

_LEGEND_STYLE: dict[str, Any] = {
    "fontsize": "small",
    "handlelength": 1.4,
    "handletextpad": 0.5,
    "columnspacing": 1.2,
    "edgecolor": "none",
}


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # callers who bring their own axes need no backend

    return pyplot.subplots(layout="constrained")[1]


def dots(ax: Axes, x: NDArray, y: NDArray, colour: Any, marker: str, label: str | None) -> None:
    if len(x):
        size = float(np.clip(120 / np.sqrt(len(x)), 1.5, 5.5))
        style: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0}
        ax.plot(x, y, marker, label=label, rasterized=len(x) > MANY_ITEMS, zorder=3, **style)


def strokes(
    ax: Axes, levels: NDArray, starts: NDArray, ends: NDArray, vertical: bool, **style: Any
) -> None:
    """Parallel segments, each at its level from its start to its end."""
    if len(levels):
        low, high = np.minimum(starts, ends), np.maximum(starts, ends)
        if len(levels) > MANY_ITEMS:
            levels, low, high = _merged_on_a_grid(levels, low, high)
        points = np.column_stack([low, levels, high, levels]).reshape(-1, 2, 2)
        # Not hlines, which is several times slower. Snapping would erase the shortest segments.
        style |= {"rasterized": len(levels) > MANY_ITEMS, "snap": False}
        if vertical:
            points = points[..., ::-1]
        ax.add_collection(LineCollection(list(points), **style))
        ax.autoscale_view()


def _merged_on_a_grid(
    levels: NDArray, low: NDArray, high: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """The same ink in fewer segments: the cells that they cover on a grid finer than a screen."""
    cells = 2000
    lines = np.linspace(np.nanmin(levels), np.nanmax(levels), cells)
    edges = np.linspace(np.nanmin(low), np.nanmax(high), cells)

    def cell(values: NDArray, grid: NDArray) -> NDArray:
        scaled = (values - grid[0]) / ((grid[-1] - grid[0]) or 1) * (cells - 1)
        return np.nan_to_num(scaled).round().astype(np.intp)

    # The lines are laid end to end, each with one more cell, in which its last segment closes.
    row = cell(levels, lines) * (cells + 1)
    size = cells * (cells + 1)
    opened = np.bincount(row + cell(low, edges), minlength=size)
    closed = np.bincount(row + cell(high, edges) + 1, minlength=size)
    changes = np.flatnonzero(np.diff(np.cumsum(opened - closed) > 0, prepend=False))
    first, last = changes[::2], changes[1::2] - 1
    return lines[first // (cells + 1)], edges[first % (cells + 1)], edges[last % (cells + 1)]


class Scale:
    """An axis for some values, with a place for ±inf just beyond the finite ones."""

    def __init__(self, values: NDArray) -> None:
        finite = values[np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
        if low == high:
            low, high = low - max(abs(low) / 10, 0.5), high + max(abs(high) / 10, 0.5)
        step = (high - low) / 20
        self.finite = low - step, high + step
        self.infinite = {-np.inf: low - 2.5 * step, np.inf: high + 2.5 * step}
        self.limits = (
            low - (3.5 if (values == -np.inf).any() else 1) * step,
            high + (3.5 if (values == np.inf).any() else 1) * step,
        )

    def place(self, values: NDArray) -> NDArray:
        return np.clip(values, self.infinite[-np.inf], self.infinite[np.inf])

    def mark(self, ax: Axes, name: Literal["x", "y"], values: NDArray) -> None:
        """Make room on an axis, and give each infinity among `values` a line and a tick."""
        axis, draw_line = (ax.xaxis, ax.axvline) if name == "x" else (ax.yaxis, ax.axhline)
        # Not fixed limits: those would clip whatever else is on these or on shared axes.
        ax.update_datalim(
            np.column_stack([self.limits] * 2), updatex=name == "x", updatey=name == "y"
        )
        set_margin = ax.set_xmargin if name == "x" else ax.set_ymargin
        set_margin(0)
        shown = {at: value for value, at in self.infinite.items() if (values == value).any()}
        if not shown:
            return
        for at in shown:
            draw_line(at, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
        # A fixed locator on the minor ticks leaves the numbers to Matplotlib.
        axis.set_major_locator(_TicksWithin(*self.finite))
        axis.set_minor_locator(FixedLocator(list(shown)))
        axis.set_minor_formatter(FixedFormatter(["∞" if v > 0 else "−∞" for v in shown.values()]))


class _TicksWithin(MaxNLocator):
    """The usual ticks, kept away from the places of the infinities."""

    def __init__(self, low: float, high: float) -> None:
        super().__init__("auto", steps=[1, 2, 2.5, 5, 10])
        self.low = low
        self.high = high

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return [tick for tick in super().tick_values(vmin, vmax) if self.low <= tick <= self.high]


def legend_in_corner(ax: Axes, points: NDArray) -> None:
    """Put the legend in a corner where it hides none of these points, or else beside the axes."""
    if not ax.get_legend_handles_labels()[0]:
        return
    ax.autoscale_view()
    ax.apply_aspect()
    x, y = ax.transData.transform(points).T
    corners: list[Any] = ["lower right", "upper left"]
    margin = ax.bbox.width / 15  # a layout may still resize the axes
    for corner in corners:
        box = ax.legend(loc=corner, **_LEGEND_STYLE).get_window_extent().padded(margin)
        if not ((box.x0 < x) & (x < box.x1) & (box.y0 < y) & (y < box.y1)).any():
            return
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.2, **_LEGEND_STYLE)


def legend_on_top(ax: Axes, bottom: float, top: float) -> float:
    """Put the legend in as few rows as fit. Return the y limit that keeps it clear of `top`."""
    count = len(ax.get_legend_handles_labels()[0])
    if not count:
        return top
    for columns in range(count, 0, -1):
        legend = ax.legend(loc="upper center", ncols=columns, borderaxespad=0.2, **_LEGEND_STYLE)
        box = legend.get_window_extent()
        if box.width <= ax.bbox.width:
            break
    share = min((ax.bbox.y1 - box.y0) / ax.bbox.height, 0.5)
    return bottom + (top - bottom) / (1 - share)
