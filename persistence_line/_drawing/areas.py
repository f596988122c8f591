"""The areas and positions of measured peaks, on their signal."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from .._input.signal import FLOAT64
from .._peaks.measures import Measures, checked_baseline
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
    positions: NDArray  # in the units of `times`
    tops: NDArray  # the samples nearest to them
    starts: NDArray
    stops: NDArray
    areas: NDArray


def as_areas(measures: Measures, samples: NDArray, timeline: Timeline, baseline: Any) -> Areas:
    """Check that the peaks can have been measured on these samples."""
    values, level = checked_baseline(baseline, samples, valleys=False)
    levels = None if math.isnan(level) else values if len(values) else np.full(len(samples), level)
    starts, stops = np.asarray(measures.starts), np.asarray(measures.stops)
    if (stops >= len(samples)).any() or np.isnan(samples[[starts, stops]]).any():
        raise ValueError("peaks do not belong to x: it has no samples at some of their bounds")
    times, positions = _times_and_positions(measures, samples, timeline)
    tops = _nearest_present(samples, times, positions)
    ends = samples[[starts, stops]]
    are_dips = np.sum(samples[tops] < ends) > np.sum(samples[tops] > ends)
    order = np.argsort(positions, kind="stable")
    peaks = (np.asarray(field)[order] for field in (positions, tops, starts, stops, measures.areas))
    return Areas(times, levels, -1 if are_dips else 1, *peaks)


def _times_and_positions(
    measures: Measures, samples: NDArray, timeline: Timeline
) -> tuple[NDArray, NDArray]:
    """The axis that the peaks were measured with, and their positions on it.

    A `Measures` does not say whether that was the axis of this plot or the indices. It is the one
    that puts more of the positions between their bounds, and on a turning point of the signal.
    """
    indices, axis = np.arange(len(samples), dtype=FLOAT64), timeline.axis
    if not len(measures.starts):
        return indices, np.empty(0)
    readings = []
    if axis is not None:
        with suppress(TypeError):  # One of the two holds dates or time spans, and the other not.
            readings.append((axis.elapsed(), axis.as_elapsed("positions", measures.positions)))
    if np.asarray(measures.positions).dtype.kind == "f":
        readings.append((indices, np.asarray(measures.positions)))

    with np.errstate(invalid="ignore"):  # Samples may be infinite.
        slopes = np.sign(np.diff(samples, prepend=np.nan, append=np.nan))
    is_turning = ~(slopes[:-1] * slopes[1:] > 0)
    fits = []
    for times, places in readings:
        is_inside = (times[measures.starts] <= places) & (places <= times[measures.stops])
        turning = np.sum(is_turning[_nearest_present(samples, times, places)])
        if 2 * is_inside.sum() >= len(places):
            fits.append((is_inside.sum() + turning, times, places))
    if not fits:
        raise ValueError(
            "the positions in peaks do not lie between their bounds, either as indices or on the "
            "axis of this plot. Pass the same time= as to measure_peaks()"
        )
    return max(fits, key=lambda fit: fit[0])[1:]


def _nearest_present(samples: NDArray, times: NDArray, positions: NDArray) -> NDArray:
    """Under "omit", a position may lie in a gap."""
    present = np.flatnonzero(~np.isnan(samples))
    return present[np.searchsorted((times[present[1:]] + times[present[:-1]]) / 2, positions)]


def draw_areas(curve: Curve, areas: Areas) -> None:
    if not len(areas.positions):
        return
    with np.errstate(invalid="ignore"):  # A baseline may join two infinite samples.
        if len(areas.positions) > MANY or (areas.stops - areas.starts).sum() > _MOST_CORNERS:
            _shade_with_strokes(curve, areas)
        else:
            _shade_with_polygons(curve, areas)
    places = np.interp(areas.positions, areas.times, curve.places)
    levels = curve.levels[areas.tops]
    dots(curve.ax, places, levels, ORANGE, "v" if areas.sign > 0 else "^", "position")


def _shade_with_polygons(curve: Curve, areas: Areas) -> None:
    outlines = [_outline(curve, areas, row) for row in range(len(areas.positions))]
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
    # With bounds="baseline" the area is not that of the whole outline, but ends at the crossings.
    heights = areas.sign * (curve.samples[indices] - base)
    trapezoids = np.diff(areas.times[indices]) * (heights[1:] + heights[:-1]) / 2
    whole, tolerance = trapezoids.sum(), 1e-6 * np.abs(trapezoids).sum()
    if len(indices) > 1 and not (
        whole == areas.areas[row] or abs(whole - areas.areas[row]) <= tolerance < math.inf
    ):
        for outer, inner in (0, 1), (-1, -2):
            if heights[outer] < 0 < heights[inner]:
                share = 1 / (1 - heights[outer] / heights[inner])
                points[outer] = points[inner] + share * (points[outer] - points[inner])
                points[outer, 1] = points[outer, 2]
    return np.concatenate([points[:, [0, 1]], points[::-1, [0, 2]]])


def _shade_with_strokes(curve: Curve, areas: Areas) -> None:
    """A stroke from the baseline to each sample that is in an area, however many hold it."""
    # Of the areas that have started at a sample, that which stops last is its `row`.
    by_stop = np.argsort(areas.stops)
    ranks = np.full(len(curve.samples), -1)
    np.maximum.at(ranks, areas.starts[by_stop], np.arange(len(by_stop)))
    ranks = np.maximum.accumulate(ranks)
    rows = by_stop[ranks]
    is_held = (ranks >= 0) & (np.arange(len(rows)) <= areas.stops[rows])
    indices = np.flatnonzero(is_held & ~np.isnan(curve.samples))

    rows, places, levels = rows[indices], curve.places[indices], curve.levels[indices]
    base = _baseline_at(curve, areas, indices, rows)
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
