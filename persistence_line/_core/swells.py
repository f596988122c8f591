"""Zigzags that expand within an earlier, larger swing. A round finds at most one of their bars.

    the stack ends with 99 50, and the buffer is 52 48 54 46 56 44
    50 52 lie between 99 and 48, then 48 54 between 99 and 46, then 46 56 between 99 and 44

While the zigzag stays below 99, every other step is a bar, so all of them can leave at once. No
recording needs this, but without it such zigzags take as long as in Gudhi, or longer.
"""

from .._jit.decorators import inlined
from .._jit.pointers import move, skip
from .bundles import Buffer


@inlined
def _is_between(a: float, key: float, b: float) -> bool:
    return (a < key) & (key < b) | (a > key) & (key > b)


@inlined
def remove_swell(work: Buffer, size: int, stack: Buffer, depth: int, end: int) -> int:
    """Move the bars of such a zigzag from `work[:size]` to just before `end`, as a round would.

    The buffer must hold no pattern, and continue the stack. Returns how many items moved.
    """
    e, keys = work.keys, stack.keys
    # Without a pattern, a buffer whose last step expands does so throughout.
    if depth < 3 or not _is_between(e[size - 2], e[size - 3], e[size - 1]):
        return 0
    for first in range(1, 3):  # One or two items of the zigzag may be on the stack already.
        removed = (size - 1 - first) & -2
        inner, outer = keys[depth - first], keys[depth - first - 1]  # 50 and 99 in the example
        starts_beyond = _is_between(e[first], inner, e[first + 1])
        if starts_beyond and _is_between(e[first], e[first + removed - 1], outer):
            move(skip(work, end - removed), skip(work, first), removed)
            move(skip(work, first), skip(work, first + removed), size - first - removed)
            return removed
    return 0
