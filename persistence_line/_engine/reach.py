"""The level at which each sample connects, below one function, to a point below another.

docs/two-functions.md calls it r. With `sign` -1 all values are read and written upside down.
"""

from math import inf, nan

from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined


@inlined
def _step(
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
def reach(
    lower: NDArray, upper: NDArray, sign: float, split: bool, periodic: bool, levels: NDArray
) -> bool:
    """Fill `levels`, which may be `upper` itself. Return whether lower <= upper throughout.

    A sample where that fails, as it does for NaN, is a gap and gets NaN. Two sweeps start at the
    two ends, in one loop because each alone would wait for its previous step. From the middle on,
    each lowers the levels that the other has left. On a circle they go on for a second turn.
    """
    length, ordered = len(levels), True
    rightward = leftward = inf
    for i in range((length + 1) // 2):
        rightward, left_ok = _step(lower, upper, sign, split, rightward, i, levels)
        leftward, right_ok = _step(lower, upper, sign, split, leftward, length - 1 - i, levels)
        ordered &= left_ok & right_ok
    for start in (length // 2, 0 if periodic else length):
        for i in range(start, length):
            rightward, _ = _step(lower, levels, sign, split, rightward, i, levels)
            leftward, _ = _step(lower, levels, sign, split, leftward, length - 1 - i, levels)
    return ordered


@entry
def plant_seeds(
    samples: NDArray, pairs: NDArray, sign: float, is_birth: NDArray, upper: NDArray
) -> None:
    """Fill `upper` with a bound that touches `samples` at the births, and is infinite elsewhere.

    `is_birth` starts as all False.
    """
    for row in range(len(pairs)):
        is_birth[uint64(pairs[row, 0])] = True
    for i in range(len(upper)):
        sample = samples[i]  # read either way, so that the loop needs no branch
        upper[i] = sample if is_birth[i] else sign * inf


@entry
def shorten(
    keys: NDArray,
    levels: NDArray,
    pairs: NDArray,
    sign: float,
    is_kernel: bool,
    threshold: float,
    bars: NDArray,
    births: NDArray,
) -> int:
    """Write the bars of `pairs` that stay longer than `threshold`, and return their number.

    A kernel bar starts no sooner than the level of its death's sample, and a cokernel bar ends
    no later than the level of its birth's. `births` gets their birth indices, unless it is empty.
    `bars` may share its memory with `pairs`.
    """
    count = uint64(0)
    for row in range(len(pairs)):
        b, d = uint64(pairs[row, 0]), uint64(pairs[row, 1])
        birth, death = sign * keys[b], sign * keys[d] if d < uint64(len(keys)) else inf
        if is_kernel:
            birth = max(birth, sign * levels[d])
        else:
            death = min(death, sign * levels[b])
        bars[count, 0], bars[count, 1] = sign * birth, sign * death
        if births.size:
            births[count] = b
        count += uint64(death - birth > threshold)
    return count
