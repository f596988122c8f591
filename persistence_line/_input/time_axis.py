"""The `time` argument: a number, date or time span for each sample.

A *position* counts samples, and may lie between two. A *place* is the value of the axis at a
position; the axis is straight between samples. A *length* is how far apart two places are, and
has no sign. Lengths are computed as floats, which count ticks if the axis has dates or time spans.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .limits import as_number, round_down
from .signal import FLOAT64, require_length
from .times import as_seconds, as_times, in_zone, ticks_per_second, unit_of_ticks


class TimeAxis:
    """The checked `time` of a signal with `count` samples.

    `values` are its numbers, dates or time spans. Dates are in UTC if they have a `zone`.
    `has_ticks` is true for dates and time spans. Integers and ticks are subtracted before they
    become floats, so that a late start costs no precision.
    """

    def __init__(self, time: Any, count: int, periodic: bool = False) -> None:
        if periodic:
            raise ValueError("time cannot be combined with periodic=True")
        self.values, self.zone = as_times(time)
        require_length("time", len(self.values), count)
        self.has_ticks = self.values.dtype.kind in "mM"
        self.ticks_per_second = ticks_per_second(self.values) if self.has_ticks else 1
        self._numbers = self.values.view(np.int64) if self.has_ticks else self.values
        self.falls = count > 1 and self._falls_throughout()

    def places(self, positions: NDArray) -> Any:
        """The numbers, dates or time spans at `positions`. NaN gives NaN or NaT."""
        before, beyond = self._split(positions)
        places = self.values[before] + self.in_units(-beyond if self.falls else beyond)
        return places if self.zone is None else in_zone(places, self.zone)

    def lengths(self, left: NDArray, right: NDArray) -> NDArray:
        """The float lengths from the positions `left` to the later ones `right`. NaN gives NaN."""
        (first, beyond_first), (last, beyond_last) = self._split(left), self._split(right)
        lengths = self._between(first, last).astype(FLOAT64) + (beyond_last - beyond_first)
        return np.rint(lengths) if self.has_ticks else lengths

    def in_units(self, lengths: NDArray) -> NDArray:
        """Float lengths as users get them: time spans if the axis has ticks. NaN gives NaT."""
        if not self.has_ticks:
            return lengths
        return np.rint(lengths).astype(f"timedelta64[{unit_of_ticks(self.values)}]")

    def as_length(self, name: str, value: Any, expected: str = "a real number") -> Any:
        """The option `name`, in the units of the axis, as an unrounded number like `lengths`."""
        if self.has_ticks:
            return as_seconds(name, value) * self.ticks_per_second
        return as_number(name, value, f"{expected}, since time holds numbers")

    def elapsed(self) -> NDArray:
        """How far each sample is from the first, as floats; in seconds if the axis has ticks."""
        return self._between(slice(1), slice(None)) / np.float64(self.ticks_per_second)

    def as_elapsed(self, name: str, places: Any) -> NDArray:
        """The argument `name`, which holds places, as `elapsed` gives those of the samples."""
        values, zone = as_times(places, name)
        if not (len(values) and len(self.values)):
            return np.zeros(len(values))
        kind = self.values.dtype.kind if self.has_ticks else "iuf"
        if values.dtype.kind not in kind or (zone is None) != (self.zone is None):
            raise TypeError(
                f"{name} must hold {_describe(self.values, self.zone)}, as time does; "
                f"got {_describe(values, zone)}"
            )
        if values.dtype.kind == "f" or self.values.dtype.kind == "f":
            offsets = np.subtract(values, self.values[0], dtype=FLOAT64)
        else:  # Python's integers neither round nor wrap around.
            ticks = ticks_per_second(values) if self.has_ticks else 1
            numbers = (values.view(np.int64) if self.has_ticks else values).astype(object)
            offsets = numbers * self.ticks_per_second - int(self._numbers[0]) * ticks
            offsets = (offsets / (ticks * self.ticks_per_second)).astype(FLOAT64)
        return -offsets if self.falls else offsets

    @cached_property
    def allowance(self) -> float:
        """By how much a length may miss a limit, because the floats of the axis are rounded.

        On `np.arange(n) / 10`, some samples that are three apart fall just short of 0.3.
        """
        if self.values.dtype.kind != "f" or len(self.values) < 2:
            return 0.0
        largest = np.abs(self.values[[0, -1]]).max()
        # Lengths are float64, even if the axis is more precise.
        last_place = max(float(np.spacing(largest)), math.ulp(largest))
        steps = self._between(slice(None, -1), slice(1, None))
        if 4 * last_place <= steps.min() / 4:  # This spares most axes the median.
            return 4 * last_place
        return min(4 * last_place, float(np.median(steps[steps > 0])) / 4)

    def first_beyond(self, indices: NDArray, length: Any) -> NDArray:
        """For each of the rising `indices`, the row of the first that is `length` or more later.

        Where there is none, it is `len(indices)`. `length` is positive.
        """
        offsets = self._between(indices[:1], indices)
        if offsets.dtype == FLOAT64:
            limits = offsets + (round_down(length) - self.allowance)
            # However small the length is, samples at one time are nearer than that.
            is_tiny = limits <= offsets
            with np.errstate(under="ignore"):
                limits[is_tiny] = np.nextafter(offsets[is_tiny], math.inf)
            return np.searchsorted(offsets, limits)
        steps = np.uint64(math.ceil(min(length, 2**64 - 1)))
        # These rows are within `length` of the first, so no row is that far before them.
        near_the_first = int(np.searchsorted(offsets, steps))
        return near_the_first + np.searchsorted(offsets[near_the_first:] - steps, offsets)

    def _between(self, earlier: NDArray | slice, later: NDArray | slice) -> NDArray:
        """The lengths between samples: as float64, or else exactly as uint64."""
        low, high = (later, earlier) if self.falls else (earlier, later)
        dtype = FLOAT64 if self._numbers.dtype.kind == "f" else np.uint64
        return np.subtract(self._numbers[high], self._numbers[low], dtype=dtype, casting="unsafe")

    def _split(self, positions: NDArray) -> tuple[NDArray, NDArray]:
        """The sample at or before each position, and the float length from there to it."""
        before = np.nan_to_num(positions).astype(np.intp)
        after = np.minimum(before + 1, len(self.values) - 1)
        return before, (positions - before) * self._between(before, after).astype(FLOAT64)

    def _falls_throughout(self) -> bool:
        """Raise unless the axis runs one way, and return which way that is."""
        earlier, later = self._numbers[:-1], self._numbers[1:]
        rises, falls = later > earlier, later < earlier
        if rises.any() and falls.any():
            index = int(max(rises.argmax(), falls.argmax())) + 1
            raise ValueError(
                "time must be in rising or in falling order; "
                f"it turns back to {self.values[index]} at index {index}"
            )
        if self._numbers[0] == self._numbers[-1]:
            raise ValueError(f"time must rise or fall; it is {self.values[0]} throughout")
        return bool(falls.any())


def _describe(values: NDArray, zone: Any) -> str:
    dates = "dates without a time zone" if zone is None else "dates with a time zone"
    return {"M": dates, "m": "time spans"}.get(values.dtype.kind, "numbers")
