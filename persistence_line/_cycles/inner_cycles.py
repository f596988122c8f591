"""Most cycles of many samples, found by the paper's reducer, which is faster than a plain stack.

The reducer removes patterns in any order, whereas the four-point method goes from left to right.
That matters only for equal values. If of two equal extrema the later counts as the more extreme,
then every pattern is a cycle of the four-point method, and removing it changes no other cycle.
The cycles that this rule misses, as in 1 9 1 9, stay in the reducer's residue.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import OutputArrays, output_arrays
from .._engine.output import Rows
from .._engine.reducer import no_samples, reduce
from .._input.floats import float_samples
from .._input.options import Options
from .._input.signal import Signal
from .._jit.decorators import entry
from .._jit.pointers import address
from .four_point import Points

# From this many samples on, the reducer saves more time than it takes to start.
LONG = 1 << 14


class _RowsOfCycles(Rows):
    @property
    def output(self) -> OutputArrays:
        return output_arrays(self.bars, self.pairs, self.threshold, False, later_is_extreme=True)


class InnerCycles:
    """Finds cycles in up to `length` samples of `dtype` at a time.

    After `find`, `found` has an item for each piece that was reduced: its start and stop in
    `samples`, the low and the high end of each cycle, in turn, and its residue. The next call
    overwrites the ends, because a new buffer for each call can double the time.
    """

    def __init__(self, dtype: np.dtype, options: Options, length: int) -> None:
        # With a threshold, the reducer might drop points of the residue.
        self._rows = _RowsOfCycles(dtype, options.but(min_persistence=0), length, indices=True)

    def find(self, signal: Signal, origin: int) -> None:
        """Reduce samples whose indices start at `origin`, except short pieces between gaps."""
        self.samples, self.origin, self._rows.count = float_samples(signal), origin, 0
        is_split = self._rows.options.nan_policy == "split"
        self.found: list[tuple[int, int, Points, Points]] = []
        for start, stop in _long_pieces(self.samples) if is_split else [(0, len(signal))]:
            piece = Signal(self.samples[start:stop], None, signal.name, signal.origin + start)
            self.found.append((start, stop, *self._ends_and_residue(piece, origin + start)))

    def _ends_and_residue(self, piece: Signal, origin: int) -> tuple[Points, Points]:
        rows, first = self._rows, self._rows.count
        residue = reduce(piece, rows, no_samples(rows.dtype, True, is_open=True), origin)
        values, indices = (column[first : rows.count].ravel() for column in (rows.bars, rows.pairs))
        # To the reducer a flat stretch rises, so it names the last sample of a flat top. Most
        # unrounded signals have none, and finding that out is cheaper than visiting each top.
        x = piece.values
        if rows.options.nan_policy == "omit" or (x[1:] == x[:-1]).any():
            _move_to_first_sample(indices[1:], 2, x, origin)
            _move_to_first_sample(residue.indices, 1, x, origin)
        return (values, indices), (residue.keys, residue.indices)


def _long_pieces(samples: NDArray) -> list[list[int]]:
    """The start and stop of each piece between NaNs that has LONG samples or more."""
    gaps = np.concatenate([[-1], np.flatnonzero(np.isnan(samples)), [len(samples)]])
    before = np.flatnonzero(np.diff(gaps) > LONG)
    return np.column_stack([gaps[before] + 1, gaps[before + 1]]).tolist()


@entry
def _move_to_first_sample(indices: NDArray, step: int, samples: NDArray, origin: int) -> None:
    """Move every `step`-th index back to the start of its flat stretch, which may contain NaNs."""
    x, moved = address(samples), address(indices)
    for k in range(0, len(indices), step):
        i = moved[k] - origin
        level = x[i]
        while i > 0 and not (x[i - 1] < level or x[i - 1] > level):
            i -= 1
            if x[i] == level:
                moved[k] = origin + i
