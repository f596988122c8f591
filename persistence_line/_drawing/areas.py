"""Shading the areas that `measure_peaks` has measured.

On a circle an area may reach beyond the ends of the signal. Its samples are then those at the other
end, and so is that part of its shade.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from .._input.signal import FLOAT64
from .._input.time_axis import TimeAxis
from .._peaks.measures import Measures, checked_baseline
from .._peaks.remembering import remembered, remembers
from .marks import BLUE, GREEN, MANY_ITEMS, ORANGE, dots, strokes
from .signals import Curve, Timeline

_MOST_CORNERS = 200_000  # Filling more than these is slow, and can overflow the renderer.
_COLOURS = [BLUE, GREEN]  # Neighbours take turns, so that the bound between them shows.
_OPACITY = 0.3  # Areas that overlap show through each other.
_AREA_TOLERANCE = 1e-6  # Two sums of one area differ by less than this share, even in float32.


class Areas(NamedTuple):
    """What a `Measures` describes. The peaks are in the order of the signal."""

    times: NDArray  # of the samples, on the axis that was measured with and from its start
    baseline: NDArray | None  # a value for each sample, or None for "valleys"
    sign: int  # -1 for dips
    is_circle: bool
    positions: NDArray  # in the units of `times`
    tops: NDArray  # the samples nearest to them
    starts: NDArray
    stops: NDArray
    areas: NDArray

    def times_at(self, indices: NDArray) -> NDArray:
        return indices if self.is_circle else self.times[indices]


def as_areas(
    measures: Measures, samples: NDArray, timeline: Timeline, baseline: Any, periodic: bool
) -> Areas:
    """Check that the peaks can have been measured on these samples."""
    values, level = checked_baseline(baseline, samples, valleys=False)
    if math.isnan(level):  # The baseline is "valleys".
        levels = None
    elif len(values):
        levels = values
    else:
        levels = np.full(len(samples), level)
    starts, stops = np.asarray(measures.starts), np.asarray(measures.stops)
    has_time = _has_time(measures)
    is_circle = periodic and not has_time
    margin = len(samples) if is_circle else 0  # The bounds may lie this far beyond the ends.
    is_outside = (starts < -margin) | (stops >= len(samples) + margin)
    if is_outside.any() or np.isnan(_wrapped(samples, [starts, stops])).any():
        raise ValueError("peaks do not belong to x: it has no samples at some of their bounds")

    times = np.arange(len(samples), dtype=FLOAT64)
    if has_time:
        # A plot without a time axis shows the numbers of the samples, which `time` may have been.
        time_axis = timeline.axis or TimeAxis(times, len(times))
        times, positions = _on_the_axis(measures, time_axis)
    else:
        positions = np.asarray(measures.positions)
    if is_circle:  # The plot of a circle begins and ends halfway between two samples.
        positions = np.where(positions > len(samples) - 0.5, positions - len(samples), positions)
    tops = _nearest_present(samples, times, positions)
    are_dips = remembered(measures)["valleys"]
    if not remembers(measures):  # They were built by hand or by an earlier release.
        ends = _wrapped(samples, [starts, stops])
        are_dips = np.sum(samples[tops] < ends) > np.sum(samples[tops] > ends)
    order = np.argsort(positions, kind="stable")
    peaks = (np.asarray(field)[order] for field in (positions, tops, starts, stops, measures.areas))
    return Areas(times, levels, -1 if are_dips else 1, is_circle, *peaks)


def _wrapped(values: NDArray, indices: Any) -> NDArray:
    return values.take(indices, mode="wrap")


def _has_time(measures: Measures) -> bool:
    """Whether the positions are on an axis of time, and not indices."""
    if remembers(measures):
        return remembered(measures)["has_time"]
    positions = np.asarray(measures.positions)
    if positions.dtype.kind != "f":
        return True
    return not _lie_between(
        positions, np.subtract(measures.starts, 0.5), np.add(measures.stops, 0.5)
    )


def _on_the_axis(measures: Measures, time_axis: TimeAxis) -> tuple[NDArray, NDArray]:
    """The time from the first sample to each sample, and to each position."""
    with suppress(TypeError):  # One of the two holds dates or time spans, and the other not.
        times = time_axis.elapsed()
        positions = time_axis.as_elapsed("positions", measures.positions)
        # A peak that is not above the baseline is one sample, with its position beside it.
        earliest = times.take(np.subtract(measures.starts, 1), mode="clip")
        latest = times.take(np.add(measures.stops, 1), mode="clip")
        if _lie_between(positions, earliest, latest):
            return times, positions
    raise ValueError(
        "the positions in peaks do not lie between their bounds on the axis of this plot. Pass "
        "the same time= as to measure_peaks()"
    )


def _lie_between(positions: NDArray, starts: NDArray, stops: NDArray) -> bool:
    """Whether at least half of them do. The middle of a flat top may lie beyond its bounds."""
    is_inside = (starts <= positions) & (positions <= stops)
    return 2 * is_inside.sum() >= len(positions)


def _nearest_present(samples: NDArray, times: NDArray, positions: NDArray) -> NDArray:
    """Under "omit", a position may lie in a gap."""
    present = np.flatnonzero(~np.isnan(samples))
    rows = np.searchsorted(times[present], positions)
    before = present.take(rows - 1, mode="clip")
    after = present.take(rows, mode="clip")
    return np.where(positions - times[before] <= times[after] - positions, before, after)


def draw_areas(curve: Curve, areas: Areas) -> None:
    if not len(areas.positions):
        return
    with np.errstate(invalid="ignore"):  # A baseline may join two infinite samples.
        if len(areas.positions) > MANY_ITEMS or (areas.stops - areas.starts).sum() > _MOST_CORNERS:
            _shade_with_strokes(curve, areas)
        else:
            _shade_with_polygons(curve, areas)
    times, places = areas.times, curve.places
    if areas.is_circle:  # A position may lie between an end and the edge of the plot.
        before, after = curve.timeline.edges()
        times = np.hstack([-0.5, times, len(times) - 0.5])
        places = np.hstack([before, places, after])
    places = np.interp(areas.positions, times, places)
    levels = curve.levels[areas.tops]
    dots(curve.ax, places, levels, ORANGE, "v" if areas.sign > 0 else "^", "position")


def _shade_with_strokes(curve: Curve, areas: Areas) -> None:
    """A stroke from the baseline to each sample that is in an area, however many hold it."""
    indices = np.arange(areas.starts.min(), areas.stops.max() + 1)
    # Of the areas that have started at a sample, that which stops last is its `row`.
    by_stop = np.argsort(areas.stops)
    ranks = np.zeros_like(indices)
    np.maximum.at(ranks, areas.starts[by_stop] - indices[0], np.arange(len(by_stop)))
    rows = by_stop[np.maximum.accumulate(ranks)]
    is_drawn = (indices <= areas.stops[rows]) & ~np.isnan(_wrapped(curve.samples, indices))

    indices = indices[is_drawn]
    rows = rows[is_drawn]
    places = _wrapped(curve.places, indices)
    levels = _levels_at(curve, indices)
    base = _baseline_at(curve, areas, indices, rows)
    # Many strokes share a pixel, so a translucent colour would come out dark.
    for turn, pale in enumerate(1 - _OPACITY * (1 - to_rgba_array(_COLOURS))):
        own = rows % len(_COLOURS) == turn
        style = {"color": pale, "zorder": 1, "label": None if turn else "area"}
        strokes(curve.ax, places[own], base[own], levels[own], vertical=True, **style)


def _levels_at(curve: Curve, indices: NDArray) -> NDArray:
    return curve.levels[indices % len(curve.samples)]


def _baseline_at(curve: Curve, areas: Areas, indices: NDArray, rows: Any) -> NDArray:
    """The baseline at some samples, each of which is in the area of its row."""
    if areas.baseline is not None:
        return _wrapped(areas.baseline, indices)
    starts = areas.starts[rows]
    stops = areas.stops[rows]
    elapsed = areas.times_at(indices) - areas.times_at(starts)
    shares = np.nan_to_num(elapsed / (areas.times_at(stops) - areas.times_at(starts)))
    first, last = _levels_at(curve, starts), _levels_at(curve, stops)
    return first + shares * (last - first)


def _shade_with_polygons(curve: Curve, areas: Areas) -> None:
    rows = list(range(len(areas.positions)))
    outlines = [_outline(curve, areas, row) for row in rows]
    # An area that leaves a circle at one edge is drawn once more, a turn further on or back.
    for turns, leaves in (1, areas.starts < 0), (-1, areas.stops >= len(curve.samples)):
        for row in np.flatnonzero(leaves).tolist():
            rows.append(row)
            outlines.append(outlines[row] + [turns * _width_of_a_turn(curve), 0])
    colours = [_COLOURS[row % len(_COLOURS)] for row in rows]
    style: dict[str, Any] = {
        "facecolors": to_rgba_array(colours, _OPACITY),
        "edgecolors": colours,
        "linewidths": 0.6 if len(outlines) <= 100 else 0,
    }
    shades = PolyCollection(outlines, label="area", **style)
    curve.ax.add_collection(shades, autolim=False)  # What lies beyond the edges stays hidden.


def _width_of_a_turn(curve: Curve) -> float:
    before, after = curve.timeline.edges()
    return after - before


def _outline(curve: Curve, areas: Areas, row: int) -> NDArray:
    """The corners of one area: forwards along the signal, and back along the baseline."""
    indices = np.arange(areas.starts[row], areas.stops[row] + 1)
    # An area runs straight across a gap.
    indices = indices[~np.isnan(_wrapped(curve.samples, indices))]
    base = _baseline_at(curve, areas, indices, row)
    turns = indices // len(curve.samples)
    places = _wrapped(curve.places, indices) + turns * _width_of_a_turn(curve)
    points = np.column_stack([places, _levels_at(curve, indices), base])
    # With bounds="baseline" the area is not that of the whole outline, but ends at the crossings.
    heights = areas.sign * (_wrapped(curve.samples, indices) - base)
    trapezoids = np.diff(areas.times_at(indices)) * (heights[1:] + heights[:-1]) / 2
    whole = trapezoids.sum()
    tolerance = _AREA_TOLERANCE * np.abs(trapezoids).sum()
    is_whole = whole == areas.areas[row] or abs(whole - areas.areas[row]) <= tolerance < math.inf
    if len(indices) > 1 and not is_whole:
        for outer, inner in (0, 1), (-1, -2):
            if heights[outer] < 0 < heights[inner]:
                share = 1 / (1 - heights[outer] / heights[inner])
                points[outer] = points[inner] + share * (points[outer] - points[inner])
                points[outer, 1] = points[outer, 2]
    return np.concatenate([points[:, [0, 1]], points[::-1, [0, 2]]])
