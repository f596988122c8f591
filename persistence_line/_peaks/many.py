"""What the functions for peaks share if they get an `axis`: its arguments, and the work by groups.

A group of signals is treated as one array with `cuts`, by the code that serves a single signal.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._engine.many import Group, for_each_group
from .._input.batches import ArrayBatch, along, as_batch
from .._input.containers import as_signal, unwrap
from .._input.options import NanPolicy, Options, as_integer
from .._input.signal import FLOAT64, Signal, with_nans

FOR_MANY_SIGNALS = "; pass axis= for several signals: axis=1 for rows, or axis=0 for columns"

# The samples of a group pass through several steps, so they should stay in the cache.
_GROUP_SIZE = 1 << 18

Columns = Sequence[NDArray]


class Signals:
    """The signals that `x` has along an axis."""

    def __init__(self, x: Any, axis: Any, nan_policy: NanPolicy) -> None:
        self.axis = as_integer("axis", axis)
        self.batch = as_batch(x, self.axis, "x", nan_policy, any_rank=True)

    def common_length(self, name: str, if_there_are_none: int) -> int:
        """The number of samples in each signal, for an argument that has a value for each."""
        if isinstance(self.batch, ArrayBatch):
            return self.batch.length
        lengths = np.diff(self.batch.offsets)
        if (lengths != lengths[:1]).any():
            raise ValueError(
                f"{name} cannot be an array, since the signals differ in their lengths"
            )
        return int(lengths[0]) if len(lengths) else if_there_are_none

    def for_each_sample(self, name: str, value: Any) -> ArrayBatch:
        """An array that broadcasts against `x`, as a batch with the same signals."""
        values, mask = _as_numbers(name, value)
        shape = list(self.batch.shape)
        shape.insert(self.axis % (len(shape) + 1), self.common_length(name, values.shape[-1]))
        values = _broadcast(name, values, tuple(shape), "that of x")
        return along(
            self.axis, values, mask if mask is None else np.broadcast_to(mask, shape), name
        )

    def for_each_signal(self, name: str, value: Any) -> NDArray:
        """A float for each signal, with NaN for a missing one."""
        values, mask = _as_numbers(name, value)
        flat = Signal(values.ravel(), None if mask is None else mask.ravel(), name)
        flat.require_floats(hint=False)
        floats = with_nans(flat, FLOAT64).reshape(values.shape)
        return _broadcast(name, floats, self.batch.shape, "that of x without its axis").ravel()

    def joined(
        self,
        task: Callable[[Group, Options], Columns],
        options: Options,
        dtypes: Sequence[DTypeLike],
    ) -> list[NDArray]:
        """The columns that `task` gives for each group, end to end. `dtypes` serve no signals."""
        found: dict[int, Columns] = {}

        def run(group: Group, options: Options) -> None:
            found[group.numbers.start] = _with_named_errors(task, group, options)

        for_each_group(self.batch, options, run, _GROUP_SIZE)
        if not found:
            return [np.empty(0, dtype) for dtype in dtypes]
        parts = list(zip(*(found.pop(first) for first in sorted(found)), strict=True))
        # The parts of each column are freed before the next is joined.
        return [np.concatenate(parts.pop(0)) for _ in dtypes]


def _as_numbers(name: str, value: Any) -> tuple[NDArray, NDArray | None]:
    values, mask = unwrap(value, name)
    if not values.dtype.hasobject:
        return values, mask
    flat = as_signal(np.ma.array(values, mask=False if mask is None else mask).ravel(), name)
    flat.require_floats(hint=False)
    return with_nans(flat, FLOAT64).reshape(values.shape), None


def _broadcast(name: str, values: NDArray, shape: tuple[int, ...], meaning: str) -> NDArray:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{name} must broadcast to the shape {shape}, {meaning}; got {values.shape}"
        ) from None


def part_for(group: Group, values: ArrayBatch) -> Signal:
    """Of a result of `for_each_sample`, the values for the samples of a group."""
    part = values.joined(group.numbers)
    part.name = values.name
    part.require_floats(hint=False)
    return part


def _with_named_errors(
    task: Callable[[Group, Options], Columns], group: Group, options: Options
) -> Columns:
    """If the task fails, find the first signal on which it fails alone, and name that."""
    try:
        return task(group, options)
    except ValueError as error:
        if len(group.numbers) == 1:
            group.require_usable(options.nan_policy)  # These errors have the name already.
            raise ValueError(f"in {group.samples.name}, {error}") from None
        fault = error
    for half in group.halves():
        _with_named_errors(task, half, options)
    raise fault
