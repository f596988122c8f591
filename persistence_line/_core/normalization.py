"""The normalization of section 5 of the paper, "Extension: image persistence".

The paper lowers g between its minima and raises f between its maxima, until the two are one
function. One sweep from the left does both: h[i] = min(max(h[i - 1], f[i]), g[i]).

    g   0 4 3 4 1
    f   0 2 0 0 0
    h   0 2 2 2 1     h rises only onto f and falls only onto g, so the image has the bar (1, 2)

Each step clamps the level to an interval, and a composition of clamps is again a clamp. A missing
sample sets the level to `reset`, or is skipped if that is NaN. docs/two-functions.md has the proof.
"""

from math import isnan, nan

from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .._jit.pointers import address, present


@inlined
def _clamp(level: float, low: float, high: float) -> float:
    level = level if level > low else low
    return level if level < high else high


@entry
def sweep(
    f: NDArray, g: NDArray, missing: NDArray, reset: float, start: float, h: NDArray
) -> float:
    """Fill `h` from the level `start`, and return the last level.

    That is NaN unless f <= g at every sample that is not flagged as missing.
    """
    lower, upper, gaps, out = address(f), address(g), address(missing), address(h)
    level, ordered = h.dtype.type(start), True
    for i in range(len(h)):
        if present(gaps) and gaps[i]:
            out[i] = nan
            level = level if reset != reset else h.dtype.type(reset)
        else:
            ordered &= lower[i] <= upper[i]
            out[i] = level = _clamp(level, lower[i], upper[i])
    return level if ordered else nan


@entry
def composed_clamp(
    f: NDArray, g: NDArray, missing: NDArray, reset: float, low: float, high: float
) -> tuple[float, float]:
    """The clamp that equals these steps followed by the clamp to [low, high].

    It composes backwards and stops once the interval is a point: on noise, within a few steps.
    """
    i = len(f)
    while i and low < high:
        i -= 1
        if not (missing.size and missing[i]):
            low, high = _clamp(float(f[i]), low, high), _clamp(float(g[i]), low, high)
        elif reset == reset:
            low = high = _clamp(reset, low, high)
    return low, high


@entry
def back_to_bounds(valleys: NDArray, passes: NDArray, bars: NDArray, pairs: NDArray) -> None:
    """Move each index of h back along its plateau, to a sample whose bound has that value.

    h falls only onto one bound and rises only onto the other. No two indices share a plateau, so
    the time is linear.
    """
    length = len(valleys)
    for row in range(len(pairs)):
        pairs[row, 0] = _last_touch(valleys, passes, bars[row, 0], pairs[row, 0])
        if pairs[row, 1] < length:
            pairs[row, 1] = _last_touch(passes, valleys, bars[row, 1], pairs[row, 1])


@inlined
def _last_touch(bound: NDArray, other: NDArray, value: float, index: int) -> int:
    for i in range(index, index - len(bound), -1):  # a negative i is over the junction
        if bound[i] == value and not isnan(other[i]):
            return i if i >= 0 else i + len(bound)
    return index
