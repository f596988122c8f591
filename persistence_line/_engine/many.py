"""Many signals: the signals of a group share a compiled call, and threads share groups."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import END_ROW, FIRST_ROW
from .._input.batches import Batch
from .._input.options import NanPolicy, Options
from .._input.signal import Signal, require_usable
from . import threads
from .buffers import NO_PAIRS
from .compute import NO_THRESHOLDS, allocate_rows, fill_rows
from .sorting import sorted_rows

GROUP_SIZE = 3 << 18  # The most samples in a group of several signals.
_WORTH_A_THREAD = 1 << 16  # samples


class Diagrams(NamedTuple):
    """For each signal, `row_numbers` has its first row, its first essential row and its end."""

    bars: NDArray
    row_numbers: NDArray
    pairs: NDArray = NO_PAIRS


class Group:
    """Consecutive signals of one dtype in a batch. A long signal is a group of its own.

    `samples` has them end to end, and the k-th is `samples[offsets[k]:offsets[k + 1]]`.
    """

    def __init__(self, batch: Batch, numbers: range) -> None:
        self.batch = batch
        self.numbers = numbers
        # A single signal keeps its name, for errors.
        self.samples = batch.signal(numbers[0]) if len(numbers) == 1 else batch.joined(numbers)
        self.offsets = batch.offsets[numbers.start : numbers.stop + 1] - batch.offsets[numbers[0]]
        self.is_long = len(self.samples) > GROUP_SIZE

    @property
    def cuts(self) -> NDArray:
        """Where each signal but the first begins."""
        return self.offsets[1:-1]

    def halves(self) -> Iterator["Group"]:
        """Halving finds a faulty signal in linear time, however many signals there are."""
        middle = len(self.numbers) // 2
        return (Group(self.batch, half) for half in (self.numbers[:middle], self.numbers[middle:]))

    def require(self, check: Callable[[Signal], None]) -> None:
        """Run a check of samples. Its ValueError names the first signal that fails."""
        try:
            return check(self.samples)
        except ValueError:
            if len(self.numbers) == 1:
                raise
        for half in self.halves():
            half.require(check)

    def require_usable(self, nan_policy: NanPolicy) -> None:
        """Raise at a sample that floats cannot hold, or that is missing where none may be."""
        self.require(partial(require_usable, nan_policy=nan_policy))

    def diagrams(self, options: Options, indices: bool = False) -> Diagrams:
        """The diagrams of all signals, from one compiled call."""
        samples = self.samples
        policy = options.nan_policy
        length = len(self.samples)
        if samples.is_inexact() or samples.mask is not None:
            self.require_usable(policy)
        starts, stops = self.offsets[:-1], self.offsets[1:]
        found = rows_of_stretches(samples, starts, stops, options, indices=indices or options.sort)
        if found is None:
            self.require_usable(policy)
            raise RuntimeError("the signals were modified while they were being read")
        bars, row_numbers, pairs = found
        ends = row_numbers[:, END_ROW]
        if options.sort:
            bars, pairs = sorted_rows(bars, pairs, length, indices=indices, ends=ends.copy())
        if indices:  # So far they count from the start of the group.
            counts = ends - row_numbers[:, FIRST_ROW]
            pairs -= self.offsets[:-1].repeat(2 * counts).reshape(-1, 2)
        return Diagrams(bars, row_numbers, pairs)


def rows_of_stretches(
    samples: Signal,
    starts: NDArray,
    stops: NDArray,
    options: Options,
    *,
    values: bool = True,
    indices: bool = False,
    thresholds: NDArray = NO_THRESHOLDS,
) -> Diagrams | None:
    """The unsorted rows of stretches that do not overlap, or None at a NaN that may not be there.

    The pairs count from the start of `samples`.
    """
    keys = samples.keys(0, len(samples), samples.dtype)
    policy = options.nan_policy
    missing = None if policy == "raise" else Signal(keys, samples.mask).gaps(policy)
    stretches = np.column_stack([starts, stops])
    most_rows = len(keys) // 2 + len(stretches)
    longest = int((stops - starts).max())
    bars, pairs = allocate_rows(most_rows, keys.dtype, values, indices)
    row_numbers = fill_rows(keys, missing, stretches, longest, options, bars, pairs, thresholds)
    if row_numbers is None:
        return None
    count = row_numbers[-1, END_ROW]
    return Diagrams(bars[:count], row_numbers, pairs[:count])


def groups(batch: Batch) -> Iterator[Group]:
    """The groups of a batch, in order."""
    return (Group(batch, numbers) for numbers in _numbers_of_groups(batch, team=1, most=GROUP_SIZE))


def for_each_group(
    batch: Batch, options: Options, task: Callable[[Group, Options], None], size: int | None = None
) -> None:
    """Call `task` on each group, in any thread. The workers share the groups of several signals.

    Long signals come one after another, so only their tasks get options with several workers.
    With `size`, a group of several signals has at most that many samples.
    """
    offsets = batch.offsets
    in_one_thread = options.but(workers=1)
    team = threads.thread_count(options.workers, int(offsets[-1]) // _WORTH_A_THREAD + 1)

    def is_long(numbers: range) -> bool:
        return offsets[numbers.stop] - offsets[numbers.start] > GROUP_SIZE

    def run_one_of(shared: list[range], k: int) -> None:
        task(Group(batch, shared[k]), in_one_thread)

    for are_long, neighbours in groupby(
        _numbers_of_groups(batch, team, size or GROUP_SIZE), is_long
    ):
        if are_long:
            for numbers in neighbours:
                task(Group(batch, numbers), options)
        else:
            shared = list(neighbours)
            threads.run(partial(run_one_of, shared), len(shared), team)


def _numbers_of_groups(batch: Batch, team: int, most: int) -> Iterator[range]:
    """Cut a batch into groups of about equal size, and equally many for each of `team` threads."""
    offsets = batch.offsets
    total = int(batch.offsets[-1])
    first = 0
    groups_per_thread = total // (team * most) + 1
    size = total // (team * groups_per_thread) + 1
    for end in batch.dtype_ends:
        while first < end:
            enough = offsets.searchsorted(offsets[first] + size)
            fitting = offsets.searchsorted(offsets[first] + most, "right") - 1
            stop = int(min(enough, fitting, end))
            stop = max(stop, first + 1)  # A long signal fits in no group, and gets one of its own.
            yield range(first, stop)
            first = stop
