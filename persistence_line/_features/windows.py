"""The summaries of the sliding windows of signals of one length."""

import sys
from collections.abc import Iterator
from itertools import compress, islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._engine import buffers, threads
from .._engine.many import Group, groups
from .._engine.output import kernel_threshold
from .._input.batches import ArrayBatch
from .._input.floats import with_nans
from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Signal
from .columns import Summaries
from .feeding import add_bars, add_ranges
from .sliding import FLOATS, INTEGERS, PROGRESS, slide, slide_ranges
from .totals import FIELDS

# Sliding past a sample takes as long as reducing this many, so it pays if each sample lies in at
# least this many windows.
_SLIDE_FROM = 32
_SAMPLES_PER_TASK = 1 << 16
_WORK_PER_CALL = 1 << 21  # samples, which take about a tenth of a second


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
    batch: ArrayBatch,
    window: int,
    step: int,
    essential: bool,
    options: Options,
    summaries: Summaries,
) -> None:
    """Take each window for a signal."""
    each = batch.viewed(lambda array: sliding_window_view(array, window, -1)[..., ::step, :])
    try:
        add_bars(each, options, summaries)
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
        add_ranges(each, options, summaries)


class _Slider:
    """Fills `totals`, which has a column for each of the `windows` of each signal.

    A task does so for some stretches. It is an iterator that pauses between its kernel calls.
    """

    def __init__(
        self,
        window: int,
        step: int,
        windows: int,
        essential: bool,
        options: Options,
        totals: NDArray,
    ) -> None:
        self.window, self.step, self.windows = window, step, windows
        self.essential, self.options, self.totals = essential, options, totals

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
        floats = buffers.allocate(FLOATS * (self.window + 2), FLOAT64)
        integers = buffers.allocate(INTEGERS * (self.window + 2), INT64)
        where = stretches, self.window, self.step
        rest = self.totals, np.zeros(PROGRESS, INT64), _WORK_PER_CALL
        while not slide(keys, *where, threshold, floats, integers, *rest):
            yield True
        if self.essential:
            rest = self.totals, np.zeros(PROGRESS, INT64), _WORK_PER_CALL
            while not slide_ranges(x, *where, split, floats, *rest):
                yield True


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
