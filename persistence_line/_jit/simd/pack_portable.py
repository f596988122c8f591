"""Moving the items that a 64-bit mask selects, on any CPU, one item at a time.

With `negate`, the items are flipped on their way.
"""

from numba import int64, uint64

from ..decorators import inlined
from ..pointers import Pointer
from .bits import WORD, lowest_bit
from .keys import flipped


@inlined
def compress(target: Pointer, source: Pointer, mask: int, negate: bool) -> None:
    """Write `source[k]` for each set bit k."""
    if not ~mask:  # All bits are set, as they are on zigzags and stairs.
        for k in range(WORD):
            target[k] = flipped(source[k], negate)
        return
    written = 0
    while mask:
        target[written] = flipped(source[lowest_bit(mask)], negate)
        written += 1
        mask &= mask - uint64(1)


@inlined
def compress_counting(target: Pointer, first: int, mask: int, negate: bool) -> None:
    """Write `first + k` for each set bit k."""
    written = 0
    while mask:
        target[written] = flipped(first + lowest_bit(mask), negate)
        written += 1
        mask &= mask - uint64(1)


@inlined
def partition(kept: Pointer, removed_end: Pointer, source: Pointer, mask: int) -> None:
    """Write set items backwards from `removed_end`, and the others to `kept <= source`.

    Every item goes to both sides, which needs no branch; so each side may get one too many.
    """
    if not ~mask:  # All bits are set.
        for k in range(WORD):
            removed_end[-k - 1] = source[k]
        return
    removed = int64(0)
    for k in range(WORD):
        kept[k - removed] = removed_end[-removed - 1] = source[k]
        removed += int64(mask >> uint64(k) & uint64(1))


@inlined
def compress_rows(target: Pointer, source: Pointer, mask: int, negate: bool) -> None:
    """Write the row `source[k ^ 1], source[k]` for each set bit k."""
    written = 0
    while mask:
        death = lowest_bit(mask)
        target[written] = flipped(source[death ^ 1], negate)
        target[written + 1] = flipped(source[death], negate)
        written += 2
        mask &= mask - uint64(1)
