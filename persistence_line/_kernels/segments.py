"""The paper's parallel heuristic: reduce segments side by side, then join their residues.

Segments and joins are those of the serial reducer, so the rows and their order are the same.
A wave of segments has one slot each: a row of `work_*` for its residue, a row of `spill_*` for
its bars and a row of `tally`. The join reserves output rows for those bars, and the next wave
copies them there.

The first touch of a huge page of output costs as much as several segments. So it is a task of
its own, done one wave ahead, and threads draw their tasks from a shared counter.
"""

from typing import Any

from numba import prange
from numpy.typing import NDArray

from .jit import internal, parallel_entry, pasted
from .memory import Sink, Track, address, at, draw, move, skip
from .reducer import join
from .sieve import FOUND_NAN, SEGMENT, WORK, reduce_segment

_DEPTH, _COUNT, _FIRST_ROW, _NEXT_TASK = TALLY = range(4)  # all zero before the first wave
_PAGE_BYTES = 1 << 21


@pasted
def _row(columns: Any, table: NDArray, slot: int) -> Any:
    return skip(columns, slot * table.shape[1])


@internal
def _run_tasks(
    x: NDArray,
    position: int,
    threshold: Any,
    work_keys: NDArray,
    work_indices: NDArray,
    spill_bars: NDArray,
    spill_pairs: NDArray,
    tally: NDArray,
    bars: NDArray,
    pairs: NDArray,
    count: int,
    expected: int,
) -> None:
    """Touch the pages of the `expected` rows after `count`, and refill each slot."""
    page_rows = _PAGE_BYTES // (2 * (pairs.itemsize if pairs.size else bars.itemsize))
    pages = (expected + page_rows - 1) // page_rows
    while True:
        slot = draw(at(address(tally), _NEXT_TASK)) - pages
        if slot >= len(tally):
            return
        if slot < 0:
            row = count + expected + (slot + 1) * page_rows - 1
            if row < len(bars):
                bars[row, 0] = 0
            if row < len(pairs):
                pairs[row, 0] = 0
            continue
        work = _row(Track(address(work_keys), address(work_indices)), work_keys, slot)
        spill = _row(Sink(address(spill_bars), address(spill_pairs), threshold), spill_bars, slot)
        rows = skip(Track(address(bars), address(pairs)), 2 * tally[slot, _FIRST_ROW])
        move(rows, spill, 2 * tally[slot, _COUNT])
        tally[slot, _COUNT] = 0
        start = slot * SEGMENT
        if start < x.size:
            tally[slot, _DEPTH], tally[slot, _COUNT] = reduce_segment(
                at(address(x), start),
                min(SEGMENT, x.size - start),
                position + start,
                work,
                skip(work, WORK),
                spill,
                tally[slot, _COUNT],
            )


@parallel_entry
def reduce_wave(
    x: NDArray,
    position: int,
    mode: int,
    threads: int,
    threshold: Any,
    work_keys: NDArray,
    work_indices: NDArray,
    spill_bars: NDArray,
    spill_pairs: NDArray,
    tally: NDArray,
    stack_keys: NDArray,
    stack_indices: NDArray,
    bars: NDArray,
    pairs: NDArray,
    depth: int,
    floor: int,
    count: int,
) -> tuple[int, int]:
    """Reduce `x`, which has no gaps, onto the stack; return the depth (or FOUND_NAN) and count.

    The output has holes until a last call with an empty `x`.
    """
    tally[0, _NEXT_TASK] = expected = 0
    for slot in range(min(len(tally), x.size // SEGMENT)):
        expected += tally[slot, _COUNT]
    for _ in prange(threads):
        _run_tasks(
            x,
            position,
            threshold,
            work_keys,
            work_indices,
            spill_bars,
            spill_pairs,
            tally,
            bars,
            pairs,
            count,
            expected,
        )
    stack = Track(address(stack_keys), address(stack_indices))
    sink = Sink(address(bars), address(pairs), threshold)
    spills = Sink(address(spill_bars), address(spill_pairs), threshold)
    residues = skip(Track(address(work_keys), address(work_indices)), WORK)
    for segment in range((x.size + SEGMENT - 1) // SEGMENT):
        size = tally[segment, _DEPTH]
        if size == FOUND_NAN:
            return size, count
        residue, spill = _row(residues, work_keys, segment), _row(spills, spill_bars, segment)
        first_row, spilled = count, tally[segment, _COUNT]
        # If it can, the join spills too: in the output it would take every page fault alone.
        if 2 * spilled + depth + size <= SEGMENT:
            depth, spilled = join(stack, depth, floor, residue, size, mode, spill, spilled)
            count += spilled
        else:
            depth, count = join(stack, depth, floor, residue, size, mode, sink, count + spilled)
        tally[segment, _FIRST_ROW], tally[segment, _COUNT] = first_row, spilled
    return depth, count
