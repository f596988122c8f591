"""One checked signal to its pairs or bars, by the route that keeps its values exact."""

import numpy as np
from numpy.typing import NDArray

from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Signal
from .reducer import Reducer, kernel_threshold
from .rows import by_persistence, persistence, values_at


def machine_keys(signal: Signal) -> tuple[Signal, np.dtype]:
    """A signal in the same order as this one, and a dtype of the kernels that holds it.

    It is the signal itself unless no such dtype exists; then it is the ranks of its samples.
    """
    if not signal.is_wide():
        return signal, signal.dtype
    if signal.values.dtype.kind in "iu":
        return signal, INT64
    ranks = np.unique(signal.values, return_inverse=True)[1].astype(FLOAT64)
    ranks[signal.values != signal.values] = np.nan
    return Signal(ranks, signal.mask, signal.name), FLOAT64


def signal_pairs(signal: Signal, options: Options) -> NDArray:
    keyed, dtype = machine_keys(signal)
    ranked = keyed is not signal
    reducer = Reducer(
        dtype, options.but(min_persistence=0) if ranked else options, False, True, len(signal)
    )
    reducer.consume_signal(keyed, close=True)
    pairs = reducer.take()[1]
    if ranked or options.sort:
        essential = pairs[:, 1] == len(signal)
        ends = signal.values[np.where(essential[:, None], pairs[:, :1], pairs)]
        lengths = persistence(ends if ranked or dtype is INT64 else ends.astype(dtype))
        if ranked:
            threshold = options.min_persistence
            if lengths.dtype.kind == "f" and not isinstance(threshold, (int, np.floating)):
                threshold = kernel_threshold(threshold, FLOAT64)
            kept = essential | (lengths > threshold)
            pairs, lengths, essential = pairs[kept], lengths[kept], essential[kept]
        if options.sort:
            pairs = pairs[by_persistence(lengths, pairs[:, 0], essential)]
    return pairs.astype(np.intp, copy=False)


def signal_bars(signal: Signal, options: Options) -> NDArray:
    if options.dimension == 1:
        return _loop(signal, options)
    if options.sort or signal.is_wide():
        signal.require_floats()
        return values_at(signal, signal_pairs(signal, options), options.superlevel)
    reducer = Reducer(signal.dtype, options, True, False, len(signal.values))
    reducer.consume_signal(signal, True)
    return reducer.take()[0]


def _loop(signal: Signal, options: Options) -> NDArray:
    """Dimension 1: a whole circle closes at its highest sample, which its residue holds."""
    signal.require_floats()
    no_bars = options.but(min_persistence=np.inf)
    reducer = Reducer(signal.dtype, no_bars, True, False, len(signal))
    reducer.consume_signal(signal, close=False)
    return loop_of_residue(reducer.stack_keys[: reducer.depth], reducer.floor > 0, options)


def loop_of_residue(keys: NDArray, is_cut: bool, options: Options) -> NDArray:
    if is_cut or not (options.periodic and options.essential and keys.size):
        return np.empty((0, 2), keys.dtype)
    loop = np.array([[keys.max(), np.inf]], keys.dtype)
    return -loop if options.superlevel else loop
