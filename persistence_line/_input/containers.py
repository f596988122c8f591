"""How any container of real numbers becomes a `Signal` or a `Source`.

`np.asarray` would lose the mask of some containers and round the integers of others, so `unwrap`
takes them apart by what they can do. An array on disk or in chunks becomes a `StoredSignal`, which
is never in memory as a whole.
"""

from __future__ import annotations

import math
import sys
import threading
from bisect import bisect_right
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from numbers import Integral, Number, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .options import brief_repr
from .protocols import (
    columns_of,
    defines,
    is_labelled,
    is_list_like,
    is_stored,
    is_task_graph,
    method,
    own_mask,
    without_wrappers,
)
from .signal import FLOAT64, INT64, Signal, check_shape, fits_float, float_type
from .units import in_one_unit, unit_of

USE_DIAGRAMS = "; use diagrams() for several signals"

_Unwrapped = tuple[NDArray, NDArray | None]

_BARE_SCALARS = (Number, np.generic, str, bytes, type(None))  # with nothing inside to unwrap
_FLOAT_TYPES = {float, np.float64}
_SMALLEST_ROUNDED = 2.0**53

_SAMPLES_PER_PART = 2**20  # samples loaded at once, unless a single chunk has more
_PARTS_KEPT = 3  # at most, if blocks are skipped or read in no order


def as_signal(x: Any, name: str = "x", origin: int = 0, advice: str = "") -> Signal:
    """Check the type and shape of `x`. An array is not copied, and its samples are not read.

    `advice`, such as USE_DIAGRAMS, ends the error if `x` holds several signals.
    """
    if type(x) is np.ndarray and x.ndim == 1 and not x.dtype.hasobject:
        return Signal(x, None, name, origin)
    values, mask = unwrap(x, name, advice)
    if values.dtype.kind == "O":
        if values.ndim == 0 and not isinstance(values.item(), Real):
            raise TypeError(f"{name} must be an array of real numbers; got {type(x).__name__}")
        check_shape(values.shape, name, advice)
        values, mask = _from_objects(values, mask, name, advice)
    signal = Signal(values, mask, name, origin)
    check_shape(values.shape, name, advice)
    return signal


def as_source(x: Any, name: str = "x", advice: str = "") -> Signal | StoredSignal:
    """As `as_signal`, but an array on disk or in chunks stays there until a block is read."""
    if type(x) is np.ndarray and x.ndim == 1 and not x.dtype.hasobject:
        return Signal(x, None, name)
    if not isinstance(x, (np.ndarray, list)):
        x = without_wrappers(x)
        if is_stored(x):
            check_shape(x.shape, name, advice)
            if _can_read_in_parts(x):
                return StoredSignal(x, name)
    return as_signal(x, name, 0, advice)


def as_two_signals(name: str, x: Any, other_name: str, other: Any) -> tuple[Signal, Signal]:
    """Two signals that are compared sample by sample, and so need one length and one unit."""
    first, second = as_signal(x, name), as_signal(other, other_name)
    if len(first.values) != len(second.values):
        raise ValueError(
            f"{name} and {other_name} must have the same length; got {len(first)} and {len(second)}"
        )
    if type(other) is not np.ndarray:  # The common case skips the slow tests.
        in_one_unit(name, x, **{other_name: other})
    return first, second


def unwrap(x: Any, name: str, advice: str = "") -> _Unwrapped:
    """The samples of a container of any shape, unrounded, and its mask if it has one.

    `advice` ends the error for rows of different lengths.
    """
    if type(x) is np.ndarray:
        return x, None
    if isinstance(x, (list, tuple)):
        return _from_sequence(x, name, advice)
    if isinstance(x, np.ma.MaskedArray):
        return np.asarray(x.data), (None if x.mask is np.ma.nomask else np.asarray(x.mask))
    if defines(x, "isna") and _has_numpy_type(x):
        return np.asarray(x), None

    if defines(x, "toarray"):
        raise TypeError(f"{name} is sparse, but signals must be dense; use {name}.toarray()")

    x = without_wrappers(x)
    if is_labelled(x):
        return unwrap(x.data, name, advice)
    if is_task_graph(x):
        return unwrap(x.compute(), name, advice)
    if defines(x, "as_py"):  # an Arrow scalar, which may be a list
        inside = x.values if defines(x, "values") else x.as_py()
        return unwrap(np.ma.masked if inside is None else inside, name, advice)
    if (columns := columns_of(x)) is not None:
        return _from_columns(list(columns), np.shape(x), name)
    if (find_nulls := method(x, "isna", "is_null")) is not None:
        return _from_nullable(x, np.asarray(find_nulls(), bool), name)
    if is_list_like(x):
        return _from_sequence(list(x), name, advice)
    return _from_array(x, name)


def _from_sequence(items: Sequence[Any], name: str, advice: str = "") -> _Unwrapped:
    types = set(map(type, items))
    if types <= _FLOAT_TYPES:
        return np.fromiter(items, FLOAT64, len(items)), None
    if types == {int}:
        with suppress(OverflowError):
            return np.fromiter(items, INT64, len(items)), None
    mask = None
    if not all(issubclass(kind, _BARE_SCALARS) for kind in types):
        if any(is_sequence(item) for item in items):
            return _stacked_rows([unwrap(item, name, advice) for item in items], name, advice)
        items, mask = _bare_scalars(items, name)
    values = np.asarray(items)
    # NumPy picks a float type for a mix of integers and floats, and rounds the large integers.
    if values.dtype == FLOAT64 and _has_large(values):
        values = np.array(items, object)
    return values, mask


def _stacked_rows(rows: list[_Unwrapped], name: str, advice: str = "") -> _Unwrapped:
    """Rows of one shape, in a type that holds them all."""
    arrays = [values for values, _ in rows]
    if len({values.shape for values in arrays}) > 1:
        raise ValueError(f"{name} has no regular shape{advice}")
    types = {values.dtype for values in arrays}
    for dtype in types:
        float_type(dtype, name)  # dates would pass for integers once they are objects
    common = np.result_type(*types)
    if common == FLOAT64 and any(_has_large(a) for a in arrays if a.dtype.kind in "iu"):
        common = np.dtype(object)
    table = np.stack([values.astype(common, copy=False) for values in arrays])
    if all(mask is None for _, mask in rows):
        return table, None
    complete = np.zeros(arrays[0].shape, bool)
    return table, np.stack([complete if mask is None else mask for _, mask in rows])


def _has_large(values: NDArray) -> bool:
    """Whether a finite value is so large that float64 skips integers around it."""
    sizes = np.abs(values, dtype=FLOAT64)
    return bool(np.count_nonzero((sizes >= _SMALLEST_ROUNDED) & (sizes < np.inf)))


def _bare_scalars(items: Sequence[Any] | NDArray, name: str) -> tuple[list[Any], NDArray]:
    """Scalars without their masks and units, and which of them are masked."""
    scalars, mask, units = list(items), np.zeros(len(items), bool), set()
    for index, item in enumerate(items):
        if not isinstance(item, _BARE_SCALARS):
            value, masked = unwrap(item, name)
            mask[index] = bool(masked)
            # With False in place of a masked item, NumPy keeps the type of the rest.
            scalars[index] = False if masked else value[()]
            if not masked:
                units.add(unit_of(item))
    if len(units - {None}) > 1:
        found = ", ".join(sorted(map(str, units - {None})))
        raise ValueError(f"{name} mixes units ({found}); convert its samples to one")
    return scalars, mask


def _has_numpy_type(x: Any) -> bool:
    """Whether all of a pandas object has one NumPy type, so that nothing needs converting."""
    types = set(x.dtypes) if defines(x, "columns") else {x.dtype}
    return len(types) == 1 and isinstance(types.pop(), np.dtype) and not is_task_graph(x)


def _from_columns(columns: list[Any], shape: tuple[int, ...], name: str) -> _Unwrapped:
    if not columns:
        return np.empty(shape), None
    values, mask = _stacked_rows([unwrap(column, name) for column in columns], name)
    return values.swapaxes(0, 1), None if mask is None else mask.swapaxes(0, 1)


def _from_nullable(column: Any, nulls: NDArray, name: str) -> _Unwrapped:
    """A column with nulls would turn its integers into floats: convert it without them."""
    drop_nulls = method(column, "dropna", "drop_nulls", "drop_null")
    if drop_nulls is None or not nulls.any():
        return _without_nulls(column, name)
    present, inner_mask = _without_nulls(drop_nulls(), name)
    values = np.zeros((len(nulls), *present.shape[1:]), present.dtype)
    mask = np.ones(values.shape, bool)
    values[~nulls] = present
    mask[~nulls] = False if inner_mask is None else inner_mask
    return values, mask


def _without_nulls(column: Any, name: str) -> _Unwrapped:
    dtype = getattr(column, "dtype", None)
    plain = getattr(dtype, "numpy_dtype", None)
    if plain is not None and plain.kind in "biuf":
        return np.asarray(column, plain), None
    if "int128" in str(dtype).lower():  # NumPy has no such type
        return _from_sequence(list(column), name)
    values = np.asarray(column)
    if values.ndim > 1 and (values != values).any():  # rows, with nulls of their own
        return _from_sequence(list(column), name)
    return values, None


def _from_array(x: Any, name: str) -> _Unwrapped:
    values = np.asanyarray(x[:] if is_stored(x) and x.shape else x)
    mask = own_mask(values if defines(values, "mask") else x)
    return np.asarray(values), None if mask is None else np.broadcast_to(mask != 0, values.shape)


def is_sequence(item: Any) -> bool:
    if isinstance(item, (*_BARE_SCALARS, Mapping, Set)):
        return False
    shape = getattr(without_wrappers(item), "shape", None)
    return defines(without_wrappers(item), "__len__") if shape is None else len(shape) > 0


def _from_objects(
    values: NDArray, mask: NDArray | None, name: str, advice: str
) -> tuple[NDArray, NDArray]:
    """Python objects in the first machine type that holds them all, else as exact fractions."""
    items = values if mask is None else np.where(mask, math.nan, values)
    for index, item in enumerate(items):
        if is_sequence(item):
            raise ValueError(f"{name}[{index}] is a sequence, not a sample{advice}")
    scalars, mask = _bare_scalars(items, name)
    numbers = [_exact_number(scalar, name, index) for index, scalar in enumerate(scalars)]
    mask |= np.array([number != number for number in numbers], bool)
    numbers = [0 if absent else number for number, absent in zip(numbers, mask, strict=True)]
    if all(map(fits_float, numbers)):
        return np.array(numbers, FLOAT64), mask
    if all(isinstance(number, int) for number in numbers):
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= min(numbers) and max(numbers) <= np.iinfo(dtype).max:
                return np.array(numbers, dtype), mask
    return np.array([v if abs(v) == math.inf else Fraction(v) for v in numbers], object), mask


def _exact_number(value: Any, name: str, index: int) -> Any:
    """`value` as an int, float or Fraction, which Python compares exactly."""
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        value = value.item()
    if isinstance(value, (int, float, Fraction)):
        return value
    if isinstance(value, (Decimal, np.longdouble)):
        is_finite = value == value and abs(value) != math.inf
        return Fraction(*value.as_integer_ratio()) if is_finite else float(value)
    if value is getattr(sys.modules.get("pandas"), "NA", math.nan):
        return math.nan
    raise TypeError(f"samples must be real numbers; {name}[{index}] is {brief_repr(value)}")


class StoredSignal:
    """A `Source` for a 1-D array that loads or computes its samples when it is sliced.

    Slicing decodes whole chunks, so the array is loaded in parts that end where a chunk does. A
    part is kept until all of it has been read. `sample_type` is the dtype of every block's values.
    """

    def __init__(self, array: Any, name: str) -> None:
        self.name = name
        self._array = array
        self._starts = _part_starts(array)
        self._lock = threading.Lock()  # also guards the array, as few file formats do
        first = self._load(0)  # the declared dtype may be that of packed samples, as in netCDF
        self._parts = {0: _Part(first, len(first))}
        self.sample_type = first.values.dtype
        self.dtype = float_type(self.sample_type, name)

    def __len__(self) -> int:
        return self._starts[-1]

    def read(self, start: int, stop: int) -> Signal:
        """A copy of a block, which keeps no part alive."""
        stop = max(start, min(stop, len(self)))
        block = Signal(np.empty(stop - start, self.sample_type), None, self.name, start)
        with self._lock:
            while start < stop:
                start = self._copy_from_part(block, start, stop)
        return block

    def _copy_from_part(self, block: Signal, start: int, stop: int) -> int:
        """Fill the block from `start` on, up to the end of one part; return how far that is."""
        number = bisect_right(self._starts, start) - 1
        first, stop = self._starts[number], min(stop, self._starts[number + 1])
        part = self._part(number)
        wanted = part.samples[start - first : stop - first]
        place = slice(start - block.origin, stop - block.origin)
        block.values[place] = wanted.values
        if wanted.mask is not None:
            if block.mask is None:
                block.mask = np.zeros(len(block), bool)
            block.mask[place] = wanted.mask
        part.unread -= len(wanted)
        if part.unread <= 0:
            del self._parts[number]
        return stop

    def _part(self, number: int) -> _Part:
        if number not in self._parts:
            if len(self._parts) == _PARTS_KEPT:
                del self._parts[next(iter(self._parts))]  # the oldest
            samples = self._load(number)
            if not np.can_cast(samples.values.dtype, self.sample_type, "equiv"):
                raise TypeError(
                    f"{self.name} has chunks of different types: {self.sample_type} at first, "
                    f"{samples.values.dtype} from index {samples.origin}; convert them to one"
                )
            self._parts[number] = _Part(samples, len(samples))
        return self._parts[number]

    def _load(self, number: int) -> Signal:
        start, stop = self._starts[number : number + 2]
        values, mask = unwrap(self._array[start:stop], self.name)
        if values.shape != (stop - start,):
            raise ValueError(
                f"{self.name}[{start}:{stop}] has shape {values.shape}, not ({stop - start},)"
            )
        return Signal(values, mask, self.name, start)


def _part_starts(array: Any) -> list[int]:
    """Where each part starts, and the length of the array."""
    length, sizes = int(array.shape[0]), _chunk_sizes(array)
    if isinstance(sizes, Integral):
        size = int(sizes)
        return [*range(0, length, max(1, _SAMPLES_PER_PART // size) * size), length]
    starts, previous = [0], 0
    for end in accumulate(sizes):
        if end - starts[-1] > _SAMPLES_PER_PART and starts[-1] < previous < end:
            starts.append(previous)
        previous = end
    return [*starts, length]


def _chunk_sizes(array: Any) -> Any:
    """The size of all chunks, or a tuple with that of each; 1 if the array has none."""
    sizes: Any
    if is_labelled(array):
        sizes = list(getattr(array, "encoding", {}).get("preferred_chunks", {}).values())
        sizes = [max(size) if isinstance(size, tuple) else size for size in sizes]
    elif (chunking := method(array, "chunking")) is not None:
        sizes = chunking()
    else:
        sizes = getattr(array, "chunks", None) or getattr(array, "chunkshape", None)
    return sizes[0] if isinstance(sizes, (list, tuple)) and sizes else 1


@dataclass
class _Part:
    samples: Signal
    unread: int


def _can_read_in_parts(array: Any) -> bool:
    """Whether the 1-D `array` has a known length, machine numbers, and independent parts."""
    if not isinstance(array.shape[0], Integral) or array.shape[0] == 0:
        return False
    if getattr(getattr(array, "dtype", None), "kind", "f") not in "biuf":
        return False
    return not (is_task_graph(array) and _repeats_work(array))


def _repeats_work(array: Any) -> bool:
    """Whether each part of a Dask array would compute the others again, as for `x - x.mean()`."""
    if len(_part_starts(array)) <= 4:  # neighbours may share tasks, and a few repeats are cheap
        return False
    from dask.optimization import cull  # loaded already, since it made the array

    graph, chunks = dict(array.__dask_graph__()), array.__dask_keys__()
    first, middle = (cull(graph, [chunk])[0] for chunk in (chunks[0], chunks[len(chunks) // 2]))
    # Chunks have tuples for keys. The file that they all come from has a string.
    return any(isinstance(key, tuple) for key in first.keys() & middle.keys())
