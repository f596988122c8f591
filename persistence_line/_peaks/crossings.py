"""Where a signal falls to a level on each side of each peak, in linear time.

`samples` are floats, with NaN for a missing one. On a circle, positions run on beyond both ends.
"""

import math

from numba import float64, uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined, internal
from .table import Table, drop

_SHORT_WALK = 16  # samples; it is quicker to repeat such a walk than to remember it


@inlined
def _level(height: float, base: float, rel_height: float) -> float:
    prominence = drop(height, base)
    if prominence < math.inf:
        return max(height - prominence * rel_height, base)  # rounding must not pass the saddle
    if rel_height == 1:
        return base
    if rel_height == 0 or height == math.inf:
        return height
    return height * (1 - rel_height) + base * rel_height


@inlined
def _sample(samples: NDArray, position: int) -> float:
    return float64(samples[position if position < len(samples) else position - len(samples)])


@inlined
def _share(low: float, level: float, high: float) -> float:
    """How far `level` is on the way from `low` to `high`."""
    if high - low < math.inf:
        return (level - low) / (high - low)
    return 1.0 if low == -math.inf else (level / 2 - low / 2) / (high / 2 - low / 2)


@internal
def _find_crossings(
    samples: NDArray,
    indices: NDArray,
    levels: NDArray,
    step: int,
    periodic: bool,
    joins_gaps: bool,
    walks: NDArray,
    crossings: NDArray,
) -> None:
    """Walk from each peak in the direction of `step`, until the signal is down to its level.

    A walk meets only lower peaks, whose levels are higher. Those have had their turn, so it skips
    to where they stopped. `walks` is a stack of the long ones that no other has met: their row,
    the last position above their level, and the position that stopped them.
    """
    start, stop = (-len(samples), 2 * len(samples)) if periodic else (0, len(samples))
    depth = 0
    for turn in range(len(indices)):
        row = uint64(turn if step < 0 else len(indices) - 1 - turn)
        peak, level = indices[row], levels[row]
        inner = outer = peak
        while start <= outer < stop:
            value = _sample(samples, outer)
            if value > level:
                inner, outer = outer, outer + step
                if depth and inner == indices[walks[depth - 1, 0]]:
                    depth -= 1
                    if levels[walks[depth, 0]] >= level:
                        inner, outer = walks[depth, 1], walks[depth, 2]
            elif joins_gaps and math.isnan(value):
                outer += step
            else:
                break
        if abs(outer - peak) > _SHORT_WALK:
            walks[depth, 0], walks[depth, 1], walks[depth, 2] = row, inner, outer
            depth += 1

        low = _sample(samples, outer) if start <= outer < stop else math.nan
        if low < level:
            crossings[row] = outer + (inner - outer) * _share(low, level, _sample(samples, inner))
        else:  # on the level, or else at the end of a piece
            crossings[row] = outer if low == level else inner


@entry
def measure_widths(
    samples: NDArray,
    indices: NDArray,
    saddles: NDArray,
    rel_height: float,
    periodic: bool,
    joins_gaps: bool,
    walks: NDArray,
    result: Table,
) -> None:
    """Fill the columns of `Widths`, for peaks in index order. `walks` has shape (peaks, 3)."""
    widths, levels, left, right = result
    for row in range(len(indices)):
        height, base = _sample(samples, indices[row]), _sample(samples, saddles[row])
        levels[row] = _level(height, base, rel_height)
    for step, crossings in ((-1, left), (1, right)):
        _find_crossings(samples, indices, levels, step, periodic, joins_gaps, walks, crossings)
    for row in range(len(indices)):
        widths[row] = right[row] - left[row]
