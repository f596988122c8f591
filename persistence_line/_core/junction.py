"""The junction of a circle, from section 2 of the paper, "Function on a circle".

Cut the circle anywhere, and reduce it as a line. Then reconnect the two ends, and remove the
patterns that span that junction, until only the lowest and the highest sample are left:

    the residue is 5 3 9 1 7 4, and 4 is followed by 5 again
    7 4 5 3 is a 4231, so (4, 5) is a bar and 3 9 1 7 is left
    1 7 3 9 is a 1324, so (3, 7) is a bar and 9 1 is left
"""

from numba import int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer
from .bundles import Buffer, Output
from .stack import emit


@internal
def close_junction(
    stack: Buffer, depth: int, gap_at: int, output: Output, count: int
) -> tuple[int, int]:
    """Reduce a residue, as a circle, to its extremes; return the minimum's place and count.

    `gap_at` is the place that stands for missing samples, or NO_GAP. Patterns can only span the
    junction, so the residue shrinks from its two ends and is never written.
    """
    keys = stack.keys
    first = int64(0)
    last = depth - 1
    # In the patterns below, | is the junction: `last` is on its left, and `first` on its right.
    while last - first >= 2:
        rising = _is_below(keys, gap_at, last, first)
        if _is_below(keys, gap_at, last - 1, last) == rising:  # 12|3 or 32|1
            last -= 1
        elif _is_below(keys, gap_at, first, first + 1) == rising:  # 1|23 or 3|21
            first += 1
        else:
            break
    # The circle now alternates, and has a pattern for as long as it has four samples.
    rising = _is_below(keys, gap_at, last, first)
    while last - first >= 3:
        first_goes_further = _is_below(keys, gap_at, last - 1, first) == rising
        if first_goes_further and _is_below(keys, gap_at, last - 2, last) == rising:
            # 132|4 or 423|1: the last two are a bar.
            birth, death = (last, last - 1) if rising else (last - 1, last)
            last -= 2
        elif not first_goes_further and _is_below(keys, gap_at, last, first + 1) != rising:
            # 42|31 or 13|24: the two at the junction are a bar.
            birth, death = (last, first) if rising else (first, last)
            first += 1
            last -= 1
            rising = not rising
        else:
            # Only 1|324 or 4|231 is left: the first two are a bar.
            birth, death = (first + 1, first) if rising else (first, first + 1)
            first += 2
        count = emit(output, count, stack, birth, death)
    lowest = first if first == last or _is_below(keys, gap_at, first, last) else last
    return lowest, count


@inlined
def _is_below(keys: Pointer, gap_at: int, i: int, j: int) -> bool:
    """Whether item i is below item j. Of equal keys the earlier is, and a gap is above all."""
    lower = keys[i] <= keys[j] if i < j else keys[i] < keys[j]
    return (lower | (j == gap_at)) & (i != gap_at)
