"""The `push` of the stack, with three savings of time. None of them changes a result.

1. The loop is compiled twice. The copy for values alone has no test for indices.
2. Bars are written as keys, and turned back into values afterwards, which saves a tenth.
3. A residue has no pattern of its own, so a new pattern must begin among the old samples. Once
   three of its samples in a row have gone on the stack without removing anything, none can, and
   the rest is copied. The code tries 8 samples, then 32, and so on.

       the stack is 0 99 40, and the residue is 50 10 90 20 80 30 70 35 60
       50 10 arrive, and finish the bar (40, 50)
       90 20 80 arrive, and remove nothing, so 30 70 35 60 can be copied
"""

from numba import boolean, int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import move, null_like, present, skip
from .._jit.simd.keys import flipped
from .._jit.simd.targets import out_of_line
from .bundles import Buffer, Output, output_to, redirected
from .stack import push

_FIRST_PUSHES = 8  # samples of a residue that are pushed before trying to copy the rest


@internal
def fast_push(
    stack: Buffer,
    depth: int,
    source: Buffer,
    size: int,
    is_residue: bool,
    output: Output,
    count: int,
) -> tuple[int, int]:
    """Do as `push`. `is_residue` says that the source holds no pattern."""
    out_of_line()
    first_row, done, step = count, int64(0), _FIRST_PUSHES if is_residue else size
    while done < size:
        step, depth_before = min(step, size - done), depth
        depth, count = _push_as_keys(stack, depth, skip(source, done), step, output, count)
        done += step
        if depth == depth_before + step:  # Nothing has left the stack.
            break
        step *= 4
    move(skip(stack, depth), skip(source, done), size - done)
    if output.negate and present(output.bars):
        for item in range(2 * first_row, 2 * count):
            output.bars[item] = flipped(output.bars[item], output.negate)
    return depth + size - done, count


@inlined
def _push_as_keys(
    stack: Buffer, depth: int, source: Buffer, size: int, output: Output, count: int
) -> tuple[int, int]:
    bars, pairs, threshold = output.bars, output.pairs, output.threshold
    if present(bars) and not present(stack.indices):
        keys_alone = Buffer(stack.keys, null_like(pairs))
        values_alone = output_to(bars, null_like(pairs), threshold, boolean(False))
        return push(keys_alone, depth, source, size, values_alone, count)
    as_keys = redirected(output, bars, pairs, threshold, boolean(False))
    return push(stack, depth, source, size, as_keys, count)
