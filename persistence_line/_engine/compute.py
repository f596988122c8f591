"""One checked signal to its bars or pairs. There are two routes to the reducer:

one compiled call for a signal that is short and clean, and blocks for any other.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.reducer import BLOCK, EXTRA_ROWS, reduce_whole
from .._core.sieve import FOUND_NAN
from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Signal, Source
from .output import NO_PAIRS, NO_ROWS, Rows, finite_threshold, kernel_threshold
from .reducer import essential_bars, reduce_and_close
from .rows import by_persistence, persistence, values_at
from .sorting import LongestRows, sorted_rows

SHORT = 1 << 15  # samples


def signal_bars(source: Source, options: Options) -> NDArray:
    try:
        return signal_rows(source, options, values=True, indices=False)[0]
    except _TooWide:
        pass
    for start in range(0, len(source), BLOCK):
        source.read(start, min(start + BLOCK, len(source))).require_floats()
    signal = source.read(0, len(source))
    return values_at(signal, _wide_pairs(signal, options), options.superlevel)


def signal_pairs(source: Source, options: Options) -> NDArray:
    try:
        pairs = signal_rows(source, options, values=False, indices=True)[1]
    except _TooWide:
        pairs = None
    return (_wide_pairs(source, options) if pairs is None else pairs).astype(np.intp, copy=False)


def signal_rows(
    source: Source, options: Options, *, values: bool, indices: bool
) -> tuple[NDArray, NDArray]:
    """`(bars, pairs)`, of which one may be empty unless asked for, with floats as keys."""
    length, dtype, sort, found = len(source), source.dtype, options.sort, None
    with_values, with_indices = values or sort, indices or sort
    if length <= SHORT:
        signal = source if isinstance(source, Signal) else source.read(0, length)
        needs_converting = signal.values.dtype is not dtype
        if needs_converting and signal.is_wide():
            raise _TooWide
        if signal.mask is None:
            found = in_one_call(signal.keys(0, length, dtype), options, with_values, with_indices)
    if found is None:
        found = _by_blocks(_Narrow(source), dtype, options, with_values, with_indices)
    return _in_order(found[0], found[1], length, options, indices) if sort else found


def in_one_call(
    keys: NDArray, options: Options, values: bool, indices: bool
) -> tuple[NDArray, NDArray] | None:
    """The unsorted rows of read-only contiguous floats, or None if one is NaN."""
    shape, dtype = (len(keys) // 2 + EXTRA_ROWS, 2), keys.dtype
    bars = np.empty(shape, dtype) if values else NO_ROWS[dtype]
    pairs = np.empty(shape, INT64) if indices else NO_PAIRS
    threshold, essential = finite_threshold(options, dtype), essential_bars(options)
    count = reduce_whole(
        keys, options.periodic, options.superlevel, threshold, essential, bars, pairs
    )
    if count == FOUND_NAN:
        return None
    return bars[:count].copy() if values else bars, pairs[:count].copy() if indices else pairs


def _by_blocks(
    source: Source, dtype: np.dtype, options: Options, values: bool, indices: bool
) -> tuple[NDArray, NDArray]:
    if options.top is None:
        rows = Rows(dtype, options, len(source), values=values, indices=indices)
    else:
        rows = LongestRows(dtype, options, len(source))
    reduce_and_close(source, rows)
    return rows.take()


def _in_order(
    bars: NDArray, pairs: NDArray, length: int, options: Options, indices: bool
) -> tuple[NDArray, NDArray]:
    bars, pairs = sorted_rows(bars, pairs, length, indices=indices)
    if options.top is None:
        return bars, pairs
    return bars[: options.top].copy(), pairs[: options.top].copy()


class _TooWide(Exception):
    """float64 might round a sample, or the difference of two."""


class _Narrow:
    """A source that is taken to fit floats until a block does not."""

    def __init__(self, source: Source) -> None:
        self.source, self.dtype = source, source.dtype

    def __len__(self) -> int:
        return len(self.source)

    def read(self, start: int, stop: int) -> Signal:
        block = self.source.read(start, stop)
        if block.is_wide():
            raise _TooWide
        return block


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
    if source.read(0, 1).values.dtype.kind in "iu":
        bars, pairs = _by_blocks(source, INT64, options, values=options.sort, indices=True)
        return _in_order(bars, pairs, length, options, indices=True)[1] if options.sort else pairs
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
