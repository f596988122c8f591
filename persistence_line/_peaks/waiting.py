"""The `distance` filter for live peaks, which wait until no later peak can change their fate.

Two peaks are near if they are less than `distance` apart. Peaks arrive from left to right:

- A peak that is near the latest waiting one, and no higher, is dropped at once. That waiting
  peak either stays, or gives way to a later, higher one that is near them both.
- Any other peak waits. If it stays in the end, it removes all the waiting peaks near it, and the
  latest of the rest stays too. Call that one its predecessor.

So the peaks that stay are a chain of predecessors. Only the end of the chain depends on the
future, and a peak is certain once the chains from all the possible ends pass through it.

With a distance of 3, and each peak higher than the one before:

    place          0  2  4  6
    predecessor    -  -  0  2     If 6 stays, so does 2. But a higher peak at 8 would remove 6.
                                  Then 4 and 0 would stay instead, so no peak is certain yet.

If the signal gets to 9 without such a peak, every chain ends at 6. Then 2 and 6 are certain.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from operator import itemgetter
from typing import NamedTuple

# (place, index, height). Distances are measured between places. A peak's place is its index, except
# under "split": there each missing sample adds a whole distance, so no two pieces are near.
LivePeak = tuple[int, int, float]


class _Link(NamedTuple):
    """A waiting peak, with the rows of its predecessor and of the first peak of its chain.

    Row 0 stands for none.
    """

    place: int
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
        """No peak waits. Until one is reported, row 0 holds a dummy that is near to no peak."""
        reported = reported or (-distance, -1, 0.0)
        return cls(distance, [_Link(reported[0], reported, 0, 0)], 1)

    def with_peaks(self, peaks: Iterable[LivePeak]) -> "Waiting":
        links = self.links
        del links[self.size :]  # These are left from an update that failed.
        for peak in peaks:
            place, latest = peak[0], links[-1]
            if place - latest.place >= self.distance or peak[2] > latest.peak[2]:
                row = self._predecessor(place, len(links))
                links.append(_Link(place, peak, row, links[row].first or len(links)))
        return self._replace(size=len(links))

    def without_certain(
        self, unseen: int, candidate: int | None, candidate_height: float, candidate_may_move: bool
    ) -> tuple["Waiting", list[LivePeak]]:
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
        beyond = certain[-1][0] + self.distance
        rest = [link.peak for link in self.links[meeting : self.size] if link.place >= beyond]
        return Waiting.start(self.distance, certain[-1]).with_peaks(rest), certain

    def _possible_ends(
        self, unseen: int, candidate: int | None, candidate_height: float, candidate_may_move: bool
    ) -> tuple[list[int], range]:
        """The rows at which the chain may end in the future.

        They are the candidate's predecessor, if there is a candidate that is high enough to wait,
        and the rows that a later peak could leave as the end.
        """
        earliest = self._predecessor(unseen, self.size)
        if candidate is None or candidate_height <= self.links[self.size - 1].peak[2]:
            return [], range(earliest, self.size)
        before_candidate = self._predecessor(candidate, self.size)
        return [before_candidate], range(
            before_candidate if candidate_may_move else earliest, self.size
        )

    def _meeting_row(self, ends: deque[int]) -> int:
        """The last row that is on the chains from all these rising `ends`."""
        # Step back along the chain that is furthest ahead, until all have met. The rows stay in
        # order, since no predecessor lies beyond the earliest end.
        while ends[0] != ends[-1]:
            row = self.links[ends.pop()].predecessor
            if row != ends[0]:
                ends.appendleft(row)
        return ends[0]

    def chain(self, row: int) -> list[LivePeak]:
        """The waiting peaks that stay if the one in `row` does, up to that one."""
        peaks = []
        while row:
            peaks.append(self.links[row].peak)
            row = self.links[row].predecessor
        return peaks[::-1]

    def copy(self) -> "Waiting":
        return self._replace(links=self.links[: self.size])

    def _predecessor(self, place: int, size: int) -> int:
        """The last of `size` rows that is not near `place`, or else row 0."""
        return bisect_right(self.links, place - self.distance, 1, size, key=itemgetter(0)) - 1
