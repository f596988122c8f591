"""One checked signal to its bars or pairs.

A short signal takes one compiled call, and any other is reduced block by block. Both
use floats as keys, unless floats would round a sample or a difference. Such a signal is wide.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import BLOCK
from .._input.floats import with_nans
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, INT64, Signal, Source
from .._input.stored import StoredSignal
from .bars import by_persistence, persistence, values_at
from .output import Rows, kernel_threshold
from .reducer import add_samples, close, no_samples, samples_at_a_time
from .sorting import sorted_rows
from .top import LongestRows, above_the_rest, first_part
from .whole import SHORT, in_one_call

BarsAndPairs = tuple[NDArray, NDArray]


def signal_bars(source: Source, options: Options) -> NDArray:
    if found := _with_float_keys(source, options, values=True, indices=False):
        return found[0]
    for start in range(0, len(source), BLOCK):
        source.read(start, min(start + BLOCK, len(source))).require_floats()
    signal = source.read(0, len(source))
    return values_at(signal, _wide_pairs(signal, options), options.superlevel)


def signal_pairs(source: Source, options: Options) -> NDArray:
    found = _with_float_keys(source, options, values=False, indices=True)
    return (found[1] if found else _wide_pairs(source, options)).astype(np.intp, copy=False)


def signal_rows(source: Source, options: Options, *, values: bool, indices: bool) -> BarsAndPairs:
    """The bars and pairs of a source of floats. One that is not asked for may be empty."""
    found = _with_float_keys(source, options, values, indices)
    assert found is not None
    return found


def _with_float_keys(
    source: Source, options: Options, values: bool, indices: bool
) -> BarsAndPairs | None:
    """The bars and pairs, or None if the samples are too wide for floats."""
    length, dtype, sort, found = len(source), source.dtype, options.sort, None
    with_values, with_indices = values or sort, indices or sort
    if options.top is not None and (size := first_part(length, options.top)):
        first = source.read(0, size)
        line = options.but(periodic=False, essential=False, sort=False, top=None)
        if not (first_rows := _with_float_keys(first, line, values=True, indices=False)):
            return None
        options = above_the_rest(options, first_rows[0], options.top)
    if length <= SHORT:
        signal = source if isinstance(source, Signal) else source.read(0, length)
        if signal.values.dtype is dtype or not signal.is_wide():
            samples = signal.values if signal.mask is None else with_nans(signal, dtype)
            found = in_one_call(samples, dtype, options, with_values, with_indices)
    found = found or _by_blocks(source, fastest_keys(source), options, with_values, with_indices)
    if not (found and sort):
        return found
    bars, pairs = _in_order(found[0], found[1], length, options, indices)
    return bars.astype(dtype) if values and bars.dtype != dtype else bars, pairs


def fastest_keys(source: Source) -> np.dtype:
    """float32 holds small integers, and passes the sieve in two thirds of the time of float64."""
    is_small = isinstance(source, (Signal, StoredSignal)) and source.sample_type.itemsize <= 2
    return FLOAT32 if len(source) > SHORT and is_small else source.dtype


def _by_blocks(
    source: Source, key_type: np.dtype, options: Options, values: bool, indices: bool
) -> BarsAndPairs | None:
    """The unsorted bars and pairs, or None if the keys are floats and a sample is too wide."""
    length = len(source)
    if options.top is not None:
        rows: Rows = LongestRows(key_type, options, length, options.top)
    elif key_type is FLOAT32 and not indices:  # The bars widen as each block's are copied out.
        rows = Rows(key_type, options, length, bar_type=source.dtype)
    else:
        rows = Rows(key_type, options, length, values=values, indices=indices)
    residue = no_samples(key_type, indices, is_open=options.periodic)
    size = samples_at_a_time(source, rows)
    for start in range(0, length, size):
        signal = source.read(start, min(start + size, length))
        if key_type is not INT64 and signal.is_wide():
            return None
        residue = add_samples(signal, start, rows, residue)
        del signal  # It may be a copy, whose memory the next read can then reuse.
    close(residue, rows, length)
    return rows.take()


def _in_order(
    bars: NDArray, pairs: NDArray, length: int, options: Options, indices: bool
) -> BarsAndPairs:
    bars, pairs = sorted_rows(bars, pairs, length, indices=indices)
    if options.top is None:
        return bars, pairs
    return bars[: options.top].copy(), pairs[: options.top].copy()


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


def _wide_pairs(source: Source, options: Options) -> NDArray:
    """The pairs of samples that floats cannot stand for: 64-bit integers are their own keys."""
    length = len(source)
    if source.read(0, 1).sample_type.kind in "iu":
        found = _by_blocks(source, INT64, options, options.sort, True)
        assert found is not None
        return (_in_order(*found, length, options, True) if options.sort else found)[1]
    signal = source.read(0, length)
    unfiltered = options.but(min_persistence=0, sort=False, top=None)
    pairs = signal_pairs(machine_keys(signal)[0], unfiltered)
    essential = pairs[:, 1] == length
    lengths = persistence(signal.values[np.where(essential[:, None], pairs[:, :1], pairs)])
    threshold = options.min_persistence
    if lengths.dtype.kind == "f" and not isinstance(threshold, (int, np.floating)):
        threshold = kernel_threshold(threshold, FLOAT64)
    kept = essential | (lengths > threshold)
    pairs, lengths, essential = pairs[kept], lengths[kept], essential[kept]
    if options.sort:
        return pairs[by_persistence(lengths, pairs[:, 0], essential)[: options.top]]
    return pairs
