"""Peaks as the turning points of a scan with hysteresis."""

import math

from numba import float64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined


@inlined
def _middle(runs: NDArray, count: int) -> int:
    """The middle one of the indices in `count` rows (start, stop)."""
    total = 0
    for run in range(count):
        total += runs[run, 1] - runs[run, 0]
    run, ahead = 0, (total - 1) // 2
    while ahead >= runs[run, 1] - runs[run, 0]:
        run, ahead = run + 1, ahead - (runs[run, 1] - runs[run, 0])
    return runs[run, 0] + ahead


@entry
def scan(
    samples: NDArray,
    origin: int,
    threshold: float,
    joins_gaps: bool,
    extreme: float,
    is_on_top: bool,
    count: int,
    runs: NDArray,
    indices: NDArray,
    heights: NDArray,
) -> tuple[int, float, bool, int]:
    """Write out the peaks that `samples` confirm. Return their number and the new state.

    If `count` is 0, the scan waits for a rise, and `extreme` is the lowest sample since the last
    peak. Else it waits for a fall, and `extreme` is the highest since the rise. That top lies in
    the first `count` rows (start, stop) of `runs`: one, unless gaps interrupt a flat top.
    `is_on_top` says that no lower sample has followed it.
    """
    found = 0
    for offset in range(len(samples)):
        value, index = float64(samples[offset]), origin + offset
        if math.isnan(value):
            if not joins_gaps:
                extreme, count = math.inf, 0
        elif value - extreme > (0.0 if count else threshold):
            extreme, is_on_top, count = value, True, 1
            runs[0, 0], runs[0, 1] = index, index + 1
        elif not count:
            extreme = min(extreme, value)
        elif extreme - value > threshold:
            indices[found], heights[found] = _middle(runs, count), extreme
            found += 1
            extreme, count = value, 0
        elif value < extreme:
            is_on_top = False
        elif is_on_top:
            if runs[count - 1, 1] < index:
                runs[count, 0] = index
                count += 1
            runs[count - 1, 1] = index + 1
    return found, extreme, is_on_top, count
