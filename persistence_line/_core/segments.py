"""The parallel heuristic of section 3 of the paper, "Parallelism".

Split the signal into segments, reduce each to a 2-phase shape on its own, and join the shapes:

    5 1 4 2 8 | 3 7 6 9 0     two segments
    5 1 8     | 3 9 0         reduced side by side, which finds the bars (2, 4) and (6, 7)
    5 1 9 0                   joined, which finds the bar (3, 8)

The result is always exact. Only the gain depends on the signal: a zigzag that narrows is its own
residue, and leaves all the work to the joins.

Our segments have a fixed length, and we call them blocks. They take turns to join, so the rows come
in the same order for any number of threads. This is the only way for blocks: for one thread,
Python calls `take_segments` itself.
"""

from typing import Any

from numba import int64, prange
from numpy.typing import NDArray

from .._jit.atomics import fetch_and_add, read_shared, write_shared, yield_the_core
from .._jit.decorators import entry, parallel_entry
from .._jit.pointers import address, at, move, null_like, pointer_like, present, skip
from .bundles import (
    Buffer,
    BufferArrays,
    OutputArrays,
    Residue,
    buffer_of,
    output_of,
    part,
    redirected,
    samples_of,
    scratch_of,
)
from .reducer import join, reduce
from .sieve import FOUND_NAN

# The places of the integers that the threads share:
#     SIZE    the length of a block
#     OWN     the items at the start of each thread's memory that hold the rows of its block
#     NEXT    the block that is handed out next
#     TURN    the block that may join
#     END     the first block that will not join; the number of blocks, unless a thread stops
# DEPTH, GAP_AT and PIECES describe the joined residue, and COUNT counts its rows.
SIZE, OWN, NEXT, TURN, END, DEPTH, GAP_AT, PIECES, COUNT = range(9)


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

    Python then flags the gaps or grows the arrays, and calls again from that block on. Later blocks
    that other threads had begun are reduced once more.

    `block_threshold` is for the bars within a block, and `top` may have raised it. The joins keep
    the output's own threshold, since their bars may be born early enough to win a tie.

    A thread waits only for earlier blocks, and running threads hold all of those. So there is no
    deadlock, even if the threads run one after the other.
    """
    state, output = address(shared), output_of(arrays)
    signal, room = samples_of(x, position, output), max(len(arrays[0]), len(arrays[1]))
    own = scratch_of(address(memory), len(memory), signal, output)
    size, scratch = state[SIZE], skip(own, state[OWN])
    # A block's rows wait in the thread's own memory until the earlier blocks have written
    # theirs. If there is only one block, OWN is 0 and they go straight to the output.
    rows = skip(Buffer(pointer_like(own.keys, output.bars), output.pairs), 2 * state[COUNT])
    if state[OWN]:
        rows = Buffer(own.keys if present(output.bars) else null_like(own.keys), own.indices)
    block_output = redirected(output, rows.keys, rows.indices, block_threshold, output.negate)

    while True:
        number = fetch_and_add(at(state, NEXT))
        if number >= read_shared(at(state, END)):
            return

        # Reduce the block beside the other threads.
        start = number * size
        block, gaps = part(signal, start, min(start + size, len(x))), skip(address(missing), start)
        right, found = reduce(block, gaps, split, scratch, block_output, int64(0))

        # Wait for the block's turn.
        while read_shared(at(state, TURN)) < number:
            if number > read_shared(at(state, END)):
                return
            yield_the_core()

        # Leave room for the block's rows, join its residue, and pass the turn on. The join can
        # finish a bar for every two items of the two residues.
        left = Residue(
            buffer_of(stack), buffer_of(minima), state[DEPTH], state[GAP_AT], state[PIECES]
        )
        first, items = state[COUNT], left.depth + right.depth
        if (
            right.depth == FOUND_NAN
            or first + found + items // 2 > room
            or items > len(stack[0])
            or left.pieces + right.pieces + 1 > len(minima[0])
        ):
            write_shared(at(state, END), number)
            return
        left, state[COUNT] = join(left, right, output, first + found)
        state[DEPTH], state[GAP_AT], state[PIECES] = left.depth, left.gap_at, left.pieces
        write_shared(at(state, TURN), number + 1)

        # Copy the block's rows into that room, beside the other threads again.
        if state[OWN]:
            move(skip(Buffer(output.bars, output.pairs), 2 * first), own, 2 * found)
