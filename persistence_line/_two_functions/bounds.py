"""Two functions f <= g, read as the one function that has their image persistence."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.normalization import composed_clamp, sweep
from .._engine import buffers
from .._input.containers import as_two_signals
from .._input.floats import with_nans
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, NONE_MISSING, Signal

# The samples that `Normalization` reads at a time when it looks back. This divides the length of a
# block, so that the search stops at the end of any block that has been swept.
_LOOK_BACK = 1 << 14


class Bounds:
    """The lower bound f and the upper bound g.

    The sweep compares f and g anyway. Only if it finds f > g does `check` look for the place.
    """

    def __init__(self, f: Signal, g: Signal, options: Options) -> None:
        self.f, self.g, self.options = f, g, options
        self.dtype = FLOAT32 if f.dtype == g.dtype == FLOAT32 else FLOAT64

    @classmethod
    def of(cls, f: ArrayLike, g: ArrayLike, options: Options) -> "Bounds":
        """The bounds that a user passed, with their types and lengths checked."""
        bounds = cls(*as_two_signals("f", f, "g", g), options)
        bounds.f.require_floats()
        bounds.g.require_floats()
        is_masked = bounds.f.mask is not None or bounds.g.mask is not None
        if is_masked and options.nan_policy == "raise":
            bounds.check()  # A sweep would notice a NaN, but not a mask.
        return bounds

    def whole(self) -> tuple[NDArray, NDArray]:
        """All of f and of g, each with NaN at the samples that it misses."""
        return with_nans(self.f, self.dtype), with_nans(self.g, self.dtype)

    def block(self, start: int, stop: int) -> tuple[NDArray, NDArray, NDArray]:
        """The samples of f and of g, and which of them either function misses."""
        return (
            self.f.keys(start, stop, self.dtype),
            self.g.keys(start, stop, self.dtype),
            NONE_MISSING if self.options.nan_policy == "raise" else self._missing(start, stop),
        )

    def _missing(self, start: int, stop: int) -> NDArray:
        in_f, in_g = self.f.missing(start, stop), self.g.missing(start, stop)
        return in_f | in_g if in_f.size and in_g.size else max(in_f, in_g, key=len)

    def check(self) -> None:
        """Raise at the first sample that is out of order, or missing where none may be."""
        for start, stop in self.f.small_parts():
            f, g, _ = self.block(start, stop)
            faults, missing = f > g, self._missing(start, stop)
            if missing.size:
                faults[missing] = self.options.nan_policy == "raise"
            if faults.any():
                i = start + int(faults.argmax())
                for signal in (self.f, self.g):
                    if signal.missing(i, i + 1).size:
                        signal.require_complete()
                raise ValueError(
                    f"f must not exceed g, but at index {i}, "
                    f"f is {self.f.values[i]} and g is {self.g.values[i]}"
                )


class Normalization:
    """The normalization h of `bounds`, as a source that can be read in any order.

    h starts above all samples, or for `superlevel` below them. It starts there again after a gap
    that splits the signal. `levels[i]` is the value of h before sample i, where that is known.
    """

    def __init__(self, bounds: Bounds, superlevel: bool) -> None:
        self.bounds, self.dtype = bounds, bounds.dtype
        outside = -np.inf if superlevel else np.inf
        self.reset = outside if bounds.options.nan_policy == "split" else np.nan
        self.levels = {0: outside}
        if bounds.options.periodic:  # A circle starts at the level that h has after going around.
            self.levels[0] = self._level_before(len(self))

    def __len__(self) -> int:
        return len(self.bounds.f)

    def read(self, start: int, stop: int) -> Signal:
        f, g, missing = self.bounds.block(start, stop)
        h = buffers.allocate(stop - start, self.dtype)
        level = sweep(f, g, missing, self.reset, self._level_before(start), h)
        if math.isnan(level):  # Some sample is missing or out of order.
            self.bounds.check()
        self.levels[stop] = level
        return Signal(h)

    def _level_before(self, stop: int) -> float:
        """The value of h before sample `stop`, without sweeping from the start.

        The clamps are composed backwards, until they allow only one level or reach a known one.
        """
        low, high = -np.inf, np.inf
        while low < high and stop not in self.levels:
            start = (stop - 1) // _LOOK_BACK * _LOOK_BACK
            block = self.bounds.block(start, stop)
            low, high = composed_clamp(*block, self.reset, low, high)
            stop = start
        return min(max(self.levels.get(stop, low), low), high)
