"""The summaries of sliding windows, at a cost for each step that depends on the residues alone.

The samples are taken in overlapping stretches. A stretch serves the windows that start in its first
`window` samples. Each of these is a suffix of those samples, joined to a prefix of the others.
With `window=4` and `step=1`:

    stretch      1 7 4 9|2 6 3     bars of the suffix     its residue     prefix
    windows      1 7 4 9|          (4, 7)                 1 9
                   7 4 9|2                                7 4 9           2
                     4 9|2 6                              4 9             2 6
                       9|2 6 3                            9               2 6 3

A kernel reads 9, 4, 7, 1, and keeps the residue of each suffix and the totals of its bars. Then it
reads 2, 6, 3, and joins the growing prefix to one suffix after another. `stretches[k]` has the
start and the stop of a stretch in `x`, and the column of its first window in `totals`.

Python sees Ctrl-C only between kernel calls. So a kernel returns False once it has handled
`most_work` samples, residues included, and the next call with the same arguments goes on from
there. It keeps its place in `progress`, which starts as zeros.
"""

import sys
from collections.abc import Iterator
from itertools import compress, islice
from math import inf, log
from typing import NamedTuple

import numpy as np
from numba import boolean, int64
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._core.bundles import Buffer, Output, output_to
from .._core.sieve import fast_push
from .._core.stack import close_left, close_right, push
from .._engine import buffers, threads
from .._engine.many import Group, groups
from .._engine.reducer import kernel_threshold
from .._input.batches import ArrayBatch
from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Signal, with_nans
from .._jit.decorators import entry, inlined
from .._jit.pointers import Pointer, address, at, null_like
from .feeding import add_bars, add_ranges
from .totals import FIELDS, NO_BARS, Summaries, Totals, load, merged, store, totals_of

# Sliding past a sample takes as long as reducing this many, so it pays if each sample lies in at
# least this many windows.
_SLIDE_FROM = 32
_SAMPLES_PER_TASK = 1 << 16
_WORK_PER_CALL = 1 << 21  # samples, which take about a tenth of a second

# For each sample of a window and two more, the scratch arrays have that many floats and integers.
_FLOATS_PER_SAMPLE, _INTEGERS_PER_SAMPLE = 8, 3
_PROGRESS_SIZE = 4  # integers
_TOTALS = len(NO_BARS)
_SUFFIX = _TOTALS + 2  # `_slide_ranges` keeps two extremes after the totals of each suffix.
_END = -1  # It ends a list of samples.


def window_summaries(
    batch: ArrayBatch, window: int, step: int, essential: bool, options: Options
) -> NDArray:
    """The fields of `summary`, along the first axis. The last is that of the windows."""
    windows = (batch.length - window) // step + 1
    covered = batch.viewed(lambda array: array[..., : (windows - 1) * step + window])
    summaries = Summaries(len(covered) * windows)
    if window >= _SLIDE_FROM * step and windows >= _SLIDE_FROM:
        slider = _Slider(window, step, windows, essential, options, summaries.totals)
        tasks = (task for group in groups(covered) for task in slider.tasks(group))
        _run_call_by_call(tasks, options.workers)
    else:
        _each_on_its_own(covered, window, step, essential, options, summaries)
    return summaries.finish().reshape(FIELDS, *batch.shape, windows)


def _each_on_its_own(
    batch: ArrayBatch, window: int, step: int, essential: bool, options: Options, out: Summaries
) -> None:
    """Take each window for a signal."""
    each = batch.viewed(lambda array: sliding_window_view(array, window, -1)[..., ::step, :])
    try:
        add_bars(each, options, out)
    except (TypeError, ValueError):
        # The error names a window, but the user knows signals. Find the sample again in those.
        is_read = np.arange(batch.length) % step < window
        read = batch.viewed(lambda array: np.where(is_read, array, np.zeros((), array.dtype)))
        try:
            for group in groups(read):
                group.require_usable(options.nan_policy)
        except (TypeError, ValueError) as in_signal:
            raise in_signal from None
        raise
    if essential:
        add_ranges(each, options, out)


def _run_call_by_call(tasks: Iterator[Iterator[bool]], workers: int) -> None:
    """Run a task in each thread, only up to its next pause: Ctrl-C has to wait for the threads."""
    team = threads.thread_count(workers, sys.maxsize)
    running: list[Iterator[bool]] = []
    is_paused = [False] * team

    def advance(k: int) -> None:
        is_paused[k] = next(running[k], False)

    while running := [*running, *islice(tasks, team - len(running))]:
        threads.run(advance, len(running), workers)
        running = list(compress(running, is_paused))


class _Slider(NamedTuple):
    """Fills `totals`, which has a column for each of the `windows` of each signal.

    A task does so for some stretches. It is an iterator that pauses between its kernel calls.
    """

    window: int
    step: int
    windows: int
    essential: bool
    options: Options
    totals: NDArray

    def tasks(self, group: Group) -> Iterator[Iterator[bool]]:
        group.require_usable(self.options.nan_policy)
        stretches, per_task = self._stretches(group), -(-_SAMPLES_PER_TASK // self.window)
        for first in range(0, len(stretches), per_task):
            some = stretches[first : first + per_task]
            start, stop = some[0, 0], some[-1, 1]
            yield self._task(group.samples[start:stop], some - [start, start, 0])

    def _stretches(self, group: Group) -> NDArray:
        """The start, the stop and the first column of each stretch of each signal."""
        per_stretch = -(-self.window // self.step)
        first_window = np.arange(0, self.windows, per_stretch)
        last_window = np.minimum(first_window + per_stretch, self.windows) - 1
        origins = group.offsets[:-1, None]
        numbers = np.arange(group.numbers.start, group.numbers.stop)[:, None]
        starts = origins + first_window * self.step
        stops = origins + last_window * self.step + self.window
        columns = numbers * self.windows + first_window
        return np.stack([starts, stops, columns], axis=-1).reshape(-1, 3)

    def _task(self, samples: Signal, stretches: NDArray) -> Iterator[bool]:
        x = keys = with_nans(samples, FLOAT64, self.options.superlevel)
        split = self.options.nan_policy == "split"
        if split:  # A bar that dies at such a gap has no finite length, and is left out.
            keys = np.where(np.isnan(x), np.inf, x)
            keys.setflags(write=False)
        threshold = kernel_threshold(self.options.min_persistence, FLOAT64)
        floats = buffers.allocate(_FLOATS_PER_SAMPLE * (self.window + 2), FLOAT64)
        integers = buffers.allocate(_INTEGERS_PER_SAMPLE * (self.window + 2), INT64)
        where = stretches, self.window, self.step
        rest = self.totals, np.zeros(_PROGRESS_SIZE, INT64), _WORK_PER_CALL
        while not _slide(keys, *where, threshold, floats, integers, *rest):
            yield True
        if self.essential:
            rest = self.totals, np.zeros(_PROGRESS_SIZE, INT64), _WORK_PER_CALL
            while not _slide_ranges(x, *where, split, floats, *rest):
                yield True


@entry
def _slide(
    x: NDArray,
    stretches: NDArray,
    window: int,
    step: int,
    threshold: float,
    floats: NDArray,
    integers: NDArray,
    totals: NDArray,
    progress: NDArray,
    most_work: int,
) -> bool:
    """Store the totals of the finite bars of each window, for `step <= window`.

    NaN is skipped. Under "split" the caller has put inf at each gap instead.
    """
    room, one, zero = window + 1, int64(1), int64(0)
    numbers, links, none = address(floats), address(integers), null_like(address(integers))
    # The item before the stack holds the key that is being pushed.
    stack, joined = Buffer(at(numbers, 1), none), Buffer(at(numbers, room), none)
    output = output_to(at(numbers, 2 * room), none, threshold, boolean(False))
    suffix_totals = at(numbers, 3 * room)
    lists = _Lists(links, at(links, room), at(links, 2 * room))

    # A stretch takes one move for each suffix, and then one for each window. `so_far` has the
    # totals of the bars that the pushes have finished.
    suffixes = (window + step - 1) // step
    state, saved = address(progress), at(suffix_totals, _TOTALS * window)
    stretch, move, depth = state[0], state[1], state[2]
    so_far, work = load(saved, one), zero
    while stretch < stretches.shape[0] and work < most_work:
        current = at(address(stretches), 3 * stretch)
        start, stop, column = current[0], current[1], current[2]
        samples, backwards = at(address(x), start), move < suffixes
        if move == 0 or move == suffixes:  # One stack serves the suffixes, and then the prefix.
            depth, so_far = zero, NO_BARS

        # Extend the suffix to the start of window k, or else the prefix to its end.
        if backwards:
            k = suffixes - 1 - move
            i, end, direction = (window if move == 0 else (k + 1) * step) - 1, k * step - 1, -1
        else:
            k = move - suffixes
            i, end, direction = window + (k - 1 if k > 0 else 0) * step, window + k * step, 1
        depth, count = _push_samples(samples, i, end, direction, stack, depth, lists, output)
        if count > 0:
            so_far = merged(so_far, totals_of(output.bars, zero, count))
        move, work = move + 1, work + step

        if backwards:  # Keep suffix k.
            lists.first[k] = lists.on_stack[depth - 1] if depth > 0 else _END
            store(at(suffix_totals, _TOTALS * k), one, so_far)
        else:  # Finish window k.
            size = _copy_residue(samples, lists, k, joined)
            found = merged(so_far, load(at(suffix_totals, _TOTALS * k), one))
            found = merged(found, _join_and_close(joined, size, stack, depth, output))
            store(at(address(totals), column + k), totals.shape[1], found)
            work += size + depth
            if start + end == stop:
                stretch, move = stretch + 1, zero
    state[0], state[1], state[2] = stretch, move, depth
    store(saved, one, so_far)
    return stretch == stretches.shape[0]


class _Lists(NamedTuple):
    """The residue of suffix k is the list of the samples first[k], following[first[k]], ...

    A push leaves what is below it untouched, so these lists share their tails. `on_stack` has the
    sample that each item of the stack came from.
    """

    first: Pointer
    following: Pointer
    on_stack: Pointer


@inlined
def _push_samples(
    samples: Pointer,
    start: int,
    stop: int,
    direction: int,
    stack: Buffer,
    depth: int,
    lists: _Lists,
    output: Output,
) -> tuple[int, int]:
    """Push the samples from `start` on, in that direction; return the depth and the count of bars.

    Going backwards, this also links each sample to the one below it on the stack.
    """
    i, count, incoming = start, int64(0), Buffer(at(stack.keys, -1), stack.indices)
    while i != stop:
        if samples[i] == samples[i]:
            # Backwards and upside down, the earlier of two equal samples is still the lower.
            # Upside down a bar's birth and death change places, but it keeps its length.
            incoming.keys[0] = direction * samples[i]
            depth, count = push(stack, depth, incoming, int64(1), output, count)
            if direction < 0:
                lists.following[i] = lists.on_stack[depth - 2] if depth > 1 else _END
                lists.on_stack[depth - 1] = i
        i += direction
    return depth, count


@inlined
def _copy_residue(samples: Pointer, lists: _Lists, k: int, target: Buffer) -> int:
    """Write out the residue of suffix k, and return its length."""
    i, size = lists.first[k], int64(0)
    while i != _END:
        target.keys[size] = samples[i]
        i, size = lists.following[i], size + 1
    return size


@inlined
def _join_and_close(
    suffix: Buffer, size: int, prefix: Buffer, depth: int, output: Output
) -> Totals:
    """The totals of the bars that are left in the residues of a window's two parts."""
    count = int64(0)
    if depth > 0:
        size, count = fast_push(suffix, size, prefix, depth, boolean(True), output, count)
    size, count = close_left(suffix, size, output, count)
    size, count = close_right(suffix, size, output, count)
    return totals_of(output.bars, int64(0), count)


@entry
def _slide_ranges(
    x: NDArray,
    stretches: NDArray,
    window: int,
    step: int,
    split: bool,
    floats: NDArray,
    totals: NDArray,
    progress: NDArray,
    most_work: int,
) -> bool:
    """Add the range of each piece of each window to its totals. With `split`, NaN ends a piece.

    A suffix and a prefix share one piece, the one that was read first. So each is known
    by the extremes of its part of that piece, and the totals of the ranges of its other pieces.
    """
    one, kept, saved = int64(1), address(floats), at(address(floats), _SUFFIX * window)
    # Of the current stretch, that many samples are read and that many windows are done.
    stretch, read, done, gaps = progress[0], progress[1], progress[2], progress[3]
    so_far, work = load(saved, one), 0
    shared_low, shared_high, low, high = saved[5], saved[6], saved[7], saved[8]
    while stretch < stretches.shape[0] and work < most_work:
        start, stop, column = stretches[stretch, 0], stretches[stretch, 1], stretches[stretch, 2]
        if read == 0 or read == window:
            so_far, gaps, shared_low, shared_high, low, high = NO_BARS, 0, inf, -inf, inf, -inf
        i = window - 1 - read if read < window else read
        sample = x[start + i]
        if sample != sample:
            if split:
                so_far, gaps, low, high = _with_range(so_far, low, high), gaps + 1, inf, -inf
        elif gaps > 0:
            low, high = min(low, sample), max(high, sample)
        else:
            shared_low, shared_high = min(shared_low, sample), max(shared_high, sample)
        if read < window:
            suffix = at(kept, _SUFFIX * i)
            store(suffix, one, _with_range(so_far, low, high))
            suffix[5], suffix[6] = shared_low, shared_high
        read, work = read + 1, work + 1

        if read == window + done * step:  # The next window ends here.
            suffix = at(kept, _SUFFIX * done * step)
            found = load(suffix, one)
            if done > 0:  # The first window has no prefix.
                found = merged(found, _with_range(so_far, low, high))
            found = _with_range(found, min(suffix[5], shared_low), max(suffix[6], shared_high))
            place, stride = at(address(totals), column + done), totals.shape[1]
            store(place, stride, merged(load(place, stride), found))
            done += 1
        if start + read == stop:
            stretch, read, done = stretch + 1, 0, 0
    progress[0], progress[1], progress[2], progress[3] = stretch, read, done, gaps
    store(saved, one, so_far)
    saved[5], saved[6], saved[7], saved[8] = shared_low, shared_high, low, high
    return stretch == stretches.shape[0]


@inlined
def _with_range(totals: Totals, low: float, high: float) -> Totals:
    """Add the bar from `low` to `high`, unless its length is not positive and finite."""
    length = high - low
    if not 0.0 < length < inf:
        return totals
    of_one_bar = 1.0, length, length, 0.0, log(length)
    return merged(totals, of_one_bar)
