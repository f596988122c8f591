"""The pairs and the widths of peaks. `samples` are floats, with NaN for a missing one."""

import math

import numpy as np
from numpy.typing import NDArray

from .._input.options import Options
from .._input.signal import Signal
from .._kernels.peaks import Table
from .._kernels.reducer import NOTHING, rows_of
from .._kernels.widths import measure_widths
from .compute import SHORT, signal_pairs
from .output import kernel_threshold


def inner_pairs(samples: NDArray, options: Options) -> NDArray:
    """The finite sublevel pairs of a line read backwards: each inner peak ends one.

    That way the earlier of two equal samples is the higher, as among superlevel bars.
    """
    if len(samples) <= SHORT:  # as `signal_pairs` would, whose checks are a third of such a call
        keys = samples[::-1].copy()
        keys.setflags(False)  # type: ignore[call-arg]
        threshold = kernel_threshold(options.min_persistence, keys.dtype)
        _, pairs, is_clean = rows_of(keys, False, False, threshold, NOTHING, False, True)
        if is_clean:
            return pairs
    return signal_pairs(Signal(samples).reversed(), options.but(essential=False))


def all_pairs(samples: NDArray, options: Options) -> NDArray:
    """The superlevel pairs, with the minimum of its piece as the saddle of an essential one."""
    signal = Signal(samples)
    pairs = signal_pairs(signal, options.but(superlevel=True))
    # Essential bars are last and in the order of their pieces, in both directions.
    minima = signal_pairs(signal, options.but(min_persistence=math.inf))[:, 0]
    pairs[len(pairs) - len(minima) :, 1] = minima
    return pairs


def widths_at(
    samples: NDArray, indices: NDArray, saddles: NDArray, rel_height: float, options: Options
) -> Table:
    """The columns of `Widths`, in float64, for peaks in index order."""
    count, joins_gaps = len(indices), options.nan_policy == "omit"
    result = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    walks = np.empty((count, 3), np.intp)
    measure_widths(
        samples, indices, saddles, rel_height, options.periodic, joins_gaps, walks, result
    )
    return result
