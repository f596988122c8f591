"""The pairs and the widths of peaks. `samples` are floats, with NaN for a missing one."""

import math

import numpy as np
from numpy.typing import NDArray

from .._engine import buffers
from .._engine.compute import SHORT, in_one_call, signal_pairs
from .._input.options import Options
from .._input.signal import FLOAT64, Signal
from .crossings import measure_widths
from .table import Table


def inner_pairs(samples: NDArray, options: Options) -> NDArray:
    """The finite sublevel pairs of a line read backwards: each inner peak ends one.

    That way the earlier of two equal samples is the higher, as among superlevel bars. `options`
    must leave the essential bars out.
    """
    if len(samples) <= SHORT:  # as `signal_pairs` would, whose checks are a third of such a call
        keys = samples[::-1].copy()
        keys.setflags(False)  # type: ignore[call-arg]
        if (found := in_one_call(keys, options, False, True)) is not None:
            return found[1]
    return signal_pairs(Signal(samples).reversed(), options)


def all_pairs(samples: NDArray, options: Options) -> NDArray:
    """The superlevel pairs, with the minimum of its piece as the saddle of an essential one."""
    signal, options = Signal(samples), options.but(essential=True)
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
    widths, levels = buffers.allocate(count, FLOAT64), buffers.allocate(count, FLOAT64)
    result = widths, levels, buffers.allocate(count, FLOAT64), buffers.allocate(count, FLOAT64)
    walks = buffers.allocate((count, 3), np.intp)
    measure_widths(
        samples, indices, saddles, rel_height, options.periodic, joins_gaps, walks, result
    )
    return result
