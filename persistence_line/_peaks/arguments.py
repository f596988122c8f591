"""The arguments of `find_peaks` that choose the peaks, checked."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.many import Group
from .._input.batches import ArrayBatch
from .._input.containers import as_signal, is_sequence
from .._input.options import (
    Options,
    as_count,
    as_flag,
    as_limits,
    as_number,
    as_share,
    low_and_high,
    round_down,
)
from .._input.signal import Signal, require_length
from .._input.time_axis import TimeAxis
from .._input.units import in_one_unit
from .many import Signals, part_for

# (low, high). Each is a float for all samples, or a `Signal` with a value for each sample. For many
# signals it is an `ArrayBatch` in place of that, until a group takes its part.
Limits = tuple[Any, Any]

_WITHOUT_UNIT = {type(None), int, float}


class Filters:
    """A filter that is None has nothing to do. `extent` is the length of `x`, or its `Signals`.

    What can apply while the peaks are found does so, which is faster. That is `early_heights`,
    `early_top`, and a least prominence, which becomes part of `options.min_persistence`.
    """

    def __init__(
        self,
        x: Any,
        extent: int | Signals,
        options: Options,
        valleys: bool,
        edges: Any,
        height: Any,
        distance: Any,
        prominence: Any,
        width: Any,
        rel_height: Any,
        top: Any,
        time: Any,
    ) -> None:
        edges = edges if type(edges) is bool else as_flag("edges", edges)
        if type(height) not in _WITHOUT_UNIT or type(prominence) not in _WITHOUT_UNIT:
            height, prominence = in_one_unit("x", x, height=height, prominence=prominence)
        time_axis = None
        if time is not None:
            distance, width = in_one_unit("time", time, distance=distance, width=width)
            time_axis = as_time_axis(time, extent, options.periodic)
        height = None if height is None else _as_sample_limits("height", height, extent)
        distance = None if distance is None else as_distance(distance, time_axis)
        if prominence is not None:
            prominence = _as_sample_limits("prominence", prominence, extent)
        width = None if width is None else _as_width_limits(width, time_axis)
        self.rel_height = as_share("rel_height", rel_height)
        top = None if top is None else as_count("top", top, least=0)

        low, high = -math.inf, math.inf
        if height and float is type(height[0]) is type(height[1]):
            low, high = height
            height = None
        # With a distance, filter by prominence afterwards: a high but slight peak may remove a
        # prominent one.
        if prominence and type(prominence[0]) is float and distance is None:
            least, most = prominence
            options.min_persistence = max(options.min_persistence, math.nextafter(least, -math.inf))
            has_essential_bars = edges or options.periodic  # Those pass any threshold.
            if most == math.inf and not has_essential_bars:
                prominence = None
        self.early_heights = (-high, -low) if valleys else (low, high)
        self.early_top = None if height or distance or prominence or width else top

        self.valleys = valleys
        self.edges: bool = edges
        self.time_axis = time_axis
        self.height: Limits | None = height
        self.distance = distance
        self.prominence: Limits | None = prominence
        self.width: Limits | None = width
        self.top: int | None = top

    def for_group(self, group: Group) -> Filters:
        """The same filters, with the group's part of each limit that is an array."""
        if not (self.height or self.prominence):
            return self
        own = copy.copy(self)
        own.height = _limits_for(group, self.height)
        own.prominence = _limits_for(group, self.prominence)
        return own


def _limits_for(group: Group, limits: Limits | None) -> Limits | None:
    if limits is None:
        return None
    low, high = (part_for(group, side) if type(side) is ArrayBatch else side for side in limits)
    return low, high


def as_time_axis(time: Any, extent: int | Signals, periodic: bool) -> TimeAxis:
    if isinstance(extent, Signals):
        extent = extent.common_length("time", if_there_are_none=np.size(time))
    return TimeAxis(time, extent, periodic)


def as_thresholds(x: Any, min_persistence: Any, signals: Signals, options: Options) -> NDArray:
    """The threshold of each signal. No threshold is lower than `options.min_persistence`.

    Build the `Filters` first, since a limit on the prominence can increase that option.
    """
    least = round_down(options.min_persistence)
    if not is_sequence(min_persistence):
        return np.broadcast_to(least, len(signals.batch))
    (values,) = in_one_unit("the signal", x, min_persistence=min_persistence)
    thresholds = signals.for_each_signal("min_persistence", values)
    if (is_wrong := ~(thresholds >= 0)).any():
        number = is_wrong.argmax()
        raise ValueError(
            f"min_persistence must be 0 or more; got {thresholds[number]} for signal {number}"
        )
    return np.maximum(thresholds, least)


def _as_sample_limits(name: str, value: Any, extent: int | Signals) -> Limits:
    """As `as_limits`, but either limit may have a value for each sample."""
    if type(value) in (int, float):  # The common case skips the slow tests.
        return as_limits(name, value)
    low, high = _low_and_high(name, value, extent)
    lows = _for_each_sample(name, low, extent)
    highs = _for_each_sample(name, high, extent)
    low, high = as_limits(name, (low if lows is None else None, high if highs is None else None))
    return low if lows is None else lows, high if highs is None else highs


def _low_and_high(name: str, value: Any, extent: int | Signals) -> Limits:
    """The lower and the upper limit in `value`.

    With many signals, only a tuple or a list can be the pair (low, high). An array is always the
    lower limit, even if it has two values.
    """
    if not isinstance(extent, Signals):
        return low_and_high(value)
    if isinstance(value, list) and len(value) == 2 and 2 in extent.batch.shape:
        raise ValueError(
            f"{name} is a list of two, and x has an axis of two signals. Pass a tuple for "
            "(low, high), or a NumPy array to broadcast against x"
        )
    return low_and_high(value) if isinstance(value, (tuple, list)) else (value, None)


def _for_each_sample(name: str, limit: Any, extent: int | Signals) -> Signal | ArrayBatch | None:
    """The checked `limit` if it is an array, or else None."""
    if not (isinstance(limit, list) or len(getattr(limit, "shape", ()))):
        return None
    if isinstance(extent, Signals):
        return extent.for_each_sample(name, limit)
    signal = as_signal(limit, name)
    require_length(f"{name}, unless it is a number or (low, high),", len(signal), extent)
    signal.require_floats(hint=False)
    return signal


def as_distance(value: Any, time_axis: TimeAxis | None) -> Any:
    """`distance` as an unrounded number of samples, or else as a length of the axis."""
    if time_axis is not None:
        distance = time_axis.as_length("distance", value)
        if distance <= 0:
            raise ValueError(f"distance must be positive; got {value!r}")
        return distance
    distance = value if type(value) is int else _in_samples("distance", value)
    if distance < 1:
        raise ValueError(f"distance must be 1 or more; got {value!r}")
    return distance


def _in_samples(name: str, value: Any, expected: str = "a real number") -> Any:
    return as_number(name, value, expected + " (in samples, since time= is not given)")


def _as_width_limits(value: Any, time_axis: TimeAxis | None) -> tuple[float, float]:
    """The limits as numbers of samples, or else as lengths of the axis."""
    if time_axis is not None:
        low, high = as_limits("width", value, time_axis.as_length)
        return low - time_axis.allowance, high + time_axis.allowance
    if type(value) in (int, float):  # The common case skips the slow tests.
        return as_limits("width", value)
    return as_limits("width", value, _in_samples)
