"""The `bounds` argument of `measure_peaks`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.limits import brief_repr
from .._input.signal import FLOAT64
from .._input.time_axis import TimeAxis
from .._input.times import as_times
from .._input.units import in_one_unit, unit_of
from .measure_kernels import BASELINE, GIVEN, LOWEST

_RULES = {"lowest": LOWEST, "baseline": BASELINE}


class Bounds(NamedTuple):
    """A rule. If it is GIVEN, then each peak has two places, as the time since the first sample."""

    rule: int
    earlier: NDArray = np.empty(0)
    later: NDArray = np.empty(0)


def as_bounds(bounds: Any, count: int, time: Any, axis: TimeAxis | None) -> Bounds:
    """Check the bounds of `count` peaks. `axis` is the checked `time`."""
    if isinstance(bounds, str) and bounds in _RULES:
        return Bounds(_RULES[bounds])
    is_pair = isinstance(bounds, (tuple, list)) and len(bounds) == 2
    if not (is_pair or getattr(bounds, "shape", ())[:1] == (2,)):
        error = ValueError if isinstance(bounds, str) else TypeError
        raise error(
            f"bounds must be 'lowest', 'baseline' or (starts, stops); got {brief_repr(bounds)}"
        )
    in_one_unit("time", time, bounds=tuple(bounds))
    starts, stops = (
        _as_positions(side) if axis is None else axis.as_elapsed("bounds", side) for side in bounds
    )
    if not len(starts) == len(stops) == count:
        raise ValueError(
            f"bounds must have a start and a stop for each of {count} peaks; "
            f"got {len(starts)} starts and {len(stops)} stops"
        )
    return Bounds(GIVEN, np.minimum(starts, stops), np.maximum(starts, stops))


def _as_positions(side: Any) -> NDArray:
    positions, _ = as_times(side, "bounds")
    if positions.dtype.kind in "mM" or unit_of(side) is not None:
        raise TypeError(f"bounds must be indices, since time= is not given; got {brief_repr(side)}")
    return positions.astype(FLOAT64)


def nearest_samples(bounds: Bounds, times: NDArray, peaks: NDArray) -> tuple[NDArray, NDArray]:
    """The first and the last sample of each peak. They take in all the samples at their times."""
    starts = np.searchsorted(times, _nearest(times, bounds.earlier), "left")
    stops = np.searchsorted(times, _nearest(times, bounds.later), "right") - 1
    if (is_wrong := (peaks < starts) | (peaks > stops)).any():
        raise ValueError(
            f"bounds must enclose their peak, but those in row {is_wrong.argmax()} both lie "
            "on one side of it. They are in the units of time=, or else indices"
        )
    return starts, stops


def _nearest(times: NDArray, places: NDArray) -> NDArray:
    """The time that is nearest to each place; of two, the earlier."""
    rows = np.searchsorted(times, places)
    before, after = times.take(rows - 1, mode="clip"), times.take(rows, mode="clip")
    return np.where(places - before <= after - places, before, after)
