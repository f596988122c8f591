"""How the threads of `segments` share out the blocks, take turns to join, and hand in their rows.

A thread waits only for earlier blocks, and running threads hold all of those. So there is no
deadlock, even if the threads run one after the other.
"""

from typing import Any

from .._jit.atomics import fetch_and_add, read_shared, write_shared, yield_the_core
from .._jit.decorators import inlined
from .._jit.pointers import Pointer, at, move, not_null, null_like, pointer_like, skip
from .bundles import Buffer, BufferArrays, Output, Residue, buffer_of

# `state` points to the integers that the threads share, which are in this order:
BLOCK_SIZE = 0
ROW_BUFFER_SIZE = 1  # the items at the start of each thread's memory that hold its block's rows
NEXT_BLOCK = 2  # the block that is handed out next
TURN = 3  # the block that may join
END = 4  # the first block that will not join: the number of blocks, unless a thread stops
DEPTH, GAP_AT, PIECES, COUNT = 5, 6, 7, 8  # the residue of the joined blocks, and their rows


@inlined
def divide_memory(
    state: Pointer, memory: Buffer, output: Output, threshold: Any
) -> tuple[Output, Buffer]:
    """Where a thread writes the bars within its block, and its scratch memory for `reduce`.

    Those bars wait in its own memory until it knows how many come before them. A single block has
    no buffer for them, and writes straight to the output. Their `threshold` may be raised by `top`.
    That of the joins may not, since their bars can be born early enough to win a tie.
    """
    rows = Buffer(memory.keys if not_null(output.bars) else null_like(memory.keys), memory.indices)
    if not state[ROW_BUFFER_SIZE]:
        rows = skip(Buffer(pointer_like(memory.keys, output.bars), output.pairs), 2 * state[COUNT])
    own = Output(rows.keys, rows.indices, threshold, output.negate, output.later_is_extreme)
    return own, skip(memory, state[ROW_BUFFER_SIZE])


@inlined
def take_block(state: Pointer, length: int) -> tuple[int, int, int]:
    """The number, start and stop of a block that no thread has had. It is empty if none is left."""
    number = fetch_and_add(at(state, NEXT_BLOCK))
    start = number * state[BLOCK_SIZE]
    stop = start + state[BLOCK_SIZE] if number < read_shared(at(state, END)) else start
    return number, start, stop if stop < length else length


@inlined
def wait_for_turn(state: Pointer, number: int) -> bool:
    """Return False if the turn will never come, since the thread of an earlier block stopped."""
    while read_shared(at(state, TURN)) < number:
        if number > read_shared(at(state, END)):
            return False
        yield_the_core()
    return True


@inlined
def joined_so_far(state: Pointer, stack: BufferArrays, minima: BufferArrays) -> tuple[Residue, int]:
    """The residue of the blocks that have had their turn, and the count of their rows."""
    depth, gap_at, pieces = state[DEPTH], state[GAP_AT], state[PIECES]
    return Residue(buffer_of(stack), buffer_of(minima), depth, gap_at, pieces), state[COUNT]


@inlined
def has_room(left: Residue, right: Residue, count: int, room: tuple[int, int, int]) -> bool:
    """Whether a join fits the `room` of the output, the stack and the minima.

    It can finish a bar for every two items of the residues, and one more piece.
    """
    items, pieces = left.depth + right.depth, left.pieces + right.pieces + 1
    return (count + items // 2 <= room[0]) & (items <= room[1]) & (pieces <= room[2])


@inlined
def stop_at(state: Pointer, number: int) -> None:
    """Let neither this block nor a later one join. Those that were begun are reduced again."""
    write_shared(at(state, END), number)


@inlined
def pass_turn(state: Pointer, number: int, joined: Residue, count: int) -> None:
    state[DEPTH], state[GAP_AT], state[PIECES] = joined.depth, joined.gap_at, joined.pieces
    state[COUNT] = count
    write_shared(at(state, TURN), number + 1)


@inlined
def hand_in_rows(state: Pointer, memory: Buffer, rows: int, output: Output, first_row: int) -> None:
    """Copy a block's rows to their place in the output. The next block may be joining meanwhile."""
    if state[ROW_BUFFER_SIZE]:
        move(skip(Buffer(output.bars, output.pairs), 2 * first_row), memory, 2 * rows)
