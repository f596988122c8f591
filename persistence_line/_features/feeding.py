"""Handing the bars of many signals to features, so that no signal's bars are all kept at once."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._core.reducer import BLOCK
from .._engine import threads
from .._engine.many import Group, for_each_group
from .._engine.output import Rows
from .._engine.reducer import close, no_samples, reduce
from .._engine.whole import SHORT, Diagrams, in_one_call
from .._input.batches import Batch, nesting
from .._input.containers import as_signal
from .._input.options import Options
from .._input.signal import INT64, Signal
from .columns import Feature
from .ranges import ranges_of

# A long signal's bars are handed on in portions of this size. It bounds the time of a kernel call,
# and as it does not depend on the workers, neither does the rounding of sums.
PORTION = 1 << 15
_BLOCKS_PER_THREAD = 4  # The engine would take more, but the bars of these wait in memory.


def add_bars(batch: Batch, options: Options, *features: Feature) -> None:
    """Reduce each signal once, and add its bars to all the features."""
    for_each_group(batch, options, partial(_add_group, _bars_of, features))


def add_ranges(batch: Batch, options: Options, *features: Feature) -> None:
    """Add the range of each piece as a finite bar. `add_bars` must have checked the samples."""
    for_each_group(batch, options, partial(_add_group, ranges_of, features))


def _add_group(
    bars_of: Callable[[Group, Options], Iterable[Diagrams]],
    features: Iterable[Feature],
    group: Group,
    options: Options,
) -> None:
    for found in bars_of(group, options):
        for feature in features:
            feature.add(group.numbers.start, found)


def diagram_if_short(x: Any, axis: Any, options: Options) -> Diagrams | None:
    """The diagram of `x` if it is one short signal without gaps, which needs no batch or group."""
    if type(x) is np.ndarray:
        is_one_signal = x.ndim == 1 and not x.dtype.hasobject
    else:
        is_one_signal = type(x) is list and nesting(x) == 1
    if not (is_one_signal and 0 < len(x) <= SHORT and type(axis) is int and axis == -1):
        return None
    signal = as_signal(x)
    if signal.mask is not None or signal.is_wide():
        return None
    if options.nan_policy != "raise":  # With gaps, the essential bars could be any number.
        options = options.but(nan_policy="raise")
    found = in_one_call(signal.values, signal.dtype, options, True, False)
    if found is None:
        return None
    count = len(found[0])
    return Diagrams(found[0], np.array([[0, count - options.essential, count]], INT64))


def _bars_of(group: Group, options: Options) -> Iterable[Diagrams]:
    return _bars_of_long(group.samples, options) if group.is_long else [group.diagrams(options)]


def _bars_of_long(signal: Signal, options: Options) -> Iterator[Diagrams]:
    """The bars of a long signal. Each portion is overwritten once the next is asked for."""
    signal.require_floats()
    team = threads.thread_count(options.workers, len(signal) // BLOCK + 1)
    at_a_time = BLOCK if team == 1 else BLOCK * _BLOCKS_PER_THREAD * team
    rows = Rows(signal.dtype, options, at_a_time + 2 * PORTION)
    residue = no_samples(signal.dtype, False, is_open=options.periodic)
    for start in range(0, len(signal), at_a_time):
        residue = reduce(signal.read(start, start + at_a_time), rows, residue, start)
        handed = rows.count - rows.count % PORTION
        yield from _in_portions(rows, handed, handed)
        rows.bars[: rows.count - handed] = rows.bars[handed : rows.count]
        rows.count -= handed
    finite = close(residue, rows, len(signal))
    yield from _in_portions(rows, finite, rows.count)


def _in_portions(rows: Rows, finite: int, count: int) -> Iterator[Diagrams]:
    """The first `count` bars, of which the first `finite` are not essential."""
    for start in range(0, count, PORTION):
        stop = min(start + PORTION, count)
        yield Diagrams(rows.bars, np.array([[start, min(max(finite, start), stop), stop]], INT64))
