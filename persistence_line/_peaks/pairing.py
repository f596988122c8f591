"""Peaks as persistence pairs. Of two equal samples, the earlier counts as the higher."""

import math

import numpy as np
from numpy.typing import NDArray

from .._engine.compute import signal_pairs
from .._engine.output import Rows
from .._engine.reducer import no_samples, reduce
from .._engine.whole import SHORT, in_one_call
from .._input.options import Options
from .._input.signal import Signal, Source
from .on_disk import Backwards, Samples, StoredSamples


def peak_pairs(samples: Samples, edges: bool, options: Options) -> tuple[NDArray, bool]:
    """A pair for each peak, and whether they are backwards. `options` has no essential bars.

    A pair is (peak, saddle), or else (saddle, peak) in the signal read backwards. Its peak is the
    first sample of a flat top.
    """
    if edges or options.periodic:
        return _with_edges(_as_source(samples), options), False
    if len(samples) > SHORT and options.nan_policy != "split":
        return _inner_forwards(samples, options), False
    return _inner_backwards(samples, options), True


def forwards(pairs: NDArray, length: int) -> NDArray:
    """The (peak, saddle) of pairs that are backwards in a signal of this length."""
    return length - 1 - pairs[:, ::-1]


def _with_edges(source: Source, options: Options) -> NDArray:
    """The superlevel pairs, with the minimum of its piece as the saddle of an essential one."""
    options = options.but(essential=True)
    pairs = signal_pairs(source, options.but(superlevel=True))
    # Essential bars are last and in the order of their pieces, in both directions.
    minima = signal_pairs(source, options.but(min_persistence=math.inf))[:, 0]
    pairs[len(pairs) - len(minima) :, 1] = minima
    return pairs


def _inner_backwards(samples: Samples, options: Options) -> NDArray:
    """Each inner peak ends one finite sublevel bar. Reading backwards gives the rule for ties."""
    if isinstance(samples, StoredSamples):
        return signal_pairs(Backwards(samples), options)
    # The checks of `signal_pairs` would take a third of a short call.
    is_short = len(samples) <= SHORT
    if is_short and (found := in_one_call(samples[::-1], samples.dtype, options, False, True)):
        return found[1]
    return signal_pairs(Signal(samples).reversed(), options)


def _inner_forwards(samples: Samples, options: Options) -> NDArray:
    """The same peaks for a single piece, without the reversed copy, which takes a fifth of a call.

    The middle of a 1324 or 4231 is a pair of both the sublevel and the superlevel bars. The two
    differ only in how they close the residue, so that alone is read backwards.
    """
    superlevel = options.but(superlevel=True)
    rows = Rows(samples.dtype, superlevel, len(samples), values=False, indices=True)
    residue = reduce(_as_source(samples), rows, no_samples(samples.dtype, True, is_open=True))
    last_pairs = _inner_backwards(samples[residue.indices], options)
    first, rows_left = rows.count, len(last_pairs)
    rows.reserve(rows_left)
    rows.pairs[first : first + rows_left] = residue.indices[forwards(last_pairs, residue.depth)]
    return rows.pairs[: first + rows_left].astype(np.intp, copy=False)


def _as_source(samples: Samples) -> Source:
    return samples if isinstance(samples, StoredSamples) else Signal(samples)
