"""Moving the items that a 64-bit mask selects, on any CPU, one item at a time."""

from numba import int64, uint64

from ..jit import inlined
from .bits import WORD, lowest_bit
from .memory import Pointer


@inlined
def compress(target: Pointer, source: Pointer, mask: int) -> None:
    """Write `source[k]` for each set bit k."""
    written = 0
    while mask:
        target[written] = source[lowest_bit(mask)]
        written += 1
        mask &= mask - uint64(1)


@inlined
def compress_indices(target: Pointer, first: int, mask: int) -> None:
    """Write `first + k` for each set bit k."""
    written = 0
    while mask:
        target[written] = first + lowest_bit(mask)
        written += 1
        mask &= mask - uint64(1)


@inlined
def partition(kept: Pointer, removed_end: Pointer, source: Pointer, mask: int) -> None:
    """Write set items backwards from `removed_end`, and the others to `kept <= source`.

    Every item goes to both sides, which needs no branch; so each side may get one too many.
    """
    removed = int64(0)
    for k in range(WORD):
        kept[k - removed] = removed_end[-removed - 1] = source[k]
        removed += int64(mask >> uint64(k) & uint64(1))


@inlined
def compress_rows(target: Pointer, source: Pointer, mask: int) -> None:
    """Write the row `source[k ^ 1], source[k]` for each set bit k."""
    written = 0
    while mask:
        death = lowest_bit(mask)
        target[written], target[written + 1] = source[death ^ 1], source[death]
        written += 2
        mask &= mask - uint64(1)
