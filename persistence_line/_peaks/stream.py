"""The peaks of a live signal.

`_Scan` finds them in one pass: it waits in turn for a large rise and for a large fall. With a
`distance`, they then join `_WaitingPeaks` until no later peak can change their fate.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from operator import attrgetter
from typing import Final, NamedTuple

import numpy as np
from numba import float64
from numpy.typing import ArrayLike, NDArray

from .._engine import buffers
from .._input.chunks import BaseStream
from .._input.options import Bool, Float, NanPolicy, Options, as_flag, as_number, round_down
from .._input.signal import FLOAT64, Signal, checked_samples
from .._jit.decorators import entry
from .arguments import as_distance

_Found = tuple[NDArray[np.int64], NDArray[np.floating]]

# Waiting peaks are Python objects. With those of more samples than this, the garbage collector
# would more than double the time.
_SAMPLES_AT_A_TIME = 4096

# (place, index, height). Distances are measured between places. A peak's place is its index, except
# under "split": there each missing sample adds a whole distance, so no two pieces are near.
# It is a plain tuple, which is made much faster than a named one.
_LivePeak = tuple[int, int, float]
_PLACE: Final = 0
_HEIGHT: Final = 2

_NO_TOP = -1  # This stands in place of an index while the scan waits for a rise.
_BEYOND_ALL_INDICES = 2**63


class _Kept(NamedTuple):
    """`waiting` is None without `distance`. With it, `splits` counts missing samples that split."""

    dtype: np.dtype
    scan: _Scan
    waiting: _WaitingPeaks | None
    splits: int


class PeakStream(BaseStream[_Kept]):
    """The peaks of a signal that arrives in chunks, each as soon as it is certain.

    A peak is reported by the first `update` in which the signal has fallen from it by more than
    `min_persistence`, and no later sample can displace it under `distance`. Peaks come in index
    order and are never taken back. Together with `pending`, they are those of `find_peaks` with
    the same options, however the signal is cut.

    Parameters
    ----------
    min_persistence, valleys, nan_policy
        As in `find_peaks`.
    distance : float, optional
        The least number of samples between peaks, as in `find_peaks`. A peak then waits until
        the signal has gone this far beyond it, and longer while a higher one nearby is undecided.

    See Also
    --------
    find_peaks : The same peaks of a whole record, with their prominences.
    Guide : docs/peaks.md#live-peaks

    Notes
    -----
    The state is a few numbers, and the peaks that wait. Under ``"omit"`` it also holds the gaps
    within a flat top, since they decide which sample is its middle.

    Heights are float32 until the first chunk that needs float64, and float64 from then on.

    Threads may share a stream: one call waits for the other. A stream can be pickled to pass it
    between processes that run the same version of this package. That is not a storage format.

    Examples
    --------
    >>> import persistence_line as pl
    >>> stream = pl.PeakStream(2)
    >>> stream.update([0, 5, 4])
    (array([], dtype=int64), array([], dtype=float64))
    >>> stream.update([2, 3, 1])
    (array([1]), array([5.]))
    """

    def __init__(
        self,
        min_persistence: Float,
        *,
        distance: Float | None = None,
        valleys: Bool = False,
        nan_policy: NanPolicy = "raise",
    ) -> None:
        options = Options(min_persistence=min_persistence, nan_policy=nan_policy)
        self._threshold = round_down(options.min_persistence)
        self._valleys = as_flag("valleys", valleys)
        self._nan_policy: NanPolicy = nan_policy
        waiting = None
        if distance is not None:
            samples = as_distance(as_number("distance", distance, "a number of samples"), None)
            waiting = _WaitingPeaks.start(math.ceil(min(samples, _BEYOND_ALL_INDICES)))
        super().__init__(
            _Kept(FLOAT64, _Scan(), waiting, splits=0),
            min_persistence=options.min_persistence,
            distance=distance,
            valleys=self._valleys,
            nan_policy=nan_policy,
        )

    def update(self, chunk: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.floating]]:
        """Append samples or a single number, and return the peaks that they make certain.

        A call that raises, for the reasons of `diagram` or through an interrupt, leaves the
        stream as it was.

        Returns
        -------
        indices : ndarray of int64
            Counted from the start of the stream; for a flat top, its middle sample.
        heights : ndarray
            The samples there.
        """
        return self._update(chunk)

    def pending(self) -> tuple[NDArray[np.int64], NDArray[np.floating]]:
        """The indices and heights of the peaks still to report if the signal ended here.

        There are none without `distance`. The stream does not change, and can go on.

        Examples
        --------
        >>> import persistence_line as pl
        >>> stream = pl.PeakStream(2, distance=4)
        >>> stream.update([0, 5, 0, 6, 0, 0, 0, 4, 0])
        (array([3]), array([6.]))
        >>> stream.pending()
        (array([7]), array([4.]))
        """
        with self._lock:
            dtype, _, waiting, _ = self._state.kept
            peaks = [] if waiting is None else waiting.chain(waiting.size - 1)
        return self._result(*_as_columns(peaks), dtype)

    def _advance(self, kept: _Kept, signal: Signal) -> tuple[_Found, _Kept]:
        if kept.waiting is None or len(signal) <= _SAMPLES_AT_A_TIME:
            return self._advance_at_once(kept, signal)
        parts = []
        for start in range(0, len(signal), _SAMPLES_AT_A_TIME):
            found, kept = self._advance_at_once(
                kept, signal.read(start, start + _SAMPLES_AT_A_TIME)
            )
            parts.append(found)
        indices, heights = map(np.concatenate, zip(*parts, strict=True))
        return (indices, heights), kept

    def _advance_at_once(self, kept: _Kept, signal: Signal) -> tuple[_Found, _Kept]:
        samples = checked_samples(signal, self._nan_policy, self._valleys)
        is_first = signal.origin == 0
        needs_float64 = len(samples) and signal.dtype == FLOAT64
        dtype = signal.dtype if is_first or needs_float64 else kept.dtype
        scan, indices, heights = kept.scan.after(
            samples, signal.origin, self._threshold, joins_gaps=self._nan_policy == "omit"
        )
        seen = signal.origin + len(samples)
        waiting = kept.waiting
        splits = kept.splits

        if waiting is not None:
            # Under "split" a missing sample adds a whole distance to the places after it.
            missing = np.flatnonzero(np.isnan(samples) & (self._nan_policy == "split"))
            splits_before = splits + np.searchsorted(missing, indices - signal.origin)
            new = zip(splits_before.tolist(), indices.tolist(), heights.tolist(), strict=True)
            distance = waiting.distance
            splits += len(missing)
            waiting = waiting.with_peaks((i + n * distance, i, height) for n, i, height in new)
            candidate = None if scan.middle == _NO_TOP else scan.middle + splits * distance
            waiting, certain = waiting.without_certain(
                unseen=seen + splits * distance,
                candidate=candidate,
                candidate_height=scan.extreme,
                candidate_may_move=scan.flat > 0,
            )
            indices, heights = _as_columns(certain)
        return self._result(indices, heights, dtype), _Kept(dtype, scan, waiting, splits)

    def _result(self, indices: NDArray, heights: NDArray, dtype: np.dtype) -> _Found:
        return indices, (-heights if self._valleys else heights).astype(dtype, copy=False)

    def _copy(self, kept: _Kept) -> _Kept:
        return kept._replace(scan=kept.scan.copy(), waiting=kept.waiting and kept.waiting.copy())


def _as_columns(peaks: list[_LivePeak]) -> tuple[NDArray, NDArray]:
    indices = np.array([index for _, index, _ in peaks], np.int64)
    return indices, np.array([height for _, _, height in peaks], FLOAT64)


class _Scan(NamedTuple):
    """The state of the scan between two chunks.

    While it waits for a rise, `middle` is _NO_TOP and `extreme` is the lowest sample since the last
    peak. While it waits for a fall, `extreme` is the highest sample since the rise, and `middle`
    is the index of that top, or of its middle if it is flat.

    `flat` counts the samples of the top, and is 0 once a lower sample has followed. `last` is the
    index of the latest of them. The middle moves on with every second one, and must step over the
    omitted gaps. Those still ahead of it are the first `gap_count` rows (start, stop) of `gaps`.
    A later state may share that array, but writes only beyond these rows.
    """

    extreme: float = math.inf
    middle: int = _NO_TOP
    flat: int = 0
    last: int = -1
    gap_count: int = 0
    gaps: NDArray[np.int64] = np.empty((0, 2), np.int64)

    def after(
        self, samples: NDArray, origin: int, threshold: float, joins_gaps: bool
    ) -> tuple[_Scan, NDArray[np.int64], NDArray[np.float64]]:
        """The next state, and the indices and heights of the peaks that `samples` confirm.

        `samples` are floats, with NaN for a missing one, and the first has the index `origin`.
        """
        room = len(samples) // 2 + 1  # Every new peak or gap but the first takes two samples.
        indices = buffers.allocate(room, np.int64)
        heights = buffers.allocate(room, np.float64)
        gaps = self.gaps
        if joins_gaps and len(gaps) < self.gap_count + room:
            (gaps,) = buffers.grown((gaps,), self.gap_count, self.gap_count + room)
        found, extreme, middle, flat, last, passed, gap_count = _scan_samples(
            samples, origin, threshold, joins_gaps, *self[:-1], gaps, indices, heights
        )
        state = _Scan(extreme, middle, flat, last, gap_count - passed, gaps[passed:])
        # Copying a few rows costs less than this chunk did, and frees the rest of the array.
        if state.gap_count <= room:
            state = state.copy()
        return state, buffers.trimmed(indices, found), buffers.trimmed(heights, found)

    def copy(self) -> _Scan:
        return _Scan(*self[:-1], self.gaps[: self.gap_count].copy())


@entry
def _scan_samples(
    samples: NDArray,
    origin: int,
    threshold: float,
    joins_gaps: bool,
    extreme: float,
    middle: int,
    flat: int,
    last: int,
    gap_count: int,
    gaps: NDArray,
    indices: NDArray,
    heights: NDArray,
) -> tuple[int, float, int, int, int, int, int]:
    """Write out the peaks that `samples` confirm. Return their number and the new state.

    The first `passed` rows of `gaps` are no longer needed.
    """
    found = passed = 0
    for offset in range(len(samples)):
        value = float64(samples[offset])
        index = origin + offset
        if math.isnan(value):
            if not joins_gaps:
                extreme = math.inf
                middle = _NO_TOP
                flat = 0
        elif value - extreme > (threshold if middle == _NO_TOP else 0.0):  # A new top starts.
            extreme = value
            middle = index
            flat = 1
            last = index
            passed = gap_count
        elif middle == _NO_TOP:
            extreme = min(extreme, value)
        elif value < extreme:
            flat = 0
            passed = gap_count
            if extreme - value > threshold:
                indices[found] = middle
                heights[found] = extreme
                found += 1
                extreme, middle = value, _NO_TOP
        elif flat:  # The flat top goes on.
            if last + 1 < index:
                gaps[gap_count, 0], gaps[gap_count, 1] = last + 1, index
                gap_count += 1
            flat += 1
            last = index
            middle += flat % 2
            if passed < gap_count and middle == gaps[passed, 0]:
                middle = gaps[passed, 1]
                passed += 1
    return found, extreme, middle, flat, last, passed, gap_count


class _WaitingPeaks(NamedTuple):
    """The `distance` filter for live peaks. Two peaks are near if they are less than that apart.

    - A peak that is near the latest waiting one, and no higher, is dropped at once. That waiting
      peak either stays, or gives way to a later, higher one that is near them both.
    - Any other peak waits. If it stays in the end, it removes all the waiting peaks near it, and
      the latest of the rest stays too. Call that one its predecessor.

    So the peaks that stay are a chain of predecessors. Only the end of the chain depends on the
    future, and a peak is certain once the chains from all the possible ends pass through it. With
    a distance of 3, and each peak higher than the one before:

        place          0  2  4  6
        predecessor    -  -  0  2     If 6 stays, so does 2. But a higher peak at 8 would remove 6.
                                      Then 4 and 0 would stay instead, so no peak is certain yet.

    If the signal gets to 9 without such a peak, every chain ends at 6. Then 2 and 6 are certain.

    The first `size` rows of `links` are the last peak that was reported, then those that wait. A
    later state may share that list, but writes only beyond these rows.
    """

    distance: int
    links: list[_Link]
    size: int

    @classmethod
    def start(cls, distance: int, reported: _LivePeak | None = None) -> _WaitingPeaks:
        """No peak waits. Until one is reported, row 0 holds a dummy that is near to no peak."""
        reported = reported or (-distance, -1, 0.0)
        return cls(distance, [_Link(reported[_PLACE], reported, predecessor=0, first=0)], size=1)

    def with_peaks(self, peaks: Iterable[_LivePeak]) -> _WaitingPeaks:
        links = self.links
        del links[self.size :]  # These are left from an update that failed.
        for peak in peaks:
            place = peak[_PLACE]
            latest = links[-1]
            if place - latest.place >= self.distance or peak[_HEIGHT] > latest.peak[_HEIGHT]:
                row = self._predecessor(place, len(links))
                links.append(_Link(place, peak, row, links[row].first or len(links)))
        return self._replace(size=len(links))

    def without_certain(
        self, unseen: int, candidate: int | None, candidate_height: float, candidate_may_move: bool
    ) -> tuple[_WaitingPeaks, list[_LivePeak]]:
        """The next state, and the peaks that are now certain to stay.

        A peak of any height may yet come at the place `unseen` or later. Before that there
        can be only one, at the place `candidate`, or further on if that is a growing flat top.
        """
        extra, later = self._possible_ends(unseen, candidate, candidate_height, candidate_may_move)
        # Chains that start apart never meet. Finding that out takes no walk along them.
        first = self.links[extra[0] if extra else later[0]].first
        if not first or any(self.links[row].first != first for row in later):
            return self, []
        meeting = self._meeting_row(deque([*extra, *later]))
        certain = self.chain(meeting)
        beyond = certain[-1][_PLACE] + self.distance
        rest = [link.peak for link in self.links[meeting : self.size] if link.place >= beyond]
        return _WaitingPeaks.start(self.distance, certain[-1]).with_peaks(rest), certain

    def _possible_ends(
        self, unseen: int, candidate: int | None, candidate_height: float, candidate_may_move: bool
    ) -> tuple[list[int], range]:
        """The rows at which the chain may end in the future.

        They are the candidate's predecessor, if there is a candidate that is high enough to wait,
        and the rows that a later peak could leave as the end.
        """
        earliest = self._predecessor(unseen, self.size)
        if candidate is None or candidate_height <= self.links[self.size - 1].peak[_HEIGHT]:
            return [], range(earliest, self.size)
        before_candidate = self._predecessor(candidate, self.size)
        if candidate_may_move:
            earliest = before_candidate
        return [before_candidate], range(earliest, self.size)

    def _meeting_row(self, ends: deque[int]) -> int:
        """The last row that is on the chains from all these rising `ends`."""
        # Step back along the chain that is furthest ahead, until all have met. The rows stay in
        # order, since no predecessor lies beyond the earliest end.
        while ends[0] != ends[-1]:
            row = self.links[ends.pop()].predecessor
            if row != ends[0]:
                ends.appendleft(row)
        return ends[0]

    def chain(self, row: int) -> list[_LivePeak]:
        """The waiting peaks that stay if the one in `row` does, up to that one."""
        peaks = []
        while row:
            peaks.append(self.links[row].peak)
            row = self.links[row].predecessor
        return peaks[::-1]

    def copy(self) -> _WaitingPeaks:
        return self._replace(links=self.links[: self.size])

    def _predecessor(self, place: int, size: int) -> int:
        """The last of `size` rows that is not near `place`, or else row 0."""
        latest = place - self.distance
        return bisect_right(self.links, latest, lo=1, hi=size, key=attrgetter("place")) - 1


class _Link(NamedTuple):
    """A waiting peak, with the rows of its predecessor and of the first peak of its chain.

    Row 0 stands for none.
    """

    place: int
    peak: _LivePeak
    predecessor: int
    first: int
