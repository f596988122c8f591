"""The normalization of two functions f <= g into one: h[i] = min(max(h[i - 1], f[i]), g[i]).

Each step clamps the level to an interval, and a composition of clamps is again a clamp. A missing
sample is skipped, or with `split` resets the level to infinity.
"""

from math import inf, nan

from numba import prange
from numpy.typing import NDArray

from .jit import entry, parallel_entry, pasted
from .sieve import SEGMENT
from .simd.memory import address, present


@pasted
def _clamp(level: float, low: float, high: float) -> float:
    level = level if level > low else low
    return level if level < high else high


@entry
def sweep(
    f: NDArray,
    g: NDArray,
    missing: NDArray,
    split: bool,
    start: int,
    stop: int,
    h: NDArray,
    levels: NDArray,
) -> None:
    """Fill `h[start:stop]`, one segment, and advance that segment's level past it.

    The level becomes NaN unless f <= g at every sample that is not flagged as missing.
    """
    lower, upper, gaps, out = address(f), address(g), address(missing), address(h)
    level, ordered = levels[start // SEGMENT], True
    infinity = h.dtype.type(inf)
    for i in range(start, stop):
        if present(gaps) and gaps[i]:
            out[i] = nan
            level = infinity if split else level
        else:
            ordered &= lower[i] <= upper[i]
            out[i] = level = _clamp(level, lower[i], upper[i])
    levels[start // SEGMENT] = level if ordered else nan


@entry
def composed_clamp(
    f: NDArray,
    g: NDArray,
    missing: NDArray,
    split: bool,
    start: int,
    stop: int,
    low: float,
    high: float,
) -> tuple[float, float]:
    """The clamp that equals the steps `start:stop` followed by the clamp to [low, high].

    It composes backwards and stops once the interval is a point: on noise, within a few steps.
    """
    while stop > start and low < high:
        stop -= 1
        if not (missing.size and missing[stop]):
            low, high = _clamp(float(f[stop]), low, high), _clamp(float(g[stop]), low, high)
        elif split:
            low = high
    return low, high


@parallel_entry
def sweep_segments(
    f: NDArray,
    g: NDArray,
    missing: NDArray,
    split: bool,
    h: NDArray,
    levels: NDArray,
    clamps: NDArray,
) -> None:
    """`sweep` on all segments side by side, from the level `levels[0]`."""
    for segment in prange(len(levels) - 1):
        start = SEGMENT * int(segment)
        low, high = composed_clamp(f, g, missing, split, start, start + SEGMENT, -inf, inf)
        clamps[segment, 0], clamps[segment, 1] = low, high
    for before in range(len(levels) - 1):
        levels[before + 1] = _clamp(levels[before], clamps[before, 0], clamps[before, 1])
    for segment in prange(len(levels)):
        start = SEGMENT * int(segment)
        sweep(f, g, missing, split, start, min(start + SEGMENT, len(h)), h, levels)
