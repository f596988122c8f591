"""Reduce, join and close for Python. Each appends the bars that it finishes to `rows`."""

from .._core.entries import close_residue, join_residues
from .._core.reducer import BLOCK, LOOP, MINIMA, NOTHING
from .._input.options import Options
from .._input.signal import Signal, Source
from . import threads
from .blocks import add_blocks
from .output import Rows
from .residues import ResidueArrays, make_room, no_samples

# The blocks that each of several threads gets from one call of a kernel, if the samples need no
# copy. Ctrl-C is heard between two calls.
_BLOCKS_PER_CALL = 16


def reduce(source: Source, rows: Rows, onto: ResidueArrays, origin: int = 0) -> ResidueArrays:
    """Reduce samples whose indices start at `origin`, and join them to the residue `onto`."""
    # A single block in memory needs no loop, which saves a stream's small chunks a tenth.
    if type(source) is Signal and len(source.values) <= BLOCK:
        return add_samples(source, origin, rows, onto)
    length, size = len(source), samples_at_a_time(source, rows)
    for start in range(0, length, size):
        signal = source.read(start, min(start + size, length))
        onto = add_samples(signal, origin + start, rows, onto)
    return onto


def samples_at_a_time(source: Source, rows: Rows) -> int:
    """How many samples to read at once: a block for each thread, or more if that takes no copy."""
    count = threads.thread_count(rows.options.workers, len(source) // BLOCK + 1)
    in_place = isinstance(source, Signal) and source.is_in_place(rows.dtype)
    return count * BLOCK * (_BLOCKS_PER_CALL if in_place and count > 1 else 1)


def add_samples(signal: Signal, origin: int, rows: Rows, residue: ResidueArrays) -> ResidueArrays:
    """Reduce samples that are in memory, and join them to `residue`.

    Unless some are masked, they are taken to have no gaps until a kernel meets a NaN.
    """
    policy, keys = rows.options.nan_policy, signal.keys(0, len(signal.values), rows.dtype)
    missing = None if signal.mask is None else signal.gaps(policy)
    while len(keys):
        residue, blocks = add_blocks(keys, missing, origin, min(len(keys), BLOCK), rows, residue)
        if blocks:
            done = blocks * BLOCK
            keys, origin = keys[done:], origin + done
            missing = None if missing is None else missing[done:]
            if (pieces := rows.after_blocks(residue.pieces)) != residue.pieces:
                residue = residue._replace(pieces=pieces)
        elif missing is None and (missing := signal.gaps(policy)) is not None:
            missing = missing[-len(keys) :]
        else:
            raise RuntimeError(f"{signal.name} was modified while it was being read")
    return residue


def join(left: ResidueArrays, right: ResidueArrays, rows: Rows) -> ResidueArrays:
    """The residue of both, which overwrites the arrays of `left`."""
    left = make_room(left, right.depth, right.pieces, rows)
    depth, gap_at, pieces, rows.count = join_residues(
        left.flat(), right.flat(), rows.output, rows.count
    )
    return ResidueArrays(left.stack, left.minima, depth, gap_at, pieces)


def essential_bars(options: Options) -> int:
    """What the kernels add at the end of a signal."""
    return NOTHING if not options.essential else LOOP if options.dimension else MINIMA


def close(residue: ResidueArrays, rows: Rows, length: int) -> int:
    """End a signal of `length` samples; return the first essential row. `residue` stays valid."""
    residue = make_room(residue, 0, 0, rows)
    rows.reserve(residue.depth // 2 + residue.pieces + 1)
    first_essential, rows.count = close_residue(
        residue.flat(),
        rows.options.periodic or None,
        essential_bars(rows.options),
        length,
        rows.output,
        rows.count,
    )
    return first_essential


def reduce_and_close(source: Source, rows: Rows) -> int:
    """All bars of a signal; returns the first essential row."""
    start = no_samples(rows.dtype, rows.has_indices, is_open=rows.options.periodic)
    return close(reduce(source, rows, start), rows, len(source))
