"""Peaks as persistence pairs."""

import math

from numpy.typing import NDArray

from .._engine.compute import SHORT, in_one_call, signal_pairs
from .._input.options import Options
from .._input.signal import Signal
from .on_disk import Backwards, Samples, StoredSamples


def inner_pairs(samples: Samples, options: Options) -> NDArray:
    """The finite sublevel pairs of a line read backwards: each inner peak ends one.

    Reading backwards makes the earlier of two equal samples the higher, as it is among superlevel
    bars. `options` must leave the essential bars out.
    """
    if isinstance(samples, StoredSamples):
        return signal_pairs(Backwards(samples), options)
    if len(samples) <= SHORT:  # the checks of `signal_pairs` would take a third of such a call
        keys = samples[::-1].copy()
        keys.setflags(False)  # type: ignore[call-arg]
        if (found := in_one_call(keys, options, False, True)) is not None:
            return found[1]
    return signal_pairs(Signal(samples).reversed(), options)


def all_pairs(samples: Samples, options: Options) -> NDArray:
    """The superlevel pairs, with the minimum of its piece as the saddle of an essential one."""
    source = samples if isinstance(samples, StoredSamples) else Signal(samples)
    options = options.but(essential=True)
    pairs = signal_pairs(source, options.but(superlevel=True))
    # Essential bars are last and in the order of their pieces, in both directions.
    minima = signal_pairs(source, options.but(min_persistence=math.inf))[:, 0]
    pairs[len(pairs) - len(minima) :, 1] = minima
    return pairs
