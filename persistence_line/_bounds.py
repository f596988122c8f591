"""Two functions f <= g, read as the one function that has their image persistence."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine import buffers as _buffers
from ._input.containers import as_signal
from ._input.options import Options
from ._input.signal import FLOAT32, FLOAT64, NONE_MISSING, Signal
from ._kernels.sieve import SEGMENT
from ._kernels.sweep import composed_clamp, sweep, sweep_segments


def with_nans(signal: Signal, dtype: np.dtype) -> NDArray:
    """All the samples as read-only floats, with NaN at the missing ones."""
    if signal.mask is not None:
        signal = Signal(np.where(signal.mask, np.nan, signal.keys(0, len(signal), dtype)))
    return signal.keys(0, len(signal), dtype)


class Bounds:
    """A lower and an upper signal. That f <= g is checked as they are swept."""

    def __init__(self, f: Signal, g: Signal, options: Options, has_policy: bool = True) -> None:
        self.f, self.g, self.options, self.has_policy = f, g, options, has_policy
        self.dtype = FLOAT32 if f.dtype == g.dtype == FLOAT32 else FLOAT64

    @classmethod
    def of(cls, f: ArrayLike, g: ArrayLike, options: Options, has_policy: bool) -> "Bounds":
        bounds = cls(as_signal(f, "f"), as_signal(g, "g"), options, has_policy)
        if len(bounds.f) != len(bounds.g):
            raise ValueError(
                f"f and g must have the same length; got {len(bounds.f)} and {len(bounds.g)}"
            )
        bounds.f.require_floats()
        bounds.g.require_floats()
        is_masked = bounds.f.mask is not None or bounds.g.mask is not None
        if is_masked and options.nan_policy == "raise":
            bounds.check()
        return bounds

    def block(self, start: int, stop: int, negate: bool) -> tuple[NDArray, NDArray, NDArray]:
        """The lower keys, the upper keys, and the samples that either function misses."""
        lower, upper = (self.g, self.f) if negate else (self.f, self.g)
        return (
            lower.keys(start, stop, self.dtype, negate),
            upper.keys(start, stop, self.dtype, negate),
            NONE_MISSING if self.options.nan_policy == "raise" else self._missing(start, stop),
        )

    def _missing(self, start: int, stop: int) -> NDArray:
        in_f, in_g = self.f.missing(start, stop), self.g.missing(start, stop)
        return in_f | in_g if in_f.size and in_g.size else max(in_f, in_g, key=len)

    def check(self) -> None:
        """Raise at the first sample that is out of order, or missing where none may be."""
        for start, stop in self.f.spans():
            f, g, _ = self.block(start, stop, False)
            faults, missing = f > g, self._missing(start, stop)
            if missing.size:
                faults[missing] = self.options.nan_policy == "raise"
            if faults.any():
                i = start + int(faults.argmax())
                for signal in (self.f, self.g):
                    if signal.missing(i, i + 1).size:
                        signal.require_complete(self.has_policy)
                raise ValueError(
                    f"f must not exceed g, but at index {i}, "
                    f"f is {self.f.values[i]} and g is {self.g.values[i]}"
                )


class Sweep:
    """The running clamp of `bounds`, as a source of consecutive blocks for the reducer."""

    def __init__(self, bounds: Bounds, negate: bool) -> None:
        self.bounds, self.negate = bounds, negate
        self.split = bounds.options.nan_policy == "split"
        # A circle starts at the level at which one full turn ends.
        low, self.level = -np.inf, np.inf
        for start, stop in reversed(list(bounds.f.spans())) if bounds.options.periodic else ():
            if low < self.level:
                block = bounds.block(start, stop, negate)
                low, self.level = composed_clamp(
                    *block, self.split, 0, stop - start, low, self.level
                )

    def read(self, start: int, stop: int, threads: int) -> tuple[NDArray, NDArray]:
        f, g, missing = self.bounds.block(start, stop, self.negate)
        h = _buffers.allocate(stop - start, f.dtype)
        levels = np.full((len(h) + SEGMENT - 1) // SEGMENT, self.level, f.dtype)
        if len(levels) == 1:
            sweep(f, g, missing, self.split, 0, len(h), h, levels)
        else:  # longer blocks come only with a team of threads
            sweep_segments(
                f, g, missing, self.split, h, levels, np.empty((len(levels), 2), f.dtype)
            )
        if np.isnan(levels).any():
            self.bounds.check()
        self.level = levels[-1]
        h.setflags(write=False)
        return h, missing
