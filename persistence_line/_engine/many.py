"""The one driver for many signals: short ones share a compiled call, and threads share those."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from .._input.batches import Batch
from .._input.options import Options
from .._input.signal import Signal
from . import threads
from .whole import Diagrams, diagrams_of

GROUP = 3 << 18  # samples in a group, at most; a longer signal goes alone
_SHARE = 1 << 16  # samples that are worth a thread

# of_group(numbers, samples, spans), where `samples[start:stop]` is a signal for each row of
# `spans`. It returns False, with nothing done, if it meets a missing sample that may not be.
OfGroup = Callable[[range, Signal, NDArray], bool]
OfSignal = Callable[[int, Signal, Options], None]
Unfit = Callable[[Signal], bool]


def for_each(
    batch: Batch,
    options: Options,
    of_group: OfGroup,
    of_signal: OfSignal,
    longest: int = GROUP,
    is_unfit: Unfit = Signal.is_inexact,
) -> None:
    """Hand each signal to one of the two functions, in any thread.

    `of_signal` gets those beyond the `longest` of a group, and those of a group that `is_unfit`
    for floats or has an error, which it must raise. It is told how many workers it may use.
    """
    offsets = batch.offsets

    def run_group(groups: list[range], number: int) -> None:
        numbers = groups[number]
        samples, starts = batch.joined(numbers), offsets[numbers.start : numbers.stop + 1]
        spans = np.column_stack([starts[:-1], starts[1:]]) - starts[0]
        if is_unfit(samples) or not of_group(numbers, samples, spans):
            for each in numbers:
                of_signal(each, batch.signal(each), options.but(workers=1))

    def is_long(numbers: range) -> bool:
        return offsets[numbers.stop] - offsets[numbers.start] > longest

    for are_long, alike in groupby(_groups(batch, options.workers, longest), is_long):
        groups = list(alike)
        if are_long:
            for (number,) in groups:
                of_signal(number, batch.signal(number), options)
        else:
            workers = options.workers if offsets[-1] > _SHARE else 1
            threads.run(partial(run_group, groups), len(groups), workers)


def _groups(batch: Batch, workers: int, longest: int) -> Iterator[range]:
    """Runs of signals of one dtype, about equally large, and as many for each thread."""
    offsets, total, first = batch.offsets, int(batch.offsets[-1]), 0
    team = threads.thread_count(workers, total // _SHARE + 1)
    size = total // (team * (total // (team * longest) + 1)) + 1
    for end in batch.runs:
        while first < end:
            enough = offsets.searchsorted(offsets[first] + size)
            fitting = offsets.searchsorted(offsets[first] + longest, "right") - 1
            stop = int(max(min(enough, fitting, end), first + 1))
            yield range(first, stop)
            first = stop


def for_each_diagram(
    batch: Batch,
    options: Options,
    keep: Callable[[range, Diagrams], None],
    of_signal: OfSignal,
    is_unfit: Unfit = Signal.is_inexact,
) -> None:
    """`for_each`, where `keep` gets the diagrams of each group."""

    def of_group(numbers: range, samples: Signal, spans: NDArray) -> bool:
        found = diagrams_of(samples, spans, options)
        if found is not None:
            keep(numbers, found)
        return found is not None

    for_each(batch, options, of_group, of_signal, is_unfit=is_unfit)
