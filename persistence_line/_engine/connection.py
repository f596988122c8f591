"""For each sample, the lowest level at which its lake of f holds a lake of g.

docs/proofs.md calls it r. With `sign` -1 all values are read and written upside down.
"""

from math import inf, nan

from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined


@inlined
def _clamp(
    lower: NDArray, upper: NDArray, sign: float, split: bool, level: float, i: int, out: NDArray
) -> tuple[float, bool]:
    """Clamp `level` to sample i, if its bounds are in order."""
    low, high = sign * lower[uint64(i)], sign * upper[uint64(i)]
    if not low <= high:
        out[uint64(i)] = nan
        return inf if split else level, False
    level = level if level > low else low
    level = level if level < high else high
    out[uint64(i)] = sign * level
    return level, True


@entry
def connection_levels(
    lower: NDArray, upper: NDArray, sign: float, split: bool, periodic: bool, levels: NDArray
) -> bool:
    """Fill `levels`, which may be `upper` itself. Return whether lower <= upper throughout.

    A sample where that fails, as it does for NaN, is a gap and gets NaN. Two sweeps start at the
    two ends, in one loop because each alone would wait for its previous step. From the middle on,
    each lowers the levels that the other has left. On a circle they go on once more around.
    """
    length = len(levels)
    ordered = True
    rightward = leftward = inf
    for i in range((length + 1) // 2):
        rightward, left_ok = _clamp(lower, upper, sign, split, rightward, i, levels)
        leftward, right_ok = _clamp(lower, upper, sign, split, leftward, length - 1 - i, levels)
        ordered &= left_ok & right_ok
    second_half = length // 2
    second_turn = 0 if periodic else length
    for start in (second_half, second_turn):
        for i in range(start, length):
            rightward, _ = _clamp(lower, levels, sign, split, rightward, i, levels)
            leftward, _ = _clamp(lower, levels, sign, split, leftward, length - 1 - i, levels)
    return ordered
