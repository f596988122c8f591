"""Many signals, from any container, as groups that are reduced at once."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.sieve import SEGMENT
from .containers import as_signal, unwrap
from .signal import Signal, float_type

_GROUP = 12 * SEGMENT  # samples in a group of several signals, at most


class Group(NamedTuple):
    """Consecutive signals of one dtype. `offsets` and `mask` refer to their concatenation."""

    numbers: range
    offsets: NDArray
    arrays: list[NDArray]  # one for each signal, or one for all
    mask: NDArray | None

    def joined(self) -> Signal:
        values = self.arrays[0] if len(self.arrays) == 1 else np.concatenate(self.arrays)
        return Signal(values, self.mask)


def in_groups(signals: Any, along_columns: bool) -> Iterator[Group]:
    """Check a table or a list of signals, and cut it into groups."""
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
        offsets = np.arange(len(numbers) + 1) * length
        flags = None if mask is None else mask[chosen].reshape(-1)
        yield Group(numbers, offsets, [values[chosen].reshape(-1)], flags)


def _list_groups(rows: list[NDArray], masks: dict[int, NDArray]) -> Iterator[Group]:
    offsets, first = np.cumsum([0, *map(len, rows)]), 0
    for _, run in groupby(map(attrgetter("dtype"), rows)):
        end = first + len(list(run))
        while first < end:
            fitting = int(np.searchsorted(offsets, offsets[first] + _GROUP, "right")) - 1
            stop = min(max(fitting, first + 1), end)
            numbers, starts = range(first, stop), offsets[first : stop + 1] - offsets[first]
            yield Group(numbers, starts, rows[first:stop], _joined_mask(rows, masks, numbers))
            first = stop
