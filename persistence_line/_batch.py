"""The diagrams of many signals."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _buffers
from ._compute import signal_bars
from ._kernels.batch import reduce_share, reduce_shares
from ._kernels.sieve import FOUND_NAN, SEGMENT, WORK
from ._options import NanPolicy, Options, as_integer
from ._reducer import PARALLEL_FROM, SPARE_ROWS, kernel_mode, kernel_threshold
from ._threads import team
from ._validate import NONE_MISSING, Signal, as_signal, float_type, unwrap

_GROUP = 16 * SEGMENT  # samples that are converted and reduced at once
_SHARED_FROM = 1 << 20  # bytes of bars in a group; fewer are copied out of its buffer

# The numbers of some signals, their samples end to end, and where each one starts.
Group = tuple[range, Signal, NDArray]


def diagrams(
    signals: ArrayLike | Iterable[ArrayLike],
    *,
    axis: int = -1,
    dimension: int = 0,
    periodic: bool = False,
    superlevel: bool = False,
    min_persistence: float = 0,
    essential: bool = True,
    sort: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> list[NDArray[np.floating]]:
    """Compute the diagrams of many signals in one compiled loop.

    Parameters
    ----------
    signals : 2-D array_like, or iterable of 1-D array_like
        The signals. Those of an iterable may differ in length and dtype.
    axis : int
        The axis along which each signal runs. Signals of different lengths need the last.
    dimension, periodic, superlevel, min_persistence, essential, sort, nan_policy
        As in `diagram`.
    workers : int
        The number of threads that share the signals, or -1 for every core.

    Returns
    -------
    list of ndarray
        For each signal, the rows that `diagram` returns. In a large batch, neighbouring arrays
        are disjoint views of one block of about 8 MB: copy any that you keep without the rest.

    Raises
    ------
    ValueError, TypeError
        As in `diagram`, naming the signal as well as the sample.

    Examples
    --------
    >>> import persistence_line as pl
    >>> [len(bars) for bars in pl.diagrams([[0, 2, 1, 3], [5, 4], []])]
    [2, 1, 0]
    """
    options = Options(
        periodic, superlevel, min_persistence, essential, sort, nan_policy, workers, dimension
    )
    axis = as_integer("axis", axis)
    if axis not in (-2, -1, 0, 1):
        raise ValueError(f"axis must be 0, 1, -1 or -2; got {axis}")
    results: list[NDArray] = []
    for numbers, flat, offsets in _groups(signals, along_columns=axis % 2 == 0):
        bars = _reduce_group(flat, offsets, options)
        if bars is None:
            bars = []
            for number, start, stop in zip(numbers, offsets, offsets[1:], strict=False):
                signal = flat[start:stop]
                signal.name = f"signal {number}"
                bars.append(signal_bars(signal, options))
        results += bars
    return results


def _groups(signals: Any, along_columns: bool) -> Iterator[Group]:
    is_text_or_mapping = isinstance(signals, (str, bytes, Mapping))
    if is_text_or_mapping or not (isinstance(signals, Iterable) or hasattr(signals, "shape")):
        raise TypeError(f"signals must be a 2-D array or a list; got {type(signals).__name__}")
    if hasattr(signals, "shape"):
        values, mask = unwrap(signals, "signals")
        if values.dtype.kind != "O" or values.ndim != 1:
            return _table_groups(values, mask, along_columns)
    rows, masks = _checked_rows(signals, "signals[{}]" if along_columns else "signal {}")
    if along_columns and rows:
        if len(set(map(len, rows))) > 1:
            raise ValueError("signals of different lengths can only run along the last axis")
        table = np.array(rows, None if len({row.dtype for row in rows}) == 1 else object)
        mask = _joined_mask(rows, masks, range(len(rows)))
        return _table_groups(table, mask if mask is None else mask.reshape(table.shape), True)
    return _list_groups(rows, masks)


def _checked_rows(
    signals: Iterable[Any], name: str = "signal {}"
) -> tuple[list[NDArray], dict[int, NDArray]]:
    """The samples of each signal, and the masks of those that have one."""
    rows, masks = list(signals), {}
    for number, row in enumerate(rows):
        if not (type(row) is np.ndarray and row.ndim == 1 and row.dtype.kind == "f"):
            signal = as_signal(row, name.format(number))
            rows[number] = signal.values
            if signal.mask is not None:
                masks[number] = signal.mask
    return rows, masks


def _joined_mask(rows: list[NDArray], masks: dict[int, NDArray], numbers: range) -> NDArray | None:
    if not masks or masks.keys().isdisjoint(numbers):
        return None
    return np.concatenate([masks.get(n, np.zeros(len(rows[n]), bool)) for n in numbers])


def _table_groups(values: NDArray, mask: NDArray | None, along_columns: bool) -> Iterator[Group]:
    float_type(values.dtype, "signals")
    if values.ndim != 2:
        raise ValueError(
            f"signals must be two-dimensional; got shape {values.shape}. Use diagram() for one "
            "signal, or reshape"
        )
    if along_columns:
        values, mask = values.T, None if mask is None else mask.T
    if values.dtype.kind == "O":
        yield from _list_groups(*_checked_rows(np.ma.array(values, mask=mask is not None and mask)))
        return
    count, length = values.shape
    step = max(1, _GROUP // max(length, 1))
    for first in range(0, count, step):
        numbers, chosen = range(count)[first : first + step], slice(first, first + step)
        flat = Signal(
            values[chosen].reshape(-1), None if mask is None else mask[chosen].reshape(-1)
        )
        yield numbers, flat, np.arange(len(numbers) + 1) * length


def _list_groups(rows: list[NDArray], masks: dict[int, NDArray]) -> Iterator[Group]:
    offsets, first = np.cumsum([0, *map(len, rows)]), 0
    for dtype, run in groupby(row.dtype for row in rows):
        end = first + len(list(run))
        staging = np.empty(min(_GROUP, offsets[end] - offsets[first]), dtype)
        while first < end:
            fitting = int(np.searchsorted(offsets, offsets[first] + _GROUP, "right")) - 1
            stop = min(max(fitting, first + 1), end)
            starts, values = offsets[first : stop + 1] - offsets[first], rows[first]
            if stop > first + 1:
                values = np.concatenate(rows[first:stop], out=staging[: starts[-1]])
            numbers, first = range(first, stop), stop
            yield numbers, Signal(values, _joined_mask(rows, masks, numbers)), starts


def _reduce_group(flat: Signal, offsets: NDArray, options: Options) -> list[NDArray] | None:
    """The diagrams of a group, or None if its signals need the general route, errors included."""
    count, length, dtype = len(offsets) - 1, len(flat), flat.dtype
    if count == 1 or options.sort or options.dimension or flat.is_wide():
        return None
    tolerant = options.nan_policy != "raise"
    missing = flat.missing(0, length) if tolerant or flat.mask is not None else NONE_MISSING
    if missing.size and not tolerant:
        return None
    offsets, allocate = offsets.astype(np.int64), _buffers.allocate
    longest = int(np.diff(offsets).max())
    with team(options.workers if length >= PARALLEL_FROM // 4 else 1) as threads:
        firsts = np.append(np.searchsorted(offsets, np.arange(threads) * length // threads), count)
        # A signal of n samples has at most n // 2 + 1 bars.
        first_rows = offsets[firsts] // 2 + firsts + np.arange(threads + 1) * SPARE_ROWS
        bars, bounds = allocate((first_rows[-1], 2), dtype), allocate((count, 2), np.int64)
        arguments = (
            flat.keys(0, length, dtype, options.superlevel),
            missing,
            offsets,
            np.column_stack([firsts, first_rows]),
            kernel_mode(options),
            kernel_threshold(options.min_persistence, dtype),
            allocate((threads, WORK + min(longest, SEGMENT)), dtype),
            # The extra items keep the threads off each other's cache lines.
            allocate((threads, longest + 32), dtype),
            allocate((threads, longest // 2 + 32), dtype),
            _buffers.NO_INDICES,
            bars,
            bounds,
        )
        if threads == 1:
            reduce_share(0, *arguments)
        else:
            reduce_shares(*arguments)
    if (bounds == FOUND_NAN).any():
        return None
    if options.superlevel:
        for first, stop in pairwise(firsts):
            if first < stop:
                bars[bounds[first, 0] : bounds[stop - 1, 1]] *= -1
    # Thousands of small arrays would cost more in page faults than all the rest of the work.
    views = [bars[start:stop] for start, stop in bounds.tolist()]
    if 2 * bars.itemsize * np.diff(bounds).sum() < _SHARED_FROM:
        return [view.copy() for view in views]
    return views
