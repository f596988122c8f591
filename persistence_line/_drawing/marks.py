"""Colours, and dots and strokes that cope with millions of items."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

# From the Okabe-Ito palette. Markers differ too, so colour is never the only cue for a point.
BLUE, ORANGE, GREEN, PINK, GREY = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#777777"
RED, SKY = "#D55E00", "#56B4E9"
STYLES = [(BLUE, "o"), (ORANGE, "s"), (GREEN, "D"), (PINK, "^"), (RED, "v"), (SKY, "P")]

MANY = 5000  # beyond this, items are smaller than the pixels they share


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # callers who bring their own axes need no backend

    return pyplot.subplots(layout="constrained")[1]


def dots(ax: Axes, x: NDArray, y: NDArray, colour: Any, marker: str, label: str | None) -> None:
    if len(x):
        size = float(np.clip(120 / np.sqrt(len(x)), 1.5, 5.5))
        style: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0}
        ax.plot(x, y, marker, label=label, rasterized=len(x) > MANY, zorder=3, **style)


def strokes(
    ax: Axes, levels: NDArray, starts: NDArray, ends: NDArray, vertical: bool, **style: Any
) -> None:
    """Parallel segments, each at its level from its start to its end."""
    if len(levels):
        low, high = np.minimum(starts, ends), np.maximum(starts, ends)
        if len(levels) > MANY:
            levels, low, high = _merged(levels, low, high)
        points = np.column_stack([low, levels, high, levels]).reshape(-1, 2, 2)
        # Not hlines, which is several times slower. Snapping would erase the shortest segments.
        style |= {"rasterized": len(levels) > MANY, "snap": False}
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
