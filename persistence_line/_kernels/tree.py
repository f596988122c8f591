"""The windows and parents of finished bars.

Windows are nested or disjoint, and the parent of a bar is the innermost window around its own.
A walk to the right finds where windows stop, and a walk to the left where they start. Both treat
the samples as a line that begins at `origin` and, on a circle, runs on over the junction.
"""

from numba import uint64
from numpy.typing import NDArray

from .jit import entry, inlined
from .ranks import count_marks, mark, rank
from .simd.memory import address, present


@inlined
def _place(index: int, origin: int, length: int) -> int:
    """How far along the line a sample lies."""
    return index - origin + (length if index < origin else 0)


@entry
def rows_by_birth(
    pairs: NDArray, length: int, origin: int, bits: NDArray, before: NDArray, rows: NDArray
) -> None:
    """Fill `rows` with the rows of `pairs`, in the order of their births along the line."""
    for row in range(len(pairs)):
        mark(bits, _place(pairs[row, 0], origin, length))
    count_marks(bits, before)
    for row in range(len(pairs)):
        rows[uint64(rank(bits, before, _place(pairs[row, 0], origin, length)))] = row


@entry
def walk(
    keys: NDArray,
    missing: NDArray,
    split: bool,
    origin: int,
    step: int,
    pairs: NDArray,
    rows: NDArray,
    stack: NDArray,
    parents: NDArray,
    windows: NDArray,
) -> None:
    """Walk right (`step` is 1) or left (-1), and note the last sample of each window that way.

    A bar whose death the walk meets before its birth gets its parent. `stack` holds the bars whose
    birth is behind and whose window goes on. Their deaths fall from the bottom to the top.
    """
    length, count, gaps = len(keys), len(pairs), address(missing)
    side, depth = uint64(step > 0), 0
    i = origin - 1 if step > 0 else origin
    last = i
    upcoming = 0 if step > 0 else count - 1
    birth = pairs[rows[upcoming], 0]
    for _ in range(length):
        i += step
        i = 0 if i == length else length - 1 if i < 0 else i
        if present(gaps) and gaps[i]:
            while split and depth:
                depth -= 1
                windows[stack[depth], side] = last
            continue

        key = keys[uint64(i)]
        while depth:
            top = uint64(stack[uint64(depth - 1)])
            death = pairs[top, 1]
            if death == length:
                break
            level = keys[uint64(death)]
            if (key < level) | ((key == level) & (i < death)):
                break
            windows[top, side] = last
            depth -= 1

        if i == birth:
            row = rows[uint64(upcoming)]
            death = pairs[uint64(row), 1]
            if death == length:
                parents[row] = row
            elif step * _place(death, origin, length) < step * _place(i, origin, length):
                # Only on a whole circle is the stack empty: the root is born beyond the cut.
                parents[row] = stack[depth - 1] if depth else count - 1
            stack[uint64(depth)] = row
            depth += 1
            upcoming += step
            birth = pairs[uint64(rows[uint64(upcoming)]), 0] if 0 <= upcoming < count else -1
        last = i
    for row in stack[:depth]:
        windows[row, side] = last
