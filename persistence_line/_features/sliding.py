"""The totals of sliding windows, at a cost per step that depends on the residues alone.

All windows that start within one window's length before an *anchor* are a suffix of the samples
before it, joined to a prefix of those after it. One pass backwards finds the residue and totals
of every suffix, and the prefix grows as the window moves.
"""

from typing import NamedTuple

from numba import boolean, int64
from numpy.typing import NDArray

from .._core.bundles import Buffer, Output
from .._core.ends import close_left, close_right
from .._core.stack import push
from .._jit.decorators import entry, inlined, internal
from .._jit.pointers import Pointer, address, at, null_like
from .totals import FIELDS, Totals, load, merged, store, totals_of

_END = -1

# The rows of the scratch arrays, which have a column for each sample of a window, and one more.
FLOAT_ROWS, INTEGER_ROWS = FIELDS + 3, 3


class _Suffixes(NamedTuple):
    """For each sample, the totals of the suffix that it starts, and its residue as a list."""

    totals: Pointer
    first: Pointer  # the sample itself, unless it is skipped
    following: Pointer  # a push leaves what is below it untouched, so the lists share their tails
    pushed: Pointer  # the sample in each place of the stack


@inlined
def _push_one(
    stack: Buffer, depth: int, key: Pointer, output: Output, totals: Totals
) -> tuple[int, Totals]:
    depth, count = push(
        stack, depth, Buffer(key, stack.indices), int64(1), boolean(False), output, int64(0)
    )
    return depth, merged(totals, totals_of(output.bars, int64(0), count)) if count else totals


@internal
def _find_suffixes(
    x: Pointer, window: int, found: _Suffixes, stack: Buffer, output: Output
) -> None:
    depth, totals, key = int64(0), Totals(0.0, 0.0, 0.0, 0.0, 0.0), at(stack.keys, window)
    for i in range(window - 1, -1, -1):
        if x[i] == x[i]:
            key[0] = -x[i]  # backwards and upside down, the earlier of equal samples is still lower
            depth, totals = _push_one(stack, depth, key, output, totals)
            found.following[i] = found.pushed[depth - 2] if depth > 1 else _END
            found.pushed[depth - 1] = i
        found.first[i] = found.pushed[depth - 1] if depth else _END
        store(at(found.totals, FIELDS * i), int64(1), totals)


@internal
def _join_and_close(
    x: Pointer,
    suffixes: _Suffixes,
    start: int,
    prefix: Buffer,
    size: int,
    stack: Buffer,
    output: Output,
) -> Totals:
    """The totals of the suffix from `start` on, and of all that the prefix's residue adds."""
    sample, depth, count = suffixes.first[start], int64(0), int64(0)
    while sample != _END:
        stack.keys[depth] = x[sample]
        sample, depth = suffixes.following[sample], depth + 1
    if size:
        depth, count = push(stack, depth, prefix, size, boolean(True), output, count)
    depth, count = close_left(stack, depth, output, count)
    depth, count = close_right(stack, depth, output, count)
    return merged(
        load(at(suffixes.totals, FIELDS * start), int64(1)), totals_of(output.bars, int64(0), count)
    )


@entry
def slide(
    x: NDArray,
    window: int,
    step: int,
    threshold: float,
    floats: NDArray,
    integers: NDArray,
    table: NDArray,
    column: int,
) -> None:
    """Store the totals of the windows of each row of `x` in `table`, from `column` on. NaN is
    skipped, and `step <= window`."""
    none = null_like(address(integers))
    stack, prefix = Buffer(address(floats[0]), none), Buffer(address(floats[1]), none)
    output = Output(address(floats[2]), none, threshold, boolean(False))
    suffixes = _Suffixes(
        address(floats[3]), address(integers[0]), address(integers[1]), address(integers[2])
    )
    starts, anchor_step = x.shape[1] - window + 1, (window + step - 1) // step * step
    for signal in range(len(x)):
        for first in range(0, starts, anchor_step):
            before = at(address(x), signal * x.shape[1] + first)
            _find_suffixes(before, window, suffixes, stack, output)
            size, totals = int64(0), Totals(0.0, 0.0, 0.0, 0.0, 0.0)
            for start in range(0, min(window, starts - first), step):
                for i in range(window + max(start - step, 0), window + start):
                    if before[i] == before[i]:
                        size, totals = _push_one(prefix, size, at(before, i), output, totals)
                rest = _join_and_close(before, suffixes, start, prefix, size, stack, output)
                store(at(address(table), column), table.shape[1], merged(totals, rest))
                column += 1
