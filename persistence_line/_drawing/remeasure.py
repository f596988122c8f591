"""Finding out how a `Measures` was made, by measuring its peaks again.

A `Measures` does not say whether its positions are indices or times, whether its peaks are dips,
what became of gaps, or whether its areas end at the baseline. There are few choices, so each is
tried. If none gives the same numbers, a drawing would not show what was measured.
"""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.signal import FLOAT64
from .._input.time_axis import TimeAxis
from .._peaks.measure_kernels import GIVEN, measure
from .._peaks.measures import _SAMPLES_PER_CALL, Measures, _checked_baseline, _read_only
from .areas import Areas
from .timeline import Timeline


def as_areas(measures: Measures, samples: NDArray, timeline: Timeline, baseline: Any) -> Areas:
    """Check that the peaks were measured on these samples, and from this baseline."""
    values, level = _checked_baseline(baseline, samples, False)
    levels = None if math.isnan(level) else values if len(values) else np.full(len(samples), level)
    _check_bounds(measures, samples)
    fits, has_positions = [], False
    with np.errstate(all="ignore"):  # Samples may be infinite.
        for trial in _trials(measures, samples, timeline, levels):
            if trial.has_positions():
                has_positions = True
                if trial.has_widths() and (areas := trial.areas()):
                    fits.append(areas)
    if fits:
        places = [fit.places(timeline) for fit in fits]
        if not np.allclose(places, places[0], rtol=1e-12, atol=0):
            raise ValueError(
                "the positions in peaks fit x both as indices and on the axis of this plot. "
                "Measure without time=, and plot with time=range(len(x))"
            )
        return fits[0]
    if has_positions:
        raise ValueError(
            "the areas and widths in peaks are not those of x from this baseline. Pass the same "
            "baseline=, x and time= as to measure_peaks()"
        )
    raise ValueError(
        "the positions in peaks are not those of peaks of x, either as indices or on the axis of "
        "this plot. Pass the same x and time= as to measure_peaks()"
    )


def _check_bounds(measures: Measures, samples: NDArray) -> None:
    if {np.shape(field) for field in measures} != {(np.size(measures.starts),)}:
        raise ValueError("the fields of peaks must be one-dimensional, and equally long")
    bounds = starts, stops = np.array([measures.starts, measures.stops])
    if bounds.dtype.kind not in "iu":
        raise TypeError("the starts and stops of peaks must be integers")
    is_inside = (starts >= 0) & (starts <= stops) & (stops < len(samples))
    if not is_inside.all() or np.isnan(samples[bounds]).any():
        raise ValueError(
            "peaks do not belong to x: it has no samples at some of their starts and stops"
        )


def _trials(
    measures: Measures, samples: NDArray, timeline: Timeline, baseline: NDArray | None
) -> Iterator["_Trial"]:
    indices, is_missing = np.arange(len(samples)), np.isnan(samples)
    # Peaks are measured on all the samples under "split", and on those present under "omit".
    selections = [indices, indices[~is_missing]] if is_missing.any() else [indices]
    widths = np.asarray(measures.fwhm)
    widths = widths / np.timedelta64(1, "s") if widths.dtype.kind == "m" else widths
    for axis in filter(None, [timeline.axis, TimeAxis(indices, len(samples))]):
        try:
            positions = axis.as_elapsed("peaks.positions", measures.positions)
        except TypeError:  # One of the two holds dates or time spans, and the other does not.
            continue
        given = measures._replace(positions=positions, fwhm=widths)
        order = np.argsort(positions, kind="stable")
        given = Measures._make(np.asarray(field)[order] for field in given)
        for kept, sign in product(selections, (1, -1)):
            yield _Trial(given, samples, baseline, axis, kept, sign)


class _Trial:
    """The `given` peaks, measured again on the samples at the indices `kept`, times `sign`.

    The given positions and widths are in the units of `axis.elapsed()`.
    """

    def __init__(
        self,
        given: Measures,
        samples: NDArray,
        baseline: NDArray | None,
        axis: TimeAxis,
        kept: NDArray,
        sign: int,
    ) -> None:
        self.given, self.kept, self.sign = given, kept, sign
        self.all_times, self.all_baseline = axis.elapsed(), baseline
        self.samples, self.times = sign * samples[kept], self.all_times[kept]
        self.baseline = np.empty(0) if baseline is None else sign * baseline[kept]
        self.starts, self.stops = kept.searchsorted(given.starts), kept.searchsorted(given.stops)
        self.slack = _rounding_of(axis) + 1e-12 * self.times.max(initial=0)
        self.tops, self.shares_time = self._tops()
        self.found = self._measured()

    def has_positions(self) -> bool:
        is_same = abs(self.found.positions - self.given.positions) <= self.slack
        return bool((is_same | self.shares_time).all())

    def has_widths(self) -> bool:
        """Any sample on a slope is its own position, so there only the width tells it apart."""
        is_same = np.isclose(self.found.fwhm, self.given.fwhm, 0, self.slack, equal_nan=True)
        # A width depends on which sample of a flat top was given, and that is not known.
        repeats = np.pad(self.samples[1:] == self.samples[:-1], 1)
        is_flat = repeats[self.tops] | repeats[self.tops + 1]
        return bool((is_same | is_flat | self.shares_time).all())

    def areas(self) -> Areas | None:
        """What to draw, if the areas are the given ones: whole, or else up to the crossings."""
        found, given = self.found.areas, self.given.areas
        largest = np.max(abs(self.samples), where=np.isfinite(self.samples), initial=0)
        slack = 1e-12 * largest * (self.times[self.stops] - self.times[self.starts]).max(initial=0)
        end_at_crossings = not np.isclose(found, given, 1e-9, slack, equal_nan=True).all()
        if end_at_crossings:
            if not len(self.baseline):
                return None
            cut = found - self._past_crossing(self.starts, 1) - self._past_crossing(self.stops, -1)
            # Beside a sample of -inf, the whole area says nothing about that up to the crossing.
            outer = np.minimum(self.samples[self.starts], self.samples[self.stops])
            is_unknown = np.isneginf(outer) & np.isfinite(given)
            if not (np.isclose(cut, given, 1e-9, slack, equal_nan=True) | is_unknown).all():
                return None
        peaks = self.given.positions, self.kept[self.tops], self.given.starts, self.given.stops
        return Areas(self.all_times, self.all_baseline, self.sign, end_at_crossings, *peaks)

    def _tops(self) -> tuple[NDArray, NDArray]:
        """The highest sample at each position, or else beside it; and whether several are at it."""
        first = self.times.searchsorted(self.given.positions - self.slack, "left")
        last = self.times.searchsorted(self.given.positions + self.slack, "right") - 1
        shares_time = (first < last) & (first <= self.stops) & (self.starts <= last)
        # Given bounds may leave out the middle of a flat top.
        low, high = np.sort([first, last], axis=0).clip(self.starts, self.stops)
        tops = low + (high - low) * (self.samples[low] < self.samples[high])
        for row in np.flatnonzero(high - low > 1):
            tops[row] = low[row] + self.samples[low[row] : high[row] + 1].argmax()
        return tops, shares_time

    def _measured(self) -> Measures:
        positions, areas, fwhm = np.empty((3, len(self.tops)), FLOAT64)
        found = Measures(positions, self.starts.copy(), self.stops.copy(), areas, fwhm)
        level = 0.0 if len(self.baseline) else math.nan
        signal = _read_only(self.samples), self.times, _read_only(self.baseline), level
        calls = np.cumsum(self.stops - self.starts) // _SAMPLES_PER_CALL
        for first, stop in pairwise([0, *np.flatnonzero(np.diff(calls)) + 1, len(calls)]):
            columns = tuple(column[first:stop] for column in found)
            measure(*signal, GIVEN, self.tops[first:stop], np.empty(0, np.intp), columns)
        return found

    def _past_crossing(self, ends: NDArray, step: int) -> NDArray:
        """The negative area of the triangle between each end and a crossing in the step inwards."""
        inside = (ends + step).clip(self.starts, self.stops)
        outer, inner = (self.samples[at] - self.baseline[at] for at in (ends, inside))
        duration = abs(self.times[ends] - self.times[inside])
        return np.where((outer < 0) & (inner > 0), outer / 2 * duration / (1 - inner / outer), 0)


def _rounding_of(axis: TimeAxis) -> float:
    """By how much `measure_peaks` may have rounded a position or a width on this axis."""
    if axis.has_ticks:
        return 1 / axis.ticks_per_second
    return 2 * math.ulp(abs(axis.values.astype(FLOAT64)).max(initial=0))
