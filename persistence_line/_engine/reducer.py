"""Reduce, join and close for Python. Each appends the bars that it finishes to `rows`."""

from collections.abc import Iterator

from numpy.typing import NDArray

from .._core.entries import close_residue, for_a_block, join_residues
from .._core.reducer import BLOCK, LOOP, MINIMA, NOTHING, scratch_size
from .._core.sieve import FOUND_NAN
from .._input.options import Options
from .._input.signal import Signal, Source
from . import threads
from .output import Rows
from .parallel import add_segments
from .residues import ResidueArrays, make_room, no_samples

# The blocks that each thread gets from one call of a kernel. Ctrl-C is heard between two calls.
_BLOCKS_IN_PLACE = 16
_BLOCKS_COPIED = 1  # if the samples must be loaded or converted first, which takes memory


def reduce(source: Source, rows: Rows, onto: ResidueArrays, origin: int = 0) -> ResidueArrays:
    """Reduce samples whose indices start at `origin`, and join them to the residue `onto`."""
    for start, stop in stretches(source, rows):
        onto = add_stretch(source.read(start, stop), origin + start, rows, onto)
    return onto


def stretches(source: Source, rows: Rows) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch: as many blocks as the workers share at a time."""
    length, size = len(source), BLOCK
    if (count := threads.thread_count(rows.options.workers, -(-length // BLOCK))) > 1:
        in_place = isinstance(source, Signal) and source.is_in_place(rows.dtype)
        size *= count * (_BLOCKS_IN_PLACE if in_place else _BLOCKS_COPIED)
    for start in range(0, length, size):
        yield start, min(start + size, length)


def add_stretch(signal: Signal, origin: int, rows: Rows, residue: ResidueArrays) -> ResidueArrays:
    """Reduce samples that are in memory, and join them to `residue`.

    Unless some are masked, they are taken to have no gaps until a kernel meets a NaN.
    """
    length, policy, done = len(signal), rows.options.nan_policy, 0
    keys = signal.keys(0, length, rows.dtype)
    missing = None if signal.mask is None else signal.gaps(policy)
    while done < length:
        if length - done > BLOCK:
            gaps = None if missing is None else missing[done:]
            residue, blocks = add_segments(keys[done:], gaps, origin + done, BLOCK, rows, residue)
            done += blocks * BLOCK
        if done < length:  # This is the only block, or the one at which the threads stopped.
            block = slice(done, done + BLOCK)
            gaps = None if missing is None else missing[block]
            if joined := add_block(keys[block], gaps, origin + done, rows, residue):
                residue, done = joined, done + BLOCK
            elif missing is not None or (missing := signal.gaps(policy)) is None:
                raise RuntimeError(f"{signal.name} was modified while it was being read")
        residue = residue._replace(pieces=rows.after_block(residue.pieces))
    return residue


def add_block(
    keys: NDArray, missing: NDArray | None, origin: int, rows: Rows, left: ResidueArrays
) -> ResidueArrays | None:
    """Reduce one block and join it to `left`, in this thread. None means that it has a NaN."""
    split = missing is not None and rows.options.nan_policy == "split"
    left = make_room(left, len(keys), len(keys) // 2 if split else 0, rows)
    memory = rows.scratch(scratch_size(len(keys)))
    block = keys, missing, split, origin, rows.block_threshold
    depth, gap, pieces, count = for_a_block(*block, memory, tuple(left), rows.output, rows.count)
    if depth == FOUND_NAN:
        return None
    rows.count = count
    return ResidueArrays(left.stack, left.minima, depth, gap, pieces)


def join(left: ResidueArrays, right: ResidueArrays, rows: Rows) -> ResidueArrays:
    """The residue of both, which overwrites the arrays of `left`."""
    left = make_room(left, right.depth, right.pieces, rows)
    depth, gap, pieces, rows.count = join_residues(
        tuple(left), tuple(right), rows.output, rows.count
    )
    return ResidueArrays(left.stack, left.minima, depth, gap, pieces)


def essential_bars(options: Options) -> int:
    """What the kernels add at the end of a signal."""
    return NOTHING if not options.essential else LOOP if options.dimension else MINIMA


def close(residue: ResidueArrays, rows: Rows, length: int) -> int:
    """End a signal of `length` samples; return the first essential row. `residue` stays valid."""
    residue = make_room(residue, 0, 0, rows)
    rows.reserve(residue.depth // 2 + residue.pieces + 1)
    first_essential, rows.count = close_residue(
        tuple(residue), essential_bars(rows.options), length, rows.output, rows.count
    )
    return first_essential


def reduce_and_close(source: Source, rows: Rows) -> int:
    """All bars of a signal; returns the first essential row."""
    start = no_samples(rows.dtype, rows.has_indices, is_open=rows.options.periodic)
    return close(reduce(source, rows, start), rows, len(source))
