"""Legends that hide no data, and leave the space above the axes to the title."""

from typing import Any

from matplotlib.axes import Axes
from numpy.typing import NDArray

_STYLE: dict[str, Any] = {
    "fontsize": "small",
    "handlelength": 1.4,
    "handletextpad": 0.5,
    "columnspacing": 1.2,
    "edgecolor": "none",
}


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
        box = ax.legend(loc=corner, **_STYLE).get_window_extent().padded(margin)
        if not ((box.x0 < x) & (x < box.x1) & (box.y0 < y) & (y < box.y1)).any():
            return
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.2, **_STYLE)


def legend_on_top(ax: Axes, bottom: float, top: float) -> float:
    """Put the legend in as few rows as fit. Return the y limit that keeps it clear of `top`."""
    count = len(ax.get_legend_handles_labels()[0])
    if not count:
        return top
    for columns in range(count, 0, -1):
        legend = ax.legend(loc="upper center", ncols=columns, borderaxespad=0.2, **_STYLE)
        box = legend.get_window_extent()
        if box.width <= ax.bbox.width:
            break
    share = min((ax.bbox.y1 - box.y0) / ax.bbox.height, 0.5)
    return bottom + (top - bottom) / (1 - share)
