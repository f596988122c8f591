"""The two functions f <= g that a user passes, checked."""

from numpy.typing import ArrayLike, NDArray

from .._input.containers import as_two_signals
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, NONE_MISSING, Signal, with_nans


class Bounds:
    """The lower bound f and the upper bound g.

    The sweep compares f and g anyway. Only if it finds f > g does `check` look for the place.
    """

    def __init__(self, f: Signal, g: Signal, options: Options) -> None:
        self.f = f
        self.g = g
        self.options = options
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
        if in_f.size and in_g.size:
            return in_f | in_g
        return in_f if in_f.size else in_g  # An empty array says that none is missing.

    def check(self) -> None:
        """Raise at the first sample that is out of order, or missing where none may be."""
        for start, stop in self.f.small_parts():
            f, g, _ = self.block(start, stop)
            faults = f > g
            missing = self._missing(start, stop)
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
