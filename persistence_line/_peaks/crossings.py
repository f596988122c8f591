"""Where a signal falls to a level on each side of each peak, in linear time.

`samples` are floats, with NaN for a missing one. On a circle, positions go on beyond both ends.
"""

import math

from numba import float64, uint64
from numpy.typing import NDArray

from .._engine import buffers
from .._input.options import Options
from .._input.signal import FLOAT64, INTP
from .._jit.decorators import entry, inlined

_FEW_STEPS = 16  # It is quicker to repeat a walk of this many samples than to remember it.


def widths_at(
    samples: NDArray, indices: NDArray, saddles: NDArray, rel_height: float, options: Options
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """The fields of `Widths`, in float64 and in samples, for peaks in index order."""
    allocate, count, joins_gaps = buffers.allocate, len(indices), options.nan_policy == "omit"
    widths, levels = allocate(count, FLOAT64), allocate(count, FLOAT64)
    fields = widths, levels, allocate(count, FLOAT64), allocate(count, FLOAT64)
    walks = allocate(3 * count, INTP)
    _measure(samples, indices, saddles, rel_height, options.periodic, joins_gaps, walks, *fields)
    return fields


@inlined
def _level(height: float, base: float, rel_height: float) -> float:
    """The level that is `rel_height` of the way down from `height` to `base`."""
    height, base = float64(height), float64(base)
    if height - base < math.inf:
        level = height - (height - base) * rel_height
        return level if level > base else base  # Rounding must not pass the saddle.
    if rel_height == 1:
        return base
    if rel_height == 0 or height == math.inf:
        return height
    return height * (1 - rel_height) + base * rel_height


@inlined
def _share(low: float, level: float, high: float) -> float:
    """How far `level` is on the way from `low` to `high`."""
    if high - low < math.inf:
        return (level - low) / (high - low)
    return 1.0 if low == -math.inf else (level / 2 - low / 2) / (high / 2 - low / 2)


@entry
def _measure(
    samples: NDArray,
    indices: NDArray,
    saddles: NDArray,
    rel_height: float,
    periodic: bool,
    joins_gaps: bool,
    walks: NDArray,
    widths: NDArray,
    levels: NDArray,
    left: NDArray,
    right: NDArray,
) -> None:
    """Walk from each peak to the left, then to the right, until the signal is down to its level.

    A walk meets only lower peaks, whose levels are higher. Their walks were made first, so it
    skips to where they stopped. `walks` is a stack of the long ones that no other has met. Each
    has three items: its row, the last position above its level, and the position that stopped it.
    """
    length, count, depth = len(samples), len(indices), 0
    margin = length * periodic
    for done in range(2 * count):
        # The walks to the left take the rows in rising order, and those to the right in falling.
        row, step = (uint64(done), -1) if done < count else (uint64(2 * count - 1 - done), 1)
        depth *= done != count  # The walks to the right start with an empty stack.
        inner = outer = peak = indices[row]
        level = levels[row] = _level(
            samples[uint64(peak)], samples[uint64(saddles[row])], rel_height
        )
        low = math.nan
        while (-margin <= outer) & (outer < length + margin):
            value = samples[outer - length * (outer >= length)]
            if value > level:
                inner, outer = outer, outer + step
                if depth and inner == indices[walks[depth - 3]]:
                    depth -= 3
                    if levels[walks[depth]] >= level:
                        inner, outer = walks[depth + 1], walks[depth + 2]
            elif joins_gaps & (value != value):
                outer += step
            else:
                low = value
                break
        if (outer - peak) * step > _FEW_STEPS:
            walks[depth], walks[depth + 1], walks[depth + 2] = row, inner, outer
            depth += 3
        if low < level:
            high = samples[inner - length * (inner >= length)]
            crossing = outer + (inner - outer) * _share(low, level, high)
        else:  # The walk ended on the level, or else at the end of a piece.
            crossing = outer if low == level else inner
        if step < 0:
            left[row] = crossing
        else:
            right[row], widths[row] = crossing, crossing - left[row]
