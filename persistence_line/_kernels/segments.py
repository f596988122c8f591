"""The paper's parallel heuristic: reduce segments side by side, then join their residues.

Segments and joins are those of the serial reducer, so the rows and their order are the same.
A wave of segments has one slot each: a row of `work_*` for its residue, a row of `spill_*` for
its bars and a row of `tally`. One thread, the leader, takes segments from the front, joins each
at once and writes straight to the output. The others take theirs from the back and spill. The
join of those reserves output rows, and the next wave copies the bars there.

The first touch of a huge page of output costs as much as several segments. So it is a task of
its own, done one wave ahead, and threads draw their tasks from a shared counter.
"""

from typing import Any

from numba import prange
from numpy.typing import NDArray

from .jit import internal, parallel_entry, pasted
from .reducer import join
from .sieve import FOUND_NAN, SEGMENT, WORK, reduce_segment
from .simd.memory import PAGE_BYTES, Sink, Track, address, at, draw, move, skip, touch

# The columns of `tally` and the items of `wave`, all zero before the first wave.
_SIZE, _SPILLED, _FIRST_ROW = TALLY = range(3)  # a size of 0: the residue is joined
_TASKS, _FROM_BACK, _DEPTH, _COUNT, _LAST_ROWS = WAVE = range(5)


@pasted
def _row(columns: Any, table: NDArray, slot: int) -> Any:
    return skip(columns, slot * table.shape[1])


@internal
def _run_tasks(
    is_leader: bool,
    x: NDArray,
    position: int,
    mode: int,
    threshold: Any,
    work_keys: NDArray,
    work_indices: NDArray,
    spill_bars: NDArray,
    spill_pairs: NDArray,
    tally: NDArray,
    wave: NDArray,
    stack_keys: NDArray,
    stack_indices: NDArray,
    bars: NDArray,
    pairs: NDArray,
    depth: int,
    floor: int,
    count: int,
) -> None:
    """Touch the pages that the next wave is expected to fill, and refill each slot."""
    stack = Track(address(stack_keys), address(stack_indices))
    sink = Sink(address(bars), address(pairs), threshold)
    works = Track(address(work_keys), address(work_indices))
    spills = Sink(address(spill_bars), address(spill_pairs), threshold)
    page_rows = PAGE_BYTES // (2 * (pairs.itemsize if pairs.size else bars.itemsize))
    expected = min(wave[_LAST_ROWS], x.size // 2)
    pages, horizon = (expected + page_rows - 1) // page_rows, count + 2 * expected
    front = 0
    while True:
        task = draw(at(address(wave), _TASKS))
        if task >= pages + len(tally):
            return
        if task < pages:
            row = horizon - task * page_rows
            if row < len(bars):
                touch(at(sink.bars, 2 * row))
            if row < len(pairs):
                touch(at(sink.pairs, 2 * row))
            continue
        slot = front if is_leader else len(tally) - 1 - draw(at(address(wave), _FROM_BACK))
        front += 1
        spill = _row(spills, spill_bars, slot)
        move(skip(sink, 2 * tally[slot, _FIRST_ROW]), spill, 2 * tally[slot, _SPILLED])
        tally[slot, _SPILLED] = 0
        start = slot * SEGMENT
        if start >= x.size:
            continue
        work = _row(works, work_keys, 0 if is_leader else slot)
        size, rows = reduce_segment(
            at(address(x), start),
            min(SEGMENT, x.size - start),
            position + start,
            work,
            skip(work, WORK),
            sink if is_leader else spill,
            count if is_leader else 0,
        )
        if is_leader and size != FOUND_NAN:
            depth, count = join(stack, depth, floor, skip(work, WORK), size, mode, sink, rows)
            wave[_DEPTH], wave[_COUNT], size, rows = depth, count, 0, 0
        tally[slot, _SIZE], tally[slot, _SPILLED] = size, rows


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
    wave: NDArray,
    stack_keys: NDArray,
    stack_indices: NDArray,
    bars: NDArray,
    pairs: NDArray,
    old_depth: int,
    floor: int,
    old_count: int,
) -> tuple[int, int]:
    """Reduce `x`, which has no gaps, onto the stack; return the depth (or FOUND_NAN) and count.

    The output has holes until a last call with an empty `x`.
    """
    wave[_TASKS], wave[_FROM_BACK], wave[_DEPTH], wave[_COUNT] = 0, 0, old_depth, old_count
    for thread in prange(threads):
        _run_tasks(
            thread == 0,
            x,
            position,
            mode,
            threshold,
            work_keys,
            work_indices,
            spill_bars,
            spill_pairs,
            tally,
            wave,
            stack_keys,
            stack_indices,
            bars,
            pairs,
            old_depth,
            floor,
            old_count,
        )
    depth, count = wave[_DEPTH], wave[_COUNT]
    stack = Track(address(stack_keys), address(stack_indices))
    sink = Sink(address(bars), address(pairs), threshold)
    spills = Sink(address(spill_bars), address(spill_pairs), threshold)
    residues = skip(Track(address(work_keys), address(work_indices)), WORK)
    for segment in range((x.size + SEGMENT - 1) // SEGMENT):
        size = tally[segment, _SIZE]
        if size == FOUND_NAN:
            return size, count
        if size == 0:
            continue
        residue, spill = _row(residues, work_keys, segment), _row(spills, spill_bars, segment)
        first_row, spilled = count, tally[segment, _SPILLED]
        # If it can, the join spills too: in the output it would take every page fault alone.
        if 2 * spilled + depth + size <= SEGMENT:
            depth, spilled = join(stack, depth, floor, residue, size, mode, spill, spilled)
            count += spilled
        else:
            depth, count = join(stack, depth, floor, residue, size, mode, sink, count + spilled)
        tally[segment, _FIRST_ROW], tally[segment, _SPILLED] = first_row, spilled
    wave[_LAST_ROWS] = count - old_count
    return depth, count
