"""The diagrams of many signals."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.compute import signal_bars
from .._engine.many import Group, for_each_group
from .._input.batches import as_batch
from .._input.options import Bool, Float, Int, NanPolicy, Options

_VIEWS_FROM = 1 << 20  # bytes of bars in a group


def diagrams(
    signals: ArrayLike | Iterable[ArrayLike],
    *,
    axis: Int = -1,
    dimension: Int = 0,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    essential: Bool = True,
    sort: Bool = False,
    top: Int | None = None,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> list[NDArray[np.floating]]:
    """Compute the diagrams of many signals in one compiled loop.

    Parameters
    ----------
    signals : 2-D array_like, or iterable of 1-D array_like
        The signals. Those of an iterable may differ in length and dtype.
    axis : int
        The axis along which each signal runs. Signals of different lengths need the last.
    dimension, periodic, superlevel, min_persistence, essential, sort, top, nan_policy
        As in `diagram`.
    workers : int
        The number of threads that share the signals, or -1 for every core.

    Returns
    -------
    list of ndarray
        For each signal, the rows that `diagram` returns. In a large batch, neighbouring arrays
        are disjoint views of one array of about 8 MB: copy any that you keep without the rest.

    Raises
    ------
    ValueError, TypeError
        As in `diagram`, naming the signal as well as the sample.

    See Also
    --------
    summary : A few numbers for each signal, in place of its bars.
    pairwise_distances : How much the diagrams differ.
    Guide : docs/diagrams.md#many-signals

    Examples
    --------
    >>> import persistence_line as pl
    >>> [len(bars) for bars in pl.diagrams([[0, 2, 1, 3], [5, 4], []])]
    [2, 1, 0]
    """
    options = Options(
        signals,
        periodic,
        superlevel,
        min_persistence,
        essential,
        sort,
        nan_policy,
        workers,
        dimension,
        top,
    )
    batch = as_batch(signals, axis, "signals", any_rank=False)
    results: list = [None] * batch.shape[0]

    def compute(group: Group, options: Options) -> None:
        results[group.numbers.start : group.numbers.stop] = _diagrams_of_group(group, options)

    for_each_group(batch, options, compute)
    return results


def _diagrams_of_group(group: Group, options: Options) -> list[NDArray]:
    if group.is_long:
        return [signal_bars(group.samples, options)]
    if group.samples.exceeds_float64():  # Floats would round the lengths that the options compare.
        group.require_usable(options.nan_policy)
        return [signal_bars(group.batch.signal(number), options) for number in group.numbers]
    bars, row_numbers = group.diagrams(options)
    starts, stops = row_numbers[:, 0], row_numbers[:, 2]
    if options.top is not None:
        stops = np.minimum(stops, starts + min(options.top, len(bars)))
    views = [bars[start:stop] for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]
    # Many bars stay in the group's array, each diagram a view of its own part: the page faults of
    # thousands of copies would cost more than all the rest of the work.
    if 2 * bars.itemsize * (stops - starts).sum() >= _VIEWS_FROM:
        return views
    return [view.copy() for view in views]
