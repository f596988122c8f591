"""Most cycles of many samples, found by the paper's reducer, which is faster than a plain stack.

The reducer removes patterns in any order, whereas the four-point method goes from left to right.
That matters only for equal values. If of two equal extrema the later counts as the more extreme,
then every pattern is a cycle of the four-point method, and removing it changes no other cycle.
The cycles that this rule misses, as in 1 9 1 9, stay in the reducer's residue.
"""

import numpy as np
from numpy.typing import NDArray

from .._engine.output import Rows
from .._engine.reducer import no_samples, reduce
from .._input.options import Options
from .._input.signal import Signal
from .._jit.decorators import entry
from .._jit.pointers import address
from .four_point import Points


class InnerCycles:
    """Finds cycles in up to `length` samples of `dtype` at a time."""

    def __init__(self, dtype: np.dtype, options: Options, length: int) -> None:
        # With a threshold, the reducer might drop points of the residue.
        options = options.but(min_persistence=0, later_is_extreme=True)
        self._rows = Rows(dtype, options, length, indices=True)

    def find(self, signal: Signal, origin: int) -> tuple[Points, Points]:
        """Return the low and the high end of each cycle, in turn, and then the residue.

        `signal` is contiguous, read-only and of `dtype`, and its indices start at `origin`. The
        next call overwrites the ends, because a new buffer for each call can double the time.
        """
        rows = self._rows
        rows.count = 0
        residue = reduce(signal, rows, no_samples(rows.dtype, True, is_open=True), origin)
        values, indices = rows.bars[: rows.count].reshape(-1), rows.pairs[: rows.count].reshape(-1)
        # To the reducer a flat stretch rises, so it names the last sample of a flat top. Most
        # unrounded signals have none, and finding that out is cheaper than visiting each top.
        x = signal.values
        if rows.options.nan_policy == "omit" or (x[1:] == x[:-1]).any():
            _move_to_first_sample(indices[1:], 2, x, origin)
            _move_to_first_sample(residue.indices, 1, x, origin)
        return (values, indices), (residue.keys, residue.indices)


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
