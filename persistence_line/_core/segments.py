"""The parallel heuristic of section 3 of the paper, "Parallelism".

Split the signal into segments, reduce each to a 2-phase shape on its own, and join the shapes:

    5 1 4 2 8 | 3 7 6 9 0     two segments
    5 1 8     | 3 9 0         reduced side by side, which finds the bars (2, 4) and (6, 7)
    5 1 9 0                   joined, which finds the bar (3, 8)

The result is always exact. Only the gain depends on the signal: a zigzag that narrows is its own
residue, and leaves all the work to the joins.

Our segments have a fixed length, and we call them blocks. They take turns to join, so the rows come
in the same order for any number of threads. A single thread runs `take_segments` too.
"""

from typing import Any

from numba import int64, prange
from numpy.typing import NDArray

from .._jit.decorators import entry, parallel_entry
from .._jit.pointers import address, skip
from . import turns
from .bundles import KEYS, BufferArrays, OutputArrays, output_of, samples_of, scratch_of, slice_of
from .reducer import join, reduce
from .sieve import FOUND_NAN


@parallel_entry
def reduce_segments(
    memory: NDArray,
    x: NDArray,
    missing: NDArray | None,
    split: bool,
    position: int,
    block_threshold: Any,
    stack: BufferArrays,
    minima: BufferArrays,
    arrays: OutputArrays,
    shared: NDArray,
) -> None:
    """Reduce the blocks of `x`, and join them to a residue. `memory` has a row for each thread."""
    for thread in prange(len(memory)):
        row = memory[thread]
        take_segments(
            row, x, missing, split, position, block_threshold, stack, minima, arrays, shared
        )


@entry
def take_segments(
    memory: NDArray,
    x: NDArray,
    missing: NDArray | None,
    split: bool,
    position: int,
    block_threshold: Any,
    stack: BufferArrays,
    minima: BufferArrays,
    arrays: OutputArrays,
    shared: NDArray,
) -> None:
    """The work of one thread, which stops at a block that has a NaN or finds no room to join.

    Python then flags the gaps or grows the arrays, and calls again from that block on.
    """
    state = address(shared)
    output = output_of(arrays)
    signal = samples_of(x, position, output)
    own_memory = scratch_of(address(memory), len(memory), signal, output)
    block_output, scratch = turns.divide_memory(state, own_memory, output, block_threshold)
    bars, pairs = arrays[:2]
    most_rows = len(bars) or len(pairs)  # One of the two may not be wanted, and is then empty.
    room = most_rows, len(stack[KEYS]), len(minima[KEYS])
    while True:
        number, start, stop = turns.take_block(state, len(x))
        if start >= stop:
            return

        # 1. Reduce the block, at the same time as the other threads reduce theirs.
        block = slice_of(signal, start, stop)
        gaps = skip(address(missing), start)
        right, found = reduce(block, gaps, split, scratch, block_output, count=int64(0))

        # 2. Wait until all the blocks before it have joined.
        if not turns.wait_for_turn(state, number):
            return

        # 3. Join its residue to theirs. The bars of the join come after those found in the block.
        left, first_row = turns.joined_so_far(state, stack, minima)
        if right.depth == FOUND_NAN or not turns.has_room(left, right, first_row + found, room):
            turns.stop_at(state, number)
            return
        joined, count = join(left, right, output, first_row + found)
        turns.pass_turn(state, number, joined, count)
        turns.hand_in_rows(state, own_memory, found, output, first_row)
