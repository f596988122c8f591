"""The `distance` filter for live peaks, which wait until no later peak can change their fate.

Two peaks are near if they are less than `distance` apart. Peaks arrive from left to right:

- A peak that is near the latest waiting one, and no higher, is dropped at once. That waiting
  peak either stays, or gives way to a later, higher one that is near them both.
- Any other peak waits. If it stays in the end, it removes all the waiting peaks near it, and the
  latest of the rest stays too. Call that one its predecessor.

So the peaks that stay are a chain of predecessors. Only the end of the chain depends on the
future, and a peak is certain once the chains from all the possible ends pass through it.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from operator import itemgetter
from typing import NamedTuple

# (position, index, height). A position is an index, but for gaps that no distance reaches over.
LivePeak = tuple[int, int, float]


class _Link(NamedTuple):
    """A waiting peak, with the rows of its predecessor and of the first peak of its chain."""

    position: int
    peak: LivePeak
    predecessor: int
    first: int


class Waiting(NamedTuple):
    """The first `size` rows of `links`: the last peak that was reported, then those that wait.

    A later state may share that list, but writes only beyond these rows.
    """

    distance: int
    links: list[_Link]
    size: int

    @classmethod
    def start(cls, distance: int, reported: LivePeak | None = None) -> "Waiting":
        """No peak waits. Before the first report, a dummy that is near to none takes row 0."""
        reported = reported or (-distance, -1, 0.0)
        return cls(distance, [_Link(reported[0], reported, 0, 0)], 1)

    def with_peaks(self, peaks: Iterable[LivePeak]) -> "Waiting":
        links = self.links
        del links[self.size :]  # these are left from an update that failed
        for peak in peaks:
            position, latest = peak[0], links[-1]
            if position - latest.position >= self.distance or peak[2] > latest.peak[2]:
                row = self._predecessor(position, len(links))
                links.append(_Link(position, peak, row, links[row].first or len(links)))
        return self._replace(size=len(links))

    def without_certain(
        self, unseen: int, top: int | None, top_height: float, top_may_move: bool
    ) -> tuple["Waiting", list[LivePeak]]:
        """The next state, and the peaks that are now certain to stay.

        A peak of any height may yet come at the position `unseen` or later. Before that there
        can be only one, at the position `top`, or further on if that is a growing flat top.
        """
        earliest = self._predecessor(unseen, self.size)
        extra = []
        if top is not None and top_height > self.links[self.size - 1].peak[2]:
            extra = [self._predecessor(top, self.size)]
            earliest = extra[0] if top_may_move else earliest
        first = self.links[extra[0] if extra else earliest].first
        later = range(earliest, self.size)
        if not first or any(self.links[row].first != first for row in later):
            return self, []

        # Step back along the chain that is furthest ahead, until all have met. The rows stay in
        # order, since no predecessor lies beyond the earliest end.
        ends = deque([*extra, *later])
        while ends[0] != ends[-1]:
            row = self.links[ends.pop()].predecessor
            if row != ends[0]:
                ends.appendleft(row)
        certain = self.chain(ends[0])
        beyond = certain[-1][0] + self.distance
        rest = [link.peak for link in self.links[ends[0] : self.size] if link.position >= beyond]
        return Waiting.start(self.distance, certain[-1]).with_peaks(rest), certain

    def chain(self, row: int) -> list[LivePeak]:
        """The waiting peaks that stay if the one in `row` does, up to that one."""
        peaks = []
        while row:
            peaks.append(self.links[row].peak)
            row = self.links[row].predecessor
        return peaks[::-1]

    def copy(self) -> "Waiting":
        return self._replace(links=self.links[: self.size])

    def _predecessor(self, position: int, size: int) -> int:
        """The last of `size` rows that is not near `position`, or else row 0."""
        return bisect_right(self.links, position - self.distance, 1, size, key=itemgetter(0)) - 1
