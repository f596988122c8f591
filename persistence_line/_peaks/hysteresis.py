"""The scan that finds peaks in one pass: it waits in turn for a large rise and a large fall."""

import math
from typing import NamedTuple

import numpy as np
from numba import float64
from numpy.typing import NDArray

from .._engine import buffers
from .._jit.decorators import entry


class Scan(NamedTuple):
    """The state of the scan between two chunks.

    While it waits for a rise, `middle` is -1 and `extreme` is the lowest sample since the last
    peak. While it waits for a fall, `extreme` is the highest sample since the rise, and `middle`
    is the index of that top, or of its middle if it is flat.

    `flat` counts the samples of the top, and is 0 once a lower sample has followed. `last` is the
    index of the latest of them. The middle moves on with every second one, and must step over the
    omitted gaps. Those still ahead of it are the first `gap_count` rows (start, stop) of `gaps`.
    A later state may share that array, but writes only beyond these rows.
    """

    extreme: float = math.inf
    middle: int = -1
    flat: int = 0
    last: int = -1
    gap_count: int = 0
    gaps: NDArray[np.int64] = np.empty((0, 2), np.int64)

    def after(
        self, samples: NDArray, origin: int, threshold: float, joins_gaps: bool
    ) -> tuple["Scan", NDArray[np.int64], NDArray[np.float64]]:
        """The next state, and the indices and heights of the peaks that `samples` confirm.

        `samples` are floats, with NaN for a missing one, and the first has the index `origin`.
        """
        room = len(samples) // 2 + 1  # Every new peak or gap but the first takes two samples.
        indices, heights = buffers.allocate(room, np.int64), buffers.allocate(room, np.float64)
        gaps = self.gaps
        if joins_gaps and len(gaps) < self.gap_count + room:
            (gaps,) = buffers.grown((gaps,), self.gap_count, self.gap_count + room)
        found, extreme, middle, flat, last, passed, gap_count = _scan(
            samples, origin, threshold, joins_gaps, *self[:-1], gaps, indices, heights
        )
        state = Scan(extreme, middle, flat, last, gap_count - passed, gaps[passed:])
        # Copying a few rows costs less than this chunk did, and frees the rest of the array.
        if state.gap_count <= room:
            state = state.copy()
        return state, buffers.trimmed(indices, found), buffers.trimmed(heights, found)

    def copy(self) -> "Scan":
        return Scan(*self[:-1], self.gaps[: self.gap_count].copy())


@entry
def _scan(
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
        value, index = float64(samples[offset]), origin + offset
        if math.isnan(value):
            if not joins_gaps:
                extreme, middle, flat = math.inf, -1, 0
        elif value - extreme > (threshold if middle < 0 else 0.0):
            extreme, middle, flat, last, passed = value, index, 1, index, gap_count
        elif middle < 0:
            extreme = min(extreme, value)
        elif value < extreme:
            flat, passed = 0, gap_count
            if extreme - value > threshold:
                indices[found], heights[found] = middle, extreme
                found += 1
                extreme, middle = value, -1
        elif flat:
            if last + 1 < index:
                gaps[gap_count, 0], gaps[gap_count, 1] = last + 1, index
                gap_count += 1
            flat, last = flat + 1, index
            middle += flat % 2
            if passed < gap_count and middle == gaps[passed, 0]:
                middle = gaps[passed, 1]
                passed += 1
    return found, extreme, middle, flat, last, passed, gap_count
