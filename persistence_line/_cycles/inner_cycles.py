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
from .four_point import Points


def inner_cycles(
    signal: Signal, missing: NDArray, origin: int, workers: int
) -> tuple[Points, Points]:
    """Return the two ends of each cycle that was found, one after the other, and the residue.

    Samples that are flagged as `missing` are skipped. Indices start at `origin`.
    """
    # The threshold stays 0, since with another one the reducer may skip points of the residue.
    options = Options(nan_policy="omit", workers=workers).but(later_is_extreme=True)
    rows = Rows(signal.dtype, options, len(signal), indices=True)
    # The rule for equal extrema needs neighbours that differ.
    distinct = Signal(signal.values, _missing_or_repeated(signal.values, missing))
    residue = reduce(distinct, rows, no_samples(signal.dtype, True, is_open=True), origin)
    ends = rows.bars[: rows.count].reshape(-1), rows.pairs[: rows.count].reshape(-1)
    return ends, (residue.keys, residue.indices)


def _missing_or_repeated(values: NDArray, missing: NDArray) -> NDArray:
    """Flag each sample that is missing, or that equals the last one which is not."""
    if missing.size:
        flags, present = missing.copy(), ~missing
        flags[present] = _repeated(values[present])
        return flags
    return _repeated(values)


def _repeated(values: NDArray) -> NDArray:
    flags = np.zeros(len(values), bool)
    np.equal(values[1:], values[:-1], out=flags[1:])
    return flags
