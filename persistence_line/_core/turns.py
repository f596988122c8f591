"""How the threads of `segments` share out the blocks, take turns to join, and hand in their rows.

A thread waits only for earlier blocks, and running threads hold all of those. So there is no
deadlock, even if the threads run one after the other.
"""

from typing import Any, NamedTuple

from .._jit.atomics import fetch_and_add, read_shared, write_shared, yield_the_core
from .._jit.decorators import inlined
from .._jit.pointers import Pointer, at, move, not_null, null_like, pointer_like, skip
from .bundles import Buffer, BufferArrays, Output, Residue, buffer_of


class State(NamedTuple):
    """The integers that the threads share. In the kernels, `state` points to an array of them."""

    block_size: int
    row_buffer_size: int  # The items at the start of each thread's memory hold its block's rows.
    next_block: int  # This block is handed out next.
    turn: int  # This block may join.
    end: int  # The first block that will not join: the number of blocks, unless a thread stops.
    depth: int  # These three describe the residue of the blocks that have joined.
    gap_at: int
    pieces: int
    row_count: int  # The output has this many rows.


BLOCK_SIZE = State._fields.index("block_size")
ROW_BUFFER_SIZE = State._fields.index("row_buffer_size")
NEXT_BLOCK = State._fields.index("next_block")
TURN = State._fields.index("turn")
END = State._fields.index("end")
DEPTH = State._fields.index("depth")
GAP_AT = State._fields.index("gap_at")
PIECES = State._fields.index("pieces")
ROW_COUNT = State._fields.index("row_count")


@inlined
def divide_memory(
    state: Pointer, memory: Buffer, output: Output, threshold: Any
) -> tuple[Output, Buffer]:
    """Where a thread writes the bars within its block, and its scratch memory for `reduce`.

    Those bars wait in its own memory until it knows how many come before them. A single block has
    no buffer for them, and writes straight to the output. Their `threshold` may be raised by `top`.
    That of the joins may not, since their bars can be born early enough to win a tie.
    """
    if state[ROW_BUFFER_SIZE]:
        bars = memory.keys if not_null(output.bars) else null_like(memory.keys)
        rows = Buffer(bars, memory.indices)
    else:
        bars = pointer_like(memory.keys, output.bars)
        rows = skip(Buffer(bars, output.pairs), 2 * state[ROW_COUNT])
    own = Output(rows.keys, rows.indices, threshold, output.negate, output.later_is_extreme)
    return own, skip(memory, state[ROW_BUFFER_SIZE])


@inlined
def take_block(state: Pointer, length: int) -> tuple[int, int, int]:
    """The number, start and stop of a block that no thread has had. It is empty if none is left."""
    number = fetch_and_add(at(state, NEXT_BLOCK), 1)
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
    depth = state[DEPTH]
    gap_at = state[GAP_AT]
    pieces = state[PIECES]
    return Residue(buffer_of(stack), buffer_of(minima), depth, gap_at, pieces), state[ROW_COUNT]


@inlined
def has_room(left: Residue, right: Residue, count: int, room: tuple[int, int, int]) -> bool:
    """Whether a join fits the `room` of the output, the stack and the minima.

    It can finish a bar for every two items of the residues, and one more piece.
    """
    items = left.depth + right.depth
    pieces = left.pieces + right.pieces + 1
    most_rows, most_items, most_pieces = room
    return (count + items // 2 <= most_rows) & (items <= most_items) & (pieces <= most_pieces)


@inlined
def stop_at(state: Pointer, number: int) -> None:
    """Let neither this block nor a later one join. Those that were begun are reduced again."""
    write_shared(at(state, END), number)


@inlined
def pass_turn(state: Pointer, number: int, joined: Residue, count: int) -> None:
    state[DEPTH] = joined.depth
    state[GAP_AT] = joined.gap_at
    state[PIECES] = joined.pieces
    state[ROW_COUNT] = count
    write_shared(at(state, TURN), number + 1)


@inlined
def hand_in_rows(state: Pointer, memory: Buffer, rows: int, output: Output, first_row: int) -> None:
    """Copy a block's rows to their place in the output. The next block may be joining meanwhile."""
    if state[ROW_BUFFER_SIZE]:
        move(skip(Buffer(output.bars, output.pairs), 2 * first_row), memory, 2 * rows)
