"""The four-point method, from left to right.

Four turning points a, b, c, d close the cycle (b, c) if b and c lie between a and d. Those are the
paper's patterns 1324 and 4231, except that equal values count as lying between: 1 9 1 9 closes
(9, 1), and 9 1 9 1 closes (1, 9). No order of the samples does both, so the paper's stack cannot
take the place of this one.
"""

import math

from numba import float64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .._jit.pointers import address

Points = tuple[NDArray, NDArray]  # values, and their indices in the record
Columns = tuple[NDArray, NDArray, NDArray]  # the ranges, means and pairs of cycles


@entry
def append_turning_points(samples: Points, split: bool, stack: Points, depth: int) -> int:
    """Continue the turning points `stack[:depth]`, and return how many there are then.

    The latest sample counts as one until the record goes on in the same direction. A NaN is
    skipped, unless gaps `split` the record: then one NaN is kept after each piece.
    """
    values, indices = stack
    b = values[depth - 2] if depth >= 2 else math.nan
    c = values[depth - 1] if depth >= 1 else math.nan
    for k in range(len(samples[0])):
        d = samples[0][k]
        if d == c or (math.isnan(d) and (math.isnan(c) or not split)):
            continue
        depth -= ((b < c) & (c < d)) | ((b > c) & (c > d))  # Then c is no turning point.
        values[depth], indices[depth] = d, samples[1][k]
        b, c, depth = c, d, depth + 1
    return depth


@inlined
def _write_cycle(
    b: float, c: float, i: int, j: int, threshold: float, columns: Columns, row: int
) -> bool:
    """Write the cycle between the samples `i` and `j`, and return whether it is large enough.

    The range is NaN if b or c is a gap, and then exceeds no threshold.
    """
    ranges, means, pairs = address(columns[0]), address(columns[1]), address(columns[2])
    ranges[row] = abs(b - c)
    means[row] = b / 2 + c / 2  # The sum might overflow.
    pairs[2 * row], pairs[2 * row + 1] = min(i, j), max(i, j)
    return abs(b - c) > threshold


@entry
def close_cycles(
    stack: Points, depth: int, end: int, threshold: float, columns: Columns, count: int
) -> tuple[int, int]:
    """Push the turning points `stack[depth:end]` on the residue `stack[:depth]`.

    Returns the new depth and count of cycles. No cycle reaches across a NaN, since every comparison
    with it is false.
    """
    values, indices = address(stack[0]), address(stack[1])
    for k in range(depth, end):
        d = values[k]
        while depth >= 3:
            a, b, c = values[depth - 3], values[depth - 2], values[depth - 1]
            if not (((a <= c) & (c < b) & (b <= d)) | ((a >= c) & (c > b) & (b >= d))):
                break
            i, j = indices[depth - 2], indices[depth - 1]
            count += _write_cycle(b, c, i, j, threshold, columns, count)
            depth -= 2
        values[depth], indices[depth] = d, indices[k]
        depth += 1
    return depth, count


@entry
def write_cycles(ends: Points, step: int, threshold: float, columns: Columns, count: int) -> int:
    """Write a cycle from every `step`-th point to the next point. Return the new count."""
    values, indices = address(ends[0]), address(ends[1])
    for k in range(0, len(ends[0]) - 1, step):
        b, c = float64(values[k]), float64(values[k + 1])
        count += _write_cycle(b, c, indices[k], indices[k + 1], threshold, columns, count)
    return count
