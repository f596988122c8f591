"""The one door for input: any container of real numbers becomes a `Signal`."""

import math
import sys
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._kernels.sieve import SEGMENT

FLOAT32, FLOAT64, INT64 = np.dtype(np.float32), np.dtype(np.float64), np.dtype(np.int64)
NONE_MISSING = np.empty(0, bool)

_SAFE_INTEGER = 2**52  # up to here, float64 holds the integers and their differences


def float_type(dtype: np.dtype, name: str = "x") -> np.dtype:
    """The dtype of results for samples of `dtype`; a TypeError unless they are real numbers."""
    if dtype.kind not in "biufO":
        kinds = {"c": "complex numbers", "M": "dates", "m": "time spans", "V": "records"}
        raise TypeError(
            f"{name} must hold real numbers; got {kinds.get(dtype.kind, 'text')} ({dtype})"
        )
    return FLOAT32 if dtype.kind == "f" and dtype.itemsize <= 4 else FLOAT64


def check_shape(shape: tuple[int, ...], name: str = "x") -> None:
    if len(shape) != 1:
        raise ValueError(
            f"{name} must be one-dimensional; got shape {shape}. Use diagram() for one signal, "
            "diagrams() for several, or np.ravel() to flatten"
        )


class Signal:
    """A 1-D array of real numbers in any layout, which is read one block at a time.

    `mask` flags missing samples other than NaN, or is None. `dtype` is that of the results.
    `name` and `origin`, the index of the first sample, serve error messages.
    """

    __slots__ = ("dtype", "mask", "name", "origin", "values")

    def __init__(
        self, values: NDArray, mask: NDArray | None = None, name: str = "x", origin: int = 0
    ) -> None:
        self.values, self.mask, self.name, self.origin = values, mask, name, origin
        self.dtype = FLOAT64 if values.dtype is FLOAT64 else float_type(values.dtype, name)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, selection: slice | NDArray) -> "Signal":
        mask = None if self.mask is None else self.mask[selection]
        return Signal(self.values[selection], mask, self.name)

    def reversed(self) -> "Signal":
        """The signal read backwards. Errors still count from its start."""
        backwards = self[::-1]
        return _Reversed(backwards.values, backwards.mask, self.name)

    def spans(self) -> Iterator[tuple[int, int]]:
        """The bounds of cache-sized blocks."""
        return ((i, min(i + SEGMENT, len(self))) for i in range(0, len(self), SEGMENT))

    def keys(self, start: int, stop: int, dtype: np.dtype, negate: bool = False) -> NDArray:
        """A clean, read-only block of `dtype` with the order and differences of ±x."""
        block = self.values[start:stop]
        if dtype is INT64:
            if block.dtype.kind == "u":
                block = (block.astype(np.uint64) ^ np.uint64(1 << 63)).view(INT64)
            if negate:
                block, negate = ~block, False  # -x - 1, which cannot overflow
        flags = block.flags
        if negate:
            block = np.negative(block, dtype=dtype, casting="unsafe")
        elif block.dtype != dtype or not (flags.c_contiguous and flags.aligned):
            block = block.astype(dtype)
        # Read-only, so that Numba sees one type. The keyword would cost 3% of a short call.
        block.setflags(False)  # type: ignore[call-arg]
        return block

    def missing(self, start: int, stop: int) -> NDArray:
        """Which samples of a block are missing; NONE_MISSING if none is."""
        block = self.values[start:stop]
        flags = np.isnan(block) if block.dtype.kind == "f" else NONE_MISSING
        if self.mask is not None:
            flags = flags | self.mask[start:stop] if flags.size else self.mask[start:stop].copy()
        return flags if flags.any() else NONE_MISSING

    def require_complete(self, hint: bool = True) -> None:
        """Raise at the first missing sample. `hint` says that the caller has a nan_policy."""
        for start, stop in self.spans():
            missing = self.missing(start, stop)
            if missing.size:
                raise ValueError(
                    f"{self.name} has a missing sample (NaN, masked or NA) at index "
                    f"{self.origin + start + int(missing.argmax())}"
                    + hint
                    * "; pass nan_policy='omit' to join its neighbours or 'split' to cut there"
                )

    def is_wide(self) -> bool:
        """Whether float64 arithmetic might round a sample or the difference of two integers."""
        dtype = self.values.dtype
        if dtype.kind in "iu" and dtype.itemsize == 8:
            blocks = (self.values[start:stop] for start, stop in self.spans())
            return any(max(-int(b.min()), int(b.max())) > _SAFE_INTEGER for b in blocks)
        return dtype.kind == "O" or (dtype.itemsize > 8 and self._first_inexact() is not None)

    def require_floats(self) -> None:
        """Raise at the first sample that float64 cannot hold."""
        index = self._first_inexact() if self.is_wide() else None
        if index is not None:
            raise ValueError(
                f"float64 cannot hold {self.name}[{self.origin + index}] = {self.values[index]!s} "
                "exactly; use persistence_line.pairs(), which returns indices, or round the input"
            )

    def _first_inexact(self) -> int | None:
        for start, stop in self.spans():
            block = self.values[start:stop]
            if block.dtype.kind == "O":
                inexact = np.array([not _fits_float(value) for value in block])
            else:
                with np.errstate(all="ignore"):
                    floats = block.astype(FLOAT64)
                    inexact = (floats.astype(block.dtype) != block) & (block == block)
                if block.dtype.kind in "iu":  # the cast back saturates on some CPUs
                    inexact |= floats == float(np.iinfo(block.dtype).max)
            if self.mask is not None:
                inexact &= ~self.mask[start:stop]
            if inexact.any():
                return start + int(inexact.argmax())
        return None


class _Reversed(Signal):
    def require_complete(self, hint: bool = True) -> None:
        self[::-1].require_complete(hint)


def as_signal(x: Any, name: str = "x", origin: int = 0) -> Signal:
    """Check the type and shape of `x`. An array is not copied, and its samples are not read."""
    values, mask = (x, None) if type(x) is np.ndarray else unwrap(x, name)
    if values.dtype.kind == "O":
        if values.ndim == 0 and not isinstance(values.item(), Real):
            raise TypeError(f"{name} must be an array of real numbers; got {type(x).__name__}")
        check_shape(values.shape, name)
        values, mask = _from_objects(values, mask, name)
    signal = Signal(values, mask, name, origin)
    if values.ndim != 1:
        check_shape(values.shape, name)
    return signal


def unwrap(x: Any, name: str) -> tuple[NDArray, NDArray | None]:
    """The samples of a container of any shape, unrounded, and its mask if it has one."""
    if hasattr(x, "__dask_graph__"):  # np.asarray would drop the masks of its chunks
        x = x.compute()
    if isinstance(x, np.ma.MaskedArray):
        return np.asarray(x.data), (None if x.mask is np.ma.nomask else np.asarray(x.mask))
    dtype = getattr(x, "dtype", None)
    if hasattr(x, "isna"):  # pandas
        if hasattr(x, "columns") and len(set(x.dtypes)) == 1:
            dtype = x.dtypes.iloc[0]
        plain = getattr(dtype, "numpy_dtype", None)  # nullable and Arrow types have one
        if plain is not None and plain.kind in "biuf":
            return x.to_numpy(dtype=plain, na_value=plain.type(0)), np.asarray(x.isna())
    try:
        values = np.asarray(x)
    except ValueError as error:
        raise ValueError(
            f"{name} has no regular shape; use diagrams() for signals of different lengths"
        ) from error
    # NumPy picks a float type for a mix of integers and floats, and rounds the large integers.
    guessed_type = values.dtype == FLOAT64 and getattr(dtype, "kind", None) != "f"
    if guessed_type and (np.isfinite(values) & (np.abs(values) >= 2.0**53)).any():
        values = np.asarray(x.astype(object) if hasattr(x, "astype") else x, dtype=object)
    return values, None


def _fits_float(value: Any) -> bool:
    try:
        return bool(float(value) == value)
    except OverflowError:
        return False


def _exact_number(value: Any, where: str) -> Any:
    """`value` as an int, float or Fraction, which Python compares exactly."""
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        value = value.item()
    if isinstance(value, (int, float, Fraction)):
        return value
    if isinstance(value, (Decimal, np.longdouble)):
        is_finite = value == value and abs(value) != math.inf
        return Fraction(*value.as_integer_ratio()) if is_finite else float(value)
    if isinstance(value, (list, tuple, np.ndarray)):
        raise ValueError(f"{where} is a sequence; use diagrams() for several signals")
    raise TypeError(f"samples must be real numbers; {where} is {value!r}")


def _from_objects(values: NDArray, mask: NDArray | None, name: str) -> tuple[NDArray, NDArray]:
    """Python objects in the first machine type that holds them all, else as exact fractions."""
    not_available = getattr(sys.modules.get("pandas"), "NA", np.ma.masked)
    mask = np.zeros(len(values), bool) if mask is None else mask.copy()
    numbers = []
    for index, value in enumerate(values):
        absent = mask[index] or value is not_available or value is np.ma.masked
        number = math.nan if absent else _exact_number(value, f"{name}[{index}]")
        mask[index] = number != number
        numbers.append(0 if mask[index] else number)
    if all(map(_fits_float, numbers)):
        return np.array(numbers, FLOAT64), mask
    if all(isinstance(number, int) for number in numbers):
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= min(numbers) and max(numbers) <= np.iinfo(dtype).max:
                return np.array(numbers, dtype), mask
    return np.array([v if abs(v) == math.inf else Fraction(v) for v in numbers], object), mask
