"""Closing the junction of a circle, where the last sample meets the first."""

from numba import int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import Pointer
from .bundles import Buffer, Output
from .stack import emit


@inlined
def _below(keys: Pointer, gap: int, i: int, j: int) -> bool:
    """The order of two places. Places are in index order, which breaks ties; a gap is highest."""
    lower = keys[i] <= keys[j] if i < j else keys[i] < keys[j]
    return (lower | (j == gap)) & (i != gap)


@internal
def close_junction(
    stack: Buffer, depth: int, gap: int, output: Output, count: int
) -> tuple[int, int]:
    """Reduce a residue, read as a circle, to its extremes; return the minimum's place and count.

    `gap` is the place where missing samples cut the circle, or NO_GAP. Patterns can only span the
    junction, so the residue shrinks from its two ends and is never written.
    """
    keys, first, last = stack.keys, int64(0), depth - 1
    while last - first >= 2:  # 123 and 321
        rising = _below(keys, gap, last, first)
        if _below(keys, gap, last - 1, last) == rising:
            last -= 1
        elif _below(keys, gap, first, first + 1) == rising:
            first += 1
        else:
            break
    # The circle now alternates, and has a pattern for as long as it has four samples.
    rising = _below(keys, gap, last, first)
    while last - first >= 3:
        across = _below(keys, gap, last - 1, first) == rising
        if across and _below(keys, gap, last - 2, last) == rising:
            birth, death = (last, last - 1) if rising else (last - 1, last)
            last -= 2
        elif not across and _below(keys, gap, last, first + 1) != rising:
            birth, death = (last, first) if rising else (first, last)
            first, last, rising = first + 1, last - 1, not rising
        else:
            birth, death = (first + 1, first) if rising else (first, first + 1)
            first += 2
        count = emit(output, count, stack, birth, death)
    return (first if first == last or _below(keys, gap, first, last) else last), count
