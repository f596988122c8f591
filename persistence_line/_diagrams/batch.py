"""The diagrams of many signals."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.reducer import END_ROW, FIRST_ROW
from .._engine.compute import signal_rows
from .._engine.many import Group, for_each_group
from .._input.batches import as_batch
from .._input.options import Bool, Float, Int, Keywords, NanPolicy, Options, as_flag

if TYPE_CHECKING:
    from typing_extensions import Unpack

_VIEWS_FROM = 1 << 20  # bytes of bars in a group

_Signals = ArrayLike | Iterable[ArrayLike]
_Bars = list[NDArray[np.floating]]
_Pairs = list[NDArray[np.intp]]


class _Keywords(Keywords, total=False):
    axis: Int
    top: Int | None


@overload
def diagrams(
    signals: _Signals, *, return_indices: Literal[False] = ..., **options: Unpack[_Keywords]
) -> _Bars: ...
@overload
def diagrams(
    signals: _Signals, *, return_indices: Literal[True], **options: Unpack[_Keywords]
) -> tuple[_Bars, _Pairs]: ...
@overload
def diagrams(
    signals: _Signals, *, return_indices: Bool, **options: Unpack[_Keywords]
) -> _Bars | tuple[_Bars, _Pairs]: ...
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
    return_indices: Bool = False,
) -> _Bars | tuple[_Bars, _Pairs]:
    """Compute the diagrams of many signals in one compiled loop.

    Parameters
    ----------
    signals : 2-D array_like, iterable of 1-D array_like, or column of lists
        The signals. Those of an iterable may differ in length and dtype. A null row of a column
        is an error under ``nan_policy="raise"``, and otherwise has no bars.
    axis : int
        The axis along which each signal runs. Signals of different lengths need the last.
    dimension, periodic, superlevel, min_persistence, essential, sort, top, nan_policy
        As in `diagram`.
    workers : int
        The number of threads that share the signals, or -1 for every core.
    return_indices : bool
        Whether to return ``pairs`` too.

    Returns
    -------
    bars : list of ndarray
        For each signal, the rows that `diagram` returns. In a large batch, neighbouring arrays
        are disjoint views of one array of about 8 MB: copy any that you keep without the rest.
    pairs : list of ndarray
        Only with `return_indices`. For each signal, the rows that `pairs` returns. The bar of
        ``dimension=1`` has the index of its birth, and the length of the signal.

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
        dimension=dimension,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        essential=essential,
        sort=sort,
        nan_policy=nan_policy,
        workers=workers,
        top=top,
    )
    indices = as_flag("return_indices", return_indices)
    batch = as_batch(signals, axis, "signals", nan_policy, any_rank=False)
    bars: list = [None] * len(batch)
    pairs = bars.copy()

    def compute(group: Group, options: Options) -> None:
        place = slice(group.numbers.start, group.numbers.stop)
        results = _rows_of_group(group, options, indices)
        bars[place] = results[0]
        if indices:
            pairs[place] = results[1]

    for_each_group(batch, options, compute)
    return (bars, pairs) if indices else bars


def _rows_of_group(group: Group, options: Options, indices: bool) -> list[Sequence[NDArray]]:
    """The bars of each signal, and with `indices` the pairs of each."""
    if group.is_long:
        bars, pairs = signal_rows(group.samples, options, values=True, indices=indices)
        return [[bars], [pairs]]
    if group.samples.exceeds_float64():  # Floats would round the lengths that the options compare.
        group.require_usable(options.nan_policy)
        signals = map(group.batch.signal, group.numbers)
        each = [signal_rows(signal, options, values=True, indices=indices) for signal in signals]
        return list(zip(*each, strict=True))
    found = group.diagrams(options, indices)
    starts, stops = found.row_numbers[:, FIRST_ROW], found.row_numbers[:, END_ROW]
    if options.top is not None:
        stops = np.minimum(stops, starts + min(options.top, len(found.bars)))
    slices = list(map(slice, starts.tolist(), stops.tolist()))
    columns = [found.bars, found.pairs] if indices else [found.bars]
    # Many bars stay in the group's array, each diagram a view of its own part: the page faults of
    # thousands of copies would cost more than all the rest of the work.
    if 2 * found.bars.itemsize * (stops - starts).sum() >= _VIEWS_FROM:
        return [[rows[own] for own in slices] for rows in columns]
    return [[rows[own].copy() for own in slices] for rows in columns]
