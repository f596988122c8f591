"""The level at which each sample connects, below one function, to a point below another.

docs/two-functions.md calls it r. With `sign` -1 all values are read and written upside down.
"""

from math import inf, nan

from numba import uint64
from numpy.typing import NDArray

from .jit import entry, pasted


@pasted
def _sweep(
    lower: NDArray, upper: NDArray, sign: float, split: bool, step: int, level: float, out: NDArray
) -> tuple[float, bool]:
    """Clamp `level` to each sample in turn, to the right (`step` is 1) or to the left (-1)."""
    ordered, first = True, 0 if step > 0 else len(out) - 1
    for count in range(len(out)):
        i = uint64(first + step * count)
        low, high = sign * lower[i], sign * upper[i]
        if low <= high:
            level = level if level > low else low
            level = level if level < high else high
            out[i] = sign * level
        else:
            out[i], ordered = nan, False
            level = inf if split else level
    return level, ordered


@entry
def reach(
    lower: NDArray, upper: NDArray, sign: float, split: bool, periodic: bool, levels: NDArray
) -> bool:
    """Fill `levels`, which may be `upper` itself. Return whether lower <= upper throughout.

    A sample where that fails, as it does for NaN, is a gap and gets NaN. Every sweep after the
    first lowers the levels found so far; a second turn carries them over a circle's junction.
    """
    level, ordered = _sweep(lower, upper, sign, split, 1, inf, levels)
    if periodic:
        _sweep(lower, levels, sign, split, 1, level, levels)
    level, _ = _sweep(lower, levels, sign, split, -1, inf, levels)
    if periodic:
        _sweep(lower, levels, sign, split, -1, level, levels)
    return ordered


@entry
def plant_seeds(samples: NDArray, pairs: NDArray, sign: float, upper: NDArray) -> None:
    """Fill `upper` with a bound that touches `samples` at the births, and is infinite elsewhere."""
    for i in range(len(upper)):
        upper[i] = sign * inf
    for row in range(len(pairs)):
        birth = uint64(pairs[row, 0])
        upper[birth] = samples[birth]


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
