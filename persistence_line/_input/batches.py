"""Many signals, from an array, a list or a column of lists, behind one interface."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import accumulate, groupby
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .columns import NULL_ROW, depth_of_lists, lists_of, rows_of, type_of
from .containers import as_signal, inside_scalar, is_sequence, unwrap
from .options import NanPolicy, as_integer
from .protocols import defines, traits_of, without_wrappers
from .signal import Signal, float_type
from .tiles import SignalRows

_USE_DIAGRAM = ". Use diagram() for one signal"


class Batch:
    """Numbered signals. Laid end to end, signal k is `offsets[k]:offsets[k + 1]`."""

    shape: tuple[int, ...]  # The shape of a result with one item for each signal.
    offsets: NDArray
    dtype_ends: list[int]  # The numbers at which the dtype may change, and the number of signals.

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def signal(self, number: int) -> Signal:
        """One signal, whose errors name it."""
        raise NotImplementedError

    def joined(self, numbers: range) -> Signal:
        """Consecutive signals of one dtype, end to end."""
        raise NotImplementedError


class ArrayBatch(Batch):
    """An array whose last axis is time."""

    def __init__(self, values: NDArray, mask: NDArray | None, name: str) -> None:
        self.values = values
        self.mask = mask
        self.name = name
        self.shape = values.shape[:-1]
        self.length = values.shape[-1]
        self.offsets = np.arange(math.prod(self.shape) + 1, dtype=np.int64) * self.length
        self.dtype_ends = _dtype_ends(values, len(self))
        self._values = SignalRows(values)
        self._mask = None if mask is None else SignalRows(mask)

    def viewed(self, view: Callable[[NDArray], NDArray]) -> "ArrayBatch":
        """The batch of `view(values)`, with the same view of the mask."""
        mask = None if self.mask is None else view(self.mask)
        return ArrayBatch(view(self.values), mask, self.name)

    def signal(self, number: int) -> Signal:
        if not self.shape:
            name = self.name
        elif len(self.shape) == 1:
            name = f"signal {number}"
        else:
            name = f"signal {tuple(map(int, np.unravel_index(number, self.shape)))}"
        return _as_named_signal(self.joined(range(number, number + 1)), name)

    def joined(self, numbers: range) -> Signal:
        mask = None if self._mask is None else self._mask.end_to_end(numbers)
        return Signal(self._values.end_to_end(numbers), mask)


class _ListBatch(Batch):
    """Signals of any lengths and dtypes.

    `name` is how errors call a signal, with {} for its number. `advice` ends the error if one is a
    single number.
    """

    def __init__(self, signals: Iterable[Any], name: str, advice: str) -> None:
        self.arrays = list(signals)
        self.masks = {}
        for number, array in enumerate(self.arrays):
            if type(array) is not np.ndarray and _is_numpy_in_pandas(array):
                array = self.arrays[number] = array.to_numpy()  # It may then skip the checks below.
            if type(array) is np.ndarray and array.ndim == 1 and array.dtype.kind in "biuf":
                continue
            where = name.format(number)
            if advice and isinstance(array, (int, float, np.number)):
                raise ValueError(
                    f"{where} must be one-dimensional; got shape (), a single number{advice}"
                )
            signal = as_signal(array, where)
            self.arrays[number] = signal.values
            if signal.mask is not None:
                self.masks[number] = signal.mask
        self.shape = (len(self.arrays),)
        self.offsets = np.cumsum([0, *map(len, self.arrays)], dtype=np.int64)
        counts = (len(list(same)) for _, same in groupby(map(attrgetter("dtype"), self.arrays)))
        self.dtype_ends = list(accumulate(counts))

    def signal(self, number: int) -> Signal:
        return Signal(self.arrays[number], self.masks.get(number), f"signal {number}")

    def joined(self, numbers: range) -> Signal:
        arrays = self.arrays[numbers.start : numbers.stop]
        try:  # NumPy would hand the GIL back and forth for each signal, which stalls the workers.
            values = np.frombuffer(b"".join(arrays), arrays[0].dtype)  # type: ignore[arg-type]
        except (TypeError, ValueError):  # Some are strided, or hold objects.
            values = np.concatenate(arrays)
        return Signal(values, self._mask(numbers))

    def _mask(self, numbers: range) -> NDArray | None:
        if not self.masks or self.masks.keys().isdisjoint(numbers):
            return None
        return np.concatenate(
            [self.masks.get(n, np.zeros(len(self.arrays[n]), bool)) for n in numbers]
        )

    def stacked(self) -> tuple[NDArray, NDArray | None]:
        if len(set(map(len, self.arrays))) > 1:
            raise ValueError("signals of different lengths can only run along the last axis")
        values = np.array(self.arrays, None if len(self.dtype_ends) == 1 else object)
        mask = self._mask(range(len(self.arrays)))
        return values, mask if mask is None else mask.reshape(values.shape)


class _ColumnBatch(Batch):
    """The rows of a column of lists, whose samples lie end to end already."""

    def __init__(self, samples: Signal, lengths: NDArray) -> None:
        self.samples = samples
        self.shape = (len(lengths),)
        self.offsets = np.append(0, np.maximum(lengths, 0).cumsum(dtype=np.int64))
        self.dtype_ends = _dtype_ends(self.samples.values, len(lengths))

    def signal(self, number: int) -> Signal:
        row = self.samples[self.offsets[number] : self.offsets[number + 1]]
        return _as_named_signal(row, f"signal {number}")

    def joined(self, numbers: range) -> Signal:
        return self.samples[self.offsets[numbers.start] : self.offsets[numbers.stop]]


def _is_numpy_in_pandas(x: Any) -> bool:
    return traits_of(x).is_pandas_column and isinstance(x.dtype, np.dtype)


def _dtype_ends(values: NDArray, count: int) -> list[int]:
    """Each signal of Python objects is converted to a dtype of its own."""
    return list(range(1, count + 1)) if values.dtype.hasobject else [count]


def _as_named_signal(signal: Signal, name: str) -> Signal:
    values, mask = signal.values, signal.mask
    return as_signal(values if mask is None else np.ma.array(values, mask=mask), name)


def _require_rows(is_null: NDArray, nan_policy: NanPolicy) -> None:
    if nan_policy == "raise" and is_null.any():
        raise ValueError(
            f"signal {is_null.argmax()} is missing, since its row is null; pass nan_policy='omit' "
            "to go on without its samples"
        )


def as_batch(signals: Any, axis: Any, name: str, nan_policy: NanPolicy, *, any_rank: bool) -> Batch:
    """Check a list or column of signals, or an array with two axes (with `any_rank`, any)."""
    axis = as_integer("axis", axis)
    if axis in (1, -1):  # Time runs along the rows.
        signals = read_column(signals, name, nan_policy)
    if isinstance(signals, Batch):
        return signals
    if hasattr(signals, "shape") or traits_of(signals).is_column or traits_of(signals).is_table:
        return _from_array(signals, axis, name, any_rank)
    if isinstance(signals, (str, bytes, Mapping)) or not isinstance(signals, Iterable):
        raise TypeError(f"{name} must be an array or a list; got {type(signals).__name__}")
    signals = list(signals)
    # An empty list could also be one empty signal, but then it would have no axis 1.
    is_list_of_rows = nesting(signals) == 2 or (axis == 1 and not signals)
    if any_rank and not is_list_of_rows:  # It is a single signal, or has more than two axes.
        return _from_array(signals, axis, name, any_rank)
    return _from_list(signals, axis, name, any_rank)


def _from_array(signals: Any, axis: int, name: str, any_rank: bool) -> Batch:
    values, mask = unwrap(signals, name)
    if values.dtype.hasobject and values.ndim == 1:
        holds_signals = nesting(values) == 2
        holds_nothing = not len(values) and not any_rank
        if holds_signals or holds_nothing:
            return _from_list(signals, axis, name, any_rank)
    if any_rank and values.ndim == 0:
        raise ValueError(f"{name} must have an axis; got shape ()")
    if not any_rank and values.ndim != 2:
        advice = _USE_DIAGRAM
        if values.ndim > 2:
            advice = f". Move time to the last axis, and pass {name}.reshape(-1, {name}.shape[-1])"
        raise ValueError(f"{name} must be two-dimensional; got shape {values.shape}{advice}")
    return along(axis, values, mask, name)


def _from_list(signals: Any, axis: int, name: str, any_rank: bool) -> Batch:
    _check_axis(axis, axes=2)
    advice = "" if any_rank else _USE_DIAGRAM
    if axis in (1, -1) or not len(signals):
        return _ListBatch(signals, "signal {}", advice)
    values, mask = _ListBatch(signals, name + "[{}]", advice).stacked()
    return along(axis, values, mask, name)


def read_column(x: Any, name: str, nan_policy: NanPolicy) -> Any:
    """The `Batch` of a column whose type is that of lists of samples. Otherwise `x`, in memory.

    In a pandas column of Python's lists or arrays, the null rows become empty lists.
    """
    if traits_of(x).is_task_graph and defines(x, "isna"):  # A Dask series may hold lists.
        x = x.compute()
    elif traits_of(x).is_arrow_scalar:
        x = inside_scalar(x, name)
    elif traits_of(x).is_narwhals:
        x = without_wrappers(x)
    if not traits_of(x).is_column:
        return x
    if not depth_of_lists(type_of(x), name):
        return _without_null_rows(x, nan_policy)
    lists = lists_of(x)
    _require_rows(lists.lengths == NULL_ROW, nan_policy)
    if lists.fixed_size is None:
        return _ColumnBatch(Signal(*lists.values(), name), lists.lengths)
    return ArrayBatch(*rows_of(lists, name), name)


def _without_null_rows(x: Any, nan_policy: NanPolicy) -> Any:
    if not (defines(x, "iloc") and x.dtype == object):
        return x
    is_null = np.asarray(x.isna())
    if not is_null.any() or nesting(x[~is_null]) != 2:
        return x
    _require_rows(is_null, nan_policy)
    return [[] if null else row for row, null in zip(x, is_null, strict=True)]


def nesting(items: Any) -> int:
    """How deep sequences are nested, by their first items."""
    if not is_sequence(items):
        return 0
    return 1 + nesting(next(iter(without_wrappers(items)), None))


def _check_axis(axis: int, axes: int) -> None:
    if not -axes <= axis < axes:
        raise ValueError(f"axis must be from {-axes} to {axes - 1}; got {axis}")


def along(axis: int, values: NDArray, mask: NDArray | None, name: str) -> ArrayBatch:
    float_type(values.dtype, name)
    _check_axis(axis, values.ndim)
    if axis not in (-1, values.ndim - 1):
        values = np.moveaxis(values, axis, -1)
        mask = None if mask is None else np.moveaxis(mask, axis, -1)
    return ArrayBatch(values, mask, name)
