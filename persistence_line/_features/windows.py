"""The summaries of sliding windows, at a cost for each step that depends on the residues alone.

A residue is what the stack leaves of some samples, the paper's 2-phase shape.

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
there. It keeps its place in `progress` and `saved`, which start as zeros.
"""

import sys
from collections.abc import Iterator
from functools import partial
from itertools import compress, islice
from math import ceil, inf, isnan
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
from .._jit.pointers import Pointer, address, at, null_like, row_of
from .feeding import add_bars, add_ranges
from .totals import (
    FIELDS,
    NO_BARS,
    Summaries,
    Totals,
    load,
    merged,
    store,
    totals_of,
    totals_of_one,
)

# For each sample, sliding takes about this many times as long as reducing a window afresh. So it
# pays if a sample lies in at least this many windows, which takes a small step and as many windows.
_SLIDE_FROM = 32
_SAMPLES_PER_TASK = 1 << 16
_WORK_PER_CALL = 1 << 21  # samples, which take about a tenth of a second

_START, _STOP, _COLUMN = range(3)  # These are the columns of `stretches`.

# The scratch arrays `keys` and `links` have these rows, each one item longer than a window.
_STACK, _JOINED, _BARS, _KEY_ROWS = range(4)
_FIRST, _FOLLOWING, _ON_STACK, _LINK_ROWS = range(4)

# Between two calls, a kernel keeps these integers in `progress`.
_STRETCH, _MOVE, _DEPTH, _READ, _DONE, _GAPS, _PROGRESS_SIZE = range(7)
# `saved` starts with its totals. After them, `_slide_ranges` keeps the extremes of the piece that
# the suffix and the prefix share, and those of the latest other piece. A row of `suffixes` has the
# same items, up to the shared extremes.
_SHARED_LOW, _SHARED_HIGH, _LOW, _HIGH, _SAVED_SIZE = range(len(NO_BARS), len(NO_BARS) + 5)
_SUFFIX_SIZE = _SHARED_HIGH + 1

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

    while True:
        running += islice(tasks, team - len(running))
        if not running:
            return
        threads.run(advance, len(running), workers)
        running = list(compress(running, is_paused))


class _Slider(NamedTuple):
    """Fills `totals`, which has a column for each of the `windows` of each signal.

    A task does so for some stretches. It is an iterator that pauses between its kernel calls, and
    yields True to say that it has more to do.
    """

    window: int
    step: int
    windows: int
    essential: bool
    options: Options
    totals: NDArray

    def tasks(self, group: Group) -> Iterator[Iterator[bool]]:
        group.require_usable(self.options.nan_policy)
        stretches = self._stretches(group)
        per_task = ceil(_SAMPLES_PER_TASK / self.window)
        for first in range(0, len(stretches), per_task):
            some = stretches[first : first + per_task]
            start, stop = some[0, _START], some[-1, _STOP]
            some[:, [_START, _STOP]] -= start  # The task gets only its own samples.
            yield self._task(group.samples[start:stop], some)

    def _stretches(self, group: Group) -> NDArray:
        """The start, the stop and the first column of each stretch of each signal."""
        per_stretch = ceil(self.window / self.step)
        first_window = np.arange(0, self.windows, per_stretch)
        last_window = np.minimum(first_window + per_stretch, self.windows) - 1
        origins = group.offsets[:-1, None]
        numbers = np.arange(group.numbers.start, group.numbers.stop)[:, None]
        starts = origins + first_window * self.step
        stops = origins + last_window * self.step + self.window
        columns = numbers * self.windows + first_window
        return np.stack([starts, stops, columns], axis=-1).reshape(-1, 3)

    def _task(self, samples: Signal, stretches: NDArray) -> Iterator[bool]:
        window, step, _, essential, options, totals = self
        x = walled = with_nans(samples, FLOAT64, options.superlevel)
        split = options.nan_policy == "split"
        if split:  # A bar that dies at such a gap has no finite length, and is left out.
            walled = np.where(np.isnan(x), np.inf, x)
            walled.setflags(write=False)
        threshold = kernel_threshold(options.min_persistence, FLOAT64)
        keys = buffers.allocate((_KEY_ROWS, window + 1), FLOAT64)
        links = buffers.allocate((_LINK_ROWS, window + 1), INT64)
        suffixes = buffers.allocate((window, _SUFFIX_SIZE), FLOAT64)

        kernels = [partial(_slide, walled, stretches, window, step, threshold, keys, links)]
        if essential:
            kernels.append(partial(_slide_ranges, x, stretches, window, step, split))
        for kernel in kernels:
            progress = np.zeros(_PROGRESS_SIZE, INT64)
            saved = np.zeros(_SAVED_SIZE)
            while not kernel(suffixes, totals, progress, saved, _WORK_PER_CALL):
                yield True


@entry
def _slide(
    x: NDArray,
    stretches: NDArray,
    window: int,
    step: int,
    threshold: float,
    keys: NDArray,
    links: NDArray,
    suffixes: NDArray,
    totals: NDArray,
    progress: NDArray,
    saved: NDArray,
    most_work: int,
) -> bool:
    """Store the totals of the finite bars of each window, for `step <= window`.

    NaN is skipped. Under "split" the caller has put inf at each gap instead.
    """
    no_indices = null_like(address(links))
    # The item before the stack holds the key that is being pushed.
    stack = Buffer(at(row_of(keys, _STACK), 1), no_indices)
    joined = Buffer(row_of(keys, _JOINED), no_indices)
    output = output_to(row_of(keys, _BARS), no_indices, threshold, negate=boolean(False))
    lists = _Lists(row_of(links, _FIRST), row_of(links, _FOLLOWING), row_of(links, _ON_STACK))

    # A stretch takes one move for each suffix, and then one for each window. `so_far` has the
    # totals of the bars that the pushes have finished.
    suffix_count = (window + step - 1) // step
    stretch = progress[_STRETCH]
    move = progress[_MOVE]
    depth = progress[_DEPTH]
    so_far = load(address(saved), stride=1)
    work = 0
    while stretch < len(stretches) and work < most_work:
        current = row_of(stretches, stretch)
        samples = at(address(x), current[_START])
        backwards = move < suffix_count
        if move == 0 or move == suffix_count:  # One stack serves the suffixes, and then the prefix.
            depth = 0
            so_far = NO_BARS

        if backwards:  # Extend the suffix to the start of window k.
            k = suffix_count - 1 - move
            i = window - 1 if move == 0 else (k + 1) * step - 1
            end = k * step - 1
            direction = -1
        else:  # Extend the prefix to the end of window k.
            k = move - suffix_count
            i = window if k == 0 else window + (k - 1) * step
            end = window + k * step
            direction = 1
        depth, count = _push_samples(samples, i, end, direction, stack, depth, lists, output)
        if count > 0:
            so_far = merged(so_far, totals_of(output.bars, first=int64(0), stop=count))
        move += 1
        work += step

        if backwards:  # Keep suffix k.
            lists.first[k] = lists.on_stack[depth - 1] if depth > 0 else _END
            store(row_of(suffixes, k), stride=1, totals=so_far)
        else:  # Finish window k.
            size = _copy_residue(samples, lists, k, joined)
            found = merged(so_far, load(row_of(suffixes, k), stride=1))
            found = merged(found, _join_and_close(joined, size, stack, depth, output))
            store(at(address(totals), current[_COLUMN] + k), totals.shape[1], found)
            work += size + depth
            if current[_START] + end == current[_STOP]:
                stretch += 1
                move = 0

    progress[_STRETCH] = stretch
    progress[_MOVE] = move
    progress[_DEPTH] = depth
    store(address(saved), stride=1, totals=so_far)
    return stretch == len(stretches)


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
    i = start
    count = int64(0)
    incoming = Buffer(at(stack.keys, -1), stack.indices)
    while i != stop:
        if not isnan(samples[i]):
            # Of two equal keys, `push` takes the one that arrives later for the higher. Going
            # backwards we negate the keys, so that ties are broken as they are going forwards. A
            # bar's birth and death then change places, but it keeps its length.
            incoming.keys[0] = direction * samples[i]
            depth, count = push(stack, depth, incoming, size=int64(1), output=output, count=count)
            if direction < 0:
                lists.following[i] = lists.on_stack[depth - 2] if depth > 1 else _END
                lists.on_stack[depth - 1] = i
        i += direction
    return depth, count


@inlined
def _copy_residue(samples: Pointer, lists: _Lists, k: int, target: Buffer) -> int:
    """Write out the residue of suffix k, and return its length."""
    i = lists.first[k]
    size = int64(0)
    while i != _END:
        target.keys[size] = samples[i]
        i = lists.following[i]
        size += 1
    return size


@inlined
def _join_and_close(
    suffix: Buffer, size: int, prefix: Buffer, depth: int, output: Output
) -> Totals:
    """The totals of the bars that are left in the residues of a window's two parts."""
    count = int64(0)
    if depth > 0:
        size, count = fast_push(
            suffix, size, prefix, depth, is_residue=boolean(True), output=output, count=count
        )
    size, count = close_left(suffix, size, output, count)
    size, count = close_right(suffix, size, output, count)
    return totals_of(output.bars, first=int64(0), stop=count)


@entry
def _slide_ranges(
    x: NDArray,
    stretches: NDArray,
    window: int,
    step: int,
    split: bool,
    suffixes: NDArray,
    totals: NDArray,
    progress: NDArray,
    saved: NDArray,
    most_work: int,
) -> bool:
    """Add the range of each piece of each window to its totals. With `split`, NaN ends a piece.

    A suffix and a prefix share one piece, the one that was read first. So each is known
    by the extremes of its part of that piece, and the totals of the ranges of its other pieces.
    """
    stretch = progress[_STRETCH]
    read = progress[_READ]  # This many samples of the stretch are read.
    done = progress[_DONE]  # This many of its windows are done.
    gaps = progress[_GAPS]
    so_far = load(address(saved), stride=1)
    shared_low, shared_high = saved[_SHARED_LOW], saved[_SHARED_HIGH]
    low, high = saved[_LOW], saved[_HIGH]  # These are the extremes of the latest other piece.
    work = 0
    while stretch < len(stretches) and work < most_work:
        current = row_of(stretches, stretch)
        if read == 0 or read == window:  # The suffixes start here, or else the prefix.
            so_far = NO_BARS
            gaps = 0
            shared_low, shared_high = inf, -inf
            low, high = inf, -inf
        i = window - 1 - read if read < window else read
        sample = x[current[_START] + i]
        if isnan(sample):
            if split:
                so_far = _with_range(so_far, low, high)
                gaps += 1
                low, high = inf, -inf
        elif gaps > 0:
            low, high = min(low, sample), max(high, sample)
        else:
            shared_low = min(shared_low, sample)
            shared_high = max(shared_high, sample)
        if read < window:
            suffix = row_of(suffixes, i)
            store(suffix, stride=1, totals=_with_range(so_far, low, high))
            suffix[_SHARED_LOW], suffix[_SHARED_HIGH] = shared_low, shared_high
        read += 1
        work += 1

        if read == window + done * step:  # The next window ends here.
            suffix = row_of(suffixes, done * step)
            found = load(suffix, stride=1)
            if done > 0:  # The first window has no prefix.
                found = merged(found, _with_range(so_far, low, high))
            lowest = min(suffix[_SHARED_LOW], shared_low)
            highest = max(suffix[_SHARED_HIGH], shared_high)
            found = _with_range(found, lowest, highest)
            place = at(address(totals), current[_COLUMN] + done)
            stride = totals.shape[1]
            store(place, stride, merged(load(place, stride), found))
            done += 1
        if current[_START] + read == current[_STOP]:
            stretch += 1
            read = done = 0

    progress[_STRETCH] = stretch
    progress[_READ] = read
    progress[_DONE] = done
    progress[_GAPS] = gaps
    store(address(saved), stride=1, totals=so_far)
    saved[_SHARED_LOW], saved[_SHARED_HIGH] = shared_low, shared_high
    saved[_LOW], saved[_HIGH] = low, high
    return stretch == len(stretches)


@inlined
def _with_range(totals: Totals, low: float, high: float) -> Totals:
    """Add the bar from `low` to `high`, unless its length is not positive and finite."""
    length = high - low
    if not 0.0 < length < inf:
        return totals
    return merged(totals, totals_of_one(length))
