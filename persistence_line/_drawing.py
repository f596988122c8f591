"""Matplotlib primitives that cope with infinite values and with millions of items."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FixedLocator, MaxNLocator
from numpy.typing import NDArray

# From the Okabe-Ito palette. Markers differ too, so colour is never the only cue for a point.
BLUE, ORANGE, GREEN, PINK, GREY = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#777777"
STYLES = [(BLUE, "o"), (ORANGE, "s"), (GREEN, "D"), (PINK, "^")]

_MANY = 5000  # beyond this, items are smaller than the pixels they share


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # callers who bring their own axes need no backend

    return pyplot.subplots(layout="constrained")[1]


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
        ax.update_datalim(np.column_stack([self.limits] * 2), name == "x", name == "y")
        (ax.set_xmargin if name == "x" else ax.set_ymargin)(0)
        shown = {at: value for value, at in self.infinite.items() if (values == value).any()}
        if not shown:
            return
        for at in shown:
            draw_line(at, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
        # A fixed locator on the minor ticks leaves the numbers to Matplotlib.
        axis.set_major_locator(_Within(*self.finite))
        axis.set_minor_locator(FixedLocator(list(shown)))
        axis.set_minor_formatter(lambda at, _: "∞" if shown[at] > 0 else "−∞")


class _Within(MaxNLocator):
    """The usual ticks, kept away from the places of the infinities."""

    def __init__(self, low: float, high: float) -> None:
        super().__init__("auto", steps=[1, 2, 2.5, 5, 10])
        self.low, self.high = low, high

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return [tick for tick in super().tick_values(vmin, vmax) if self.low <= tick <= self.high]


def legend(ax: Axes) -> None:
    """Name the labelled items above the axes, where no data can hide them."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


def dots(ax: Axes, x: NDArray, y: NDArray, colour: str, marker: str, label: str | None) -> None:
    if len(x):
        size = float(np.clip(60 / np.sqrt(len(x)), 1.5, 5.5))
        style: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0}
        ax.plot(x, y, marker, label=label, rasterized=len(x) > _MANY, zorder=3, **style)


def strokes(
    ax: Axes, levels: NDArray, starts: NDArray, ends: NDArray, vertical: bool, **style: Any
) -> None:
    """Parallel segments, each at its level from its start to its end."""
    if len(levels):
        low, high = np.minimum(starts, ends), np.maximum(starts, ends)
        if len(levels) > _MANY:
            levels, low, high = _merged(levels, low, high)
        points = np.column_stack([low, levels, high, levels]).reshape(-1, 2, 2)
        # Not hlines, which is several times slower. Snapping would erase the shortest segments.
        style |= {"rasterized": len(levels) > _MANY, "snap": False}
        ax.add_collection(LineCollection(list(points[..., :: -1 if vertical else 1]), **style))
        ax.autoscale_view()


def _merged(levels: NDArray, low: NDArray, high: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The same ink in fewer segments: the cells that they cover on a grid finer than a screen."""
    cells = 2000
    lines = np.linspace(np.nanmin(levels), np.nanmax(levels), cells)
    edges = np.linspace(np.nanmin(low), np.nanmax(high), cells)

    def cell(values: NDArray, grid: NDArray) -> NDArray:
        scaled = (values - grid[0]) / ((grid[-1] - grid[0]) or 1) * (cells - 1)
        return np.nan_to_num(scaled).round().astype(np.intp)

    row, size = cell(levels, lines) * (cells + 1), cells * (cells + 1)
    opened = np.bincount(row + cell(low, edges), minlength=size)
    closed = np.bincount(row + cell(high, edges) + 1, minlength=size)
    changes = np.flatnonzero(np.diff(np.cumsum(opened - closed) > 0, prepend=False))
    first, last = changes[::2], changes[1::2] - 1
    return lines[first // (cells + 1)], edges[first % (cells + 1)], edges[last % (cells + 1)]
