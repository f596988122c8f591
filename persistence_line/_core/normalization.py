"""The normalization of section 5 of the paper, "Extension: image persistence".

The paper lowers g between its minima and raises f between its maxima, until the two are one
function. One sweep from the left does both: h[i] = min(max(h[i - 1], f[i]), g[i]).

    g   0 4 3 4 1
    f   0 2 0 0 0
    h   0 2 2 2 1     h rises only onto f and falls only onto g, so the image has the bar (1, 2)

After a minimum of g, h rises only as far as f pushes it. So on its way to the next minimum it stays
at or below the higher of the first minimum and the maximum of f in between. That is the paper's
move "between minima", which here lowers 4 3 4 to 2. After a maximum of f, h sinks only as far as g
pushes it, which is the move "between maxima". docs/proofs.md has the proof.
"""

from math import isnan, nan

from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .._jit.pointers import address, not_null


@entry
def sweep(
    f: NDArray, g: NDArray, missing: NDArray, reset: float, start: float, h: NDArray
) -> float:
    """Fill `h` from the level `start`, and return the last level.

    That is NaN unless f <= g at every sample that is not flagged as `missing`. A missing sample
    sets the level to `reset`, or leaves it as it is if `reset` is NaN.
    """
    lower = address(f)
    upper = address(g)
    gaps = address(missing)
    out = address(h)
    level = h.dtype.type(start)
    ordered = True
    for i in range(len(h)):
        if not_null(gaps) and gaps[i]:
            out[i] = nan
            level = level if isnan(reset) else h.dtype.type(reset)
        else:
            ordered &= lower[i] <= upper[i]
            level = clamp(level, lower[i], upper[i])
            out[i] = level
    return level if ordered else nan


@inlined
def clamp(level: float, low: float, high: float) -> float:
    level = level if level > low else low
    return level if level < high else high
