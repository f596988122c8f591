"""Checked samples, as the engine reads them.

A `Source` hands out blocks, and a `Signal` is one that lies in memory. Passes that read samples in
any order take the whole signal as one array of floats, from `with_nans`.
"""

import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._jit.decorators import entry
from .options import NanPolicy

FLOAT32, FLOAT64, INT64 = np.dtype(np.float32), np.dtype(np.float64), np.dtype(np.int64)
INTP = np.dtype(np.intp)  # the type of indices in results
NONE_MISSING = np.empty(0, bool)

_FITS_THE_CACHE = 1 << 16  # samples
_SAFE_INTEGER = 2**52  # Up to here, float64 holds the integers and their differences.
_SIGN_BIT = np.uint64(1 << 63)  # Flipping it turns the order of uint64 into that of int64.


class Source(Protocol):
    """Samples that can be read a block at a time, in any order and from any thread."""

    @property
    def dtype(self) -> np.dtype:
        """That of the results: float32 or float64."""

    def __len__(self) -> int: ...

    def read(self, start: int, stop: int) -> "Signal":
        """A block in memory. Its errors give positions in the whole."""


class Signal:
    """A 1-D array of real numbers in any layout, which is read one block at a time.

    `mask` flags missing samples other than NaN, or is None. `dtype` is that of the results.
    `name` and `origin`, the index of the first sample, serve error messages.
    """

    __slots__ = ("dtype", "mask", "name", "origin", "values")

    def __init__(
        self, values: NDArray, mask: NDArray | None = None, name: str = "x", origin: int = 0
    ) -> None:
        self.values = values
        self.mask = mask
        self.name = name
        self.origin = origin
        dtype = values.dtype
        self.dtype = dtype if dtype is FLOAT64 or dtype is FLOAT32 else float_type(dtype, name)

    @property
    def sample_type(self) -> np.dtype:
        return self.values.dtype

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, selection: slice | NDArray) -> "Signal":
        mask = None if self.mask is None else self.mask[selection]
        return Signal(self.values[selection], mask, self.name)

    def read(self, start: int, stop: int) -> "Signal":
        block = self[start:stop]
        block.origin = self.origin + start
        return block

    def reversed(self) -> "Signal":
        """The signal read backwards. Errors still count from its start."""
        return _Reversed(self[::-1], self)

    def small_parts(self) -> Iterator[tuple[int, int]]:
        """The start and stop of each of the parts, small enough for the cache, that cover it."""
        size = _FITS_THE_CACHE
        return ((i, min(i + size, len(self))) for i in range(0, len(self), size))

    def is_in_place(self, dtype: np.dtype) -> bool:
        """Whether `keys` of this dtype need no copy."""
        values = self.values
        return values.dtype == dtype and values.flags.c_contiguous and values.flags.aligned

    def keys(self, start: int, stop: int, dtype: np.dtype, negate: bool = False) -> NDArray:
        """A clean, read-only block of `dtype` with the order and differences of ±x."""
        block = self.values[start:stop]
        if dtype is INT64:
            if block.dtype.kind == "u":
                block = (block.astype(np.uint64) ^ _SIGN_BIT).view(INT64)
            if negate:
                block = ~block  # This is -x - 1, which cannot overflow.
                negate = False
        flags = block.flags
        if negate:
            block = np.negative(block, dtype=dtype, casting="unsafe")
        elif block.dtype != dtype or not (flags.c_contiguous and flags.aligned):
            block = block.astype(dtype)
        block.setflags(write=False)  # Numba would compile once more for a writable array.
        return block

    def missing(self, start: int, stop: int) -> NDArray:
        """Which samples of a block are missing; NONE_MISSING if none is."""
        block = self.values[start:stop]
        flags = np.isnan(block) if block.dtype.kind == "f" else NONE_MISSING
        if self.mask is not None:
            flags = flags | self.mask[start:stop] if flags.size else self.mask[start:stop].copy()
        return flags if flags.any() else NONE_MISSING

    def gaps(self, nan_policy: str) -> NDArray | None:
        """The flags of the missing samples, or None if there are none. "raise" allows none."""
        if nan_policy == "raise":
            self.require_complete()
            return None
        missing = self.missing(0, len(self))
        return missing if missing.size else None

    def require_complete(self, hint: bool = True) -> None:
        """Raise at the first missing sample. With `hint`, the error suggests a `nan_policy`."""
        for start, stop in self.small_parts():
            missing = self.missing(start, stop)
            if missing.size:
                index = self.origin + start + int(missing.argmax())
                message = f"{self.name} has a missing sample (NaN, masked or NA) at index {index}"
                if hint:
                    message += (
                        "; pass nan_policy='omit' to join its neighbours or 'split' to cut there"
                    )
                raise ValueError(message)

    def exceeds_float64(self) -> bool:
        """Whether float64 arithmetic might round a sample or the difference of two integers."""
        dtype = self.values.dtype
        if dtype is self.dtype:
            return False
        if dtype.kind in "iu" and dtype.itemsize == 8:
            blocks = (self.values[start:stop] for start, stop in self.small_parts())
            return any(max(-int(b.min()), int(b.max())) > _SAFE_INTEGER for b in blocks)
        return dtype.kind == "O" or (dtype.itemsize > 8 and self._first_inexact() is not None)

    def is_inexact(self) -> bool:
        """Whether float64 would round a sample."""
        return self.exceeds_float64() and self._first_inexact() is not None

    def require_floats(self, hint: bool = True) -> None:
        """Raise at a sample that float64 cannot hold. With `hint`, the error suggests `pairs()`."""
        index = self._first_inexact() if self.exceeds_float64() else None
        if index is not None:
            advice = "use persistence_line.pairs(), which returns indices, or " if hint else ""
            raise ValueError(
                f"float64 cannot hold {self.name}[{self.origin + index}] = {self.values[index]!s} "
                f"exactly; {advice}round the input"
            )

    def _first_inexact(self) -> int | None:
        for start, stop in self.small_parts():
            block = self.values[start:stop]
            if block.dtype.kind == "O":
                inexact = np.array([not fits_float(value) for value in block])
            else:
                with np.errstate(all="ignore"):
                    floats = block.astype(FLOAT64)
                    inexact = (floats.astype(block.dtype) != block) & (block == block)
                if block.dtype.kind in "iu":  # The cast back saturates on some CPUs.
                    inexact |= floats == float(np.iinfo(block.dtype).max)
            if self.mask is not None:
                inexact &= ~self.mask[start:stop]
            if inexact.any():
                return start + int(inexact.argmax())
        return None


class _Reversed(Signal):
    """A signal read backwards, or a block of one. Its errors are those of the `original`."""

    def __init__(self, part: Signal, original: Signal) -> None:
        super().__init__(part.values, part.mask, original.name)
        self.original = original

    def read(self, start: int, stop: int) -> Signal:
        return _Reversed(self[start:stop], self.original)

    def require_complete(self, hint: bool = True) -> None:
        self.original.require_complete(hint)


def with_nans(signal: Signal, dtype: np.dtype, negate: bool = False) -> NDArray:
    """±x, contiguous and read-only, with NaN for every missing sample. Clean floats are a view."""
    samples = signal.keys(0, len(signal), dtype, negate)
    if signal.mask is not None:
        samples = np.where(signal.mask, dtype.type(np.nan), samples)
        samples.setflags(write=False)
    return samples


def float_samples(signal: Signal, negate: bool = False) -> NDArray:
    """`with_nans` in the type of the results, which must hold every sample."""
    signal.require_floats()
    return with_nans(signal, signal.dtype, negate)


def checked_samples(signal: Signal, nan_policy: NanPolicy, negate: bool = False) -> NDArray:
    """`float_samples` for a caller that has no reducer to enforce "raise" for it."""
    samples = float_samples(signal, negate)
    if nan_policy == "raise" and has_nan(samples):
        signal.require_complete()
    return samples


@entry
def has_nan(samples: NDArray) -> bool:
    found = False
    for i in range(len(samples)):
        found |= math.isnan(samples[i])
    return found


def require_usable(signal: Signal, nan_policy: NanPolicy) -> None:
    """Raise at a sample that floats cannot hold, or that is missing where none may be."""
    signal.require_floats()
    if nan_policy == "raise":
        signal.require_complete()


def float_type(dtype: np.dtype, name: str = "x") -> np.dtype:
    """The dtype of results for samples of `dtype`; a TypeError unless they are real numbers."""
    if dtype.kind not in "biufO":
        kinds = {"c": "complex numbers", "M": "dates", "m": "time spans", "V": "records"}
        raise TypeError(
            f"{name} must hold real numbers; got {kinds.get(dtype.kind, 'text')} ({dtype})"
        )
    return FLOAT32 if dtype.kind == "f" and dtype.itemsize <= 4 else FLOAT64


def fits_float(value: Any) -> bool:
    try:
        return bool(float(value) == value)
    except OverflowError:
        return False


def check_shape(shape: tuple[int, ...], name: str = "x", advice: str = "") -> None:
    """Raise unless there is one axis. `advice` ends the error if there are two."""
    if len(shape) == 1:
        return
    message = f"{name} must be one-dimensional; got shape {shape}"
    if not shape:
        message += ", a single number"
    elif shape.count(1) >= len(shape) - 1:
        message += "; np.ravel() drops the axes of length 1"
    if len(shape) == 2:
        message += advice
    raise ValueError(message)


def require_length(name: str, length: int, count: int) -> None:
    """Raise unless an argument of this length has a value for each of `count` samples."""
    if length != count:
        raise ValueError(f"{name} must have a value for each of {count} samples; got {length}")
