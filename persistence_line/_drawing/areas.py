"""The areas and positions of measured peaks, on their signal."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from .curve import Curve
from .marks import BLUE, GREEN, MANY, ORANGE, dots, strokes
from .timeline import Timeline

_MOST_CORNERS = 200_000  # Filling more than these is slow, and can overflow the renderer.
_COLOURS = [BLUE, GREEN]  # Neighbours take turns, so that the bound between them shows.
_OPACITY = 0.3  # Areas that overlap show through each other.


class Areas(NamedTuple):
    """What a `Measures` describes. The peaks are in the order of the signal."""

    times: NDArray  # of the samples, on the axis that was measured with and from its start
    baseline: NDArray | None  # a value for each sample, or None for "valleys"
    sign: int  # -1 for dips
    end_at_crossings: bool  # as with bounds="baseline"
    positions: NDArray  # in the units of `times`
    tops: NDArray
    starts: NDArray
    stops: NDArray

    def places(self, timeline: Timeline) -> NDArray:
        """The positions on the axis of a plot."""
        if not len(self.times):  # np.interp refuses an empty axis
            return self.positions
        return np.interp(self.positions, self.times, timeline.places)


def draw_areas(curve: Curve, areas: Areas) -> None:
    if not len(areas.tops):
        return
    with np.errstate(invalid="ignore"):  # A baseline may join two infinite samples.
        if len(areas.tops) > MANY or (areas.stops - areas.starts).sum() > _MOST_CORNERS:
            _shade_with_strokes(curve, areas)
        else:
            _shade_with_polygons(curve, areas)
    places, marker = areas.places(curve.timeline), "v" if areas.sign > 0 else "^"
    dots(curve.ax, places, curve.levels[areas.tops], ORANGE, marker, "position")


def _shade_with_polygons(curve: Curve, areas: Areas) -> None:
    outlines = [_outline(curve, areas, row) for row in range(len(areas.tops))]
    style: dict[str, Any] = {
        "facecolors": to_rgba_array(_COLOURS, _OPACITY),
        "edgecolors": _COLOURS,
        "linewidths": 0.6 if len(outlines) <= 100 else 0,
    }
    curve.ax.add_collection(PolyCollection(outlines, label="area", **style))


def _outline(curve: Curve, areas: Areas, row: int) -> NDArray:
    """The corners of one area: forwards along the signal, and back along the baseline."""
    indices = np.arange(areas.starts[row], areas.stops[row] + 1)
    indices = indices[~np.isnan(curve.samples[indices])]  # An area runs straight across a gap.
    base = _baseline_at(curve, areas, indices, row)
    points = np.column_stack([curve.places[indices], curve.levels[indices], base])
    if areas.end_at_crossings and len(indices) > 1:
        heights = areas.sign * (curve.samples[indices] - base)
        for outer, inner in (0, 1), (-1, -2):
            if heights[outer] < 0 < heights[inner]:
                share = 1 / (1 - heights[outer] / heights[inner])
                points[outer] = points[inner] + share * (points[outer] - points[inner])
                points[outer, 1] = points[outer, 2]
    return np.concatenate([points[:, [0, 1]], points[::-1, [0, 2]]])


def _shade_with_strokes(curve: Curve, areas: Areas) -> None:
    """A stroke from the baseline to each sample that is in an area, however many hold it."""
    # Of the areas that have started at a sample, that which reaches furthest is its `row`.
    by_stop = np.argsort(areas.stops)
    ranks = np.full(len(curve.samples), -1)
    np.maximum.at(ranks, areas.starts[by_stop], np.arange(len(by_stop)))
    ranks = np.maximum.accumulate(ranks)
    rows = by_stop[ranks]
    is_held = (ranks >= 0) & (np.arange(len(rows)) <= areas.stops[rows])
    indices = np.flatnonzero(is_held & ~np.isnan(curve.samples))

    rows, places, levels = rows[indices], curve.places[indices], curve.levels[indices]
    base = _baseline_at(curve, areas, indices, rows)
    if areas.end_at_crossings:
        levels = np.where(areas.sign * (levels - base) < 0, base, levels)
    # Many strokes share a pixel, so a translucent colour would come out dark.
    for turn, pale in enumerate(1 - _OPACITY * (1 - to_rgba_array(_COLOURS))):
        own = rows % len(_COLOURS) == turn
        style = {"color": pale, "zorder": 1, "label": None if turn else "area"}
        strokes(curve.ax, places[own], base[own], levels[own], vertical=True, **style)


def _baseline_at(curve: Curve, areas: Areas, indices: NDArray, rows: Any) -> NDArray:
    """The baseline at some samples, each of which is in the area of its row."""
    if areas.baseline is not None:
        return areas.baseline[indices]
    starts, stops, times = areas.starts[rows], areas.stops[rows], areas.times
    shares = np.nan_to_num((times[indices] - times[starts]) / (times[stops] - times[starts]))
    return curve.levels[starts] + shares * (curve.levels[stops] - curve.levels[starts])
