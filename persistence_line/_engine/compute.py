"""From a checked signal to its bars or pairs.

A short signal takes one compiled call. Any other is reduced block by block. The keys are floats,
unless float64 would round a sample or a difference.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import output_arrays
from .._core.reducer import (
    BLOCK,
    END_ROW,
    EXTRA_ROWS,
    ROW_NUMBERS,
    batch_scratch_size,
    reduce_batch,
    reduce_short_signal,
    short_scratch_size,
)
from .._core.sieve import FOUND_NAN, THINNED_FROM
from .._input.options import Options
from .._input.signal import FLOAT32, FLOAT64, INT64, Signal, Source, with_nans
from .._input.stored import StoredSignal
from . import buffers
from .buffers import NO_PAIRS, NO_ROWS
from .reducer import (
    ExceedsFloat64,
    Rows,
    essential_mode,
    finite_threshold,
    kernel_threshold,
    reduce_and_close,
)
from .sorting import by_persistence, persistence, sorted_rows
from .top import LongestRows, first_part_length, with_top_threshold

BarsAndPairs = tuple[NDArray, NDArray]

NO_THRESHOLDS = np.empty(0)  # All stretches then have the threshold of the options.

SHORT_LENGTH = 1 << 15  # Up to this many samples take one compiled call.
_VERY_SHORT_LENGTH = 512  # Up to this many are always copied to float64.


def signal_bars(source: Source, options: Options) -> NDArray:
    found = _with_float_keys(source, options, values=True, indices=False)
    bars, _ = found or _exact_rows(source, options)
    return bars


def signal_pairs(source: Source, options: Options) -> NDArray:
    found = _with_float_keys(source, options, values=False, indices=True)
    pairs = found[1] if found else _exact_pairs(source, options)
    return pairs.astype(np.intp, copy=False)


def signal_rows(source: Source, options: Options, *, values: bool, indices: bool) -> BarsAndPairs:
    """The bars and the pairs. One that is not asked for may be empty."""
    return _with_float_keys(source, options, values, indices) or _exact_rows(source, options)


def _with_float_keys(
    source: Source, options: Options, values: bool, indices: bool
) -> BarsAndPairs | None:
    """The bars and pairs, or None if the samples exceed float64."""
    length = len(source)
    dtype = source.dtype
    with_values = values or options.sort
    with_indices = indices or options.sort
    if options.top is not None and (size := first_part_length(length, options.top)):
        line = options.but(periodic=False, essential=False, sort=False, top=None)
        first_rows = _with_float_keys(source.read(0, size), line, values=True, indices=False)
        if not first_rows:
            return None
        first_bars, _ = first_rows
        options = with_top_threshold(options, first_bars, options.top)

    found = None
    if length <= SHORT_LENGTH:
        signal = source if isinstance(source, Signal) else source.read(0, length)
        if signal.values.dtype is dtype or not signal.exceeds_float64():
            samples = signal.values if signal.mask is None else with_nans(signal, dtype)
            found = short_signal_rows(samples, dtype, options, with_values, with_indices)
    if not found:
        found = _by_blocks(source, _fastest_keys(source), options, with_values, with_indices)
    if not found:
        return None

    bars, pairs = found
    if options.sort:
        bars, pairs = _sorted_and_cut_to_top(bars, pairs, length, options, indices)
    if values and bars.dtype != dtype:
        bars = bars.astype(dtype)
    return bars, pairs


def _fastest_keys(source: Source) -> np.dtype:
    """Small integers become float32, which passes the sieve in two thirds of the time."""
    is_small = isinstance(source, (Signal, StoredSignal)) and source.sample_type.itemsize <= 2
    return FLOAT32 if len(source) > SHORT_LENGTH and is_small else source.dtype


def _exact_rows(source: Source, options: Options) -> BarsAndPairs:
    """The bars and pairs of samples that float64 can hold, although not their differences."""
    for start in range(0, len(source), BLOCK):
        source.read(start, min(start + BLOCK, len(source))).require_floats()
    signal = source.read(0, len(source))
    pairs = _exact_pairs(signal, options)
    bars = signal.values.take(pairs, mode="clip").astype(signal.dtype, copy=False)
    bars[pairs[:, 1] == len(signal), 1] = -np.inf if options.superlevel else np.inf
    return bars, pairs


def _by_blocks(
    source: Source, key_type: np.dtype, options: Options, values: bool, indices: bool
) -> BarsAndPairs | None:
    """The unsorted bars and pairs, or None if the keys are floats and a sample exceeds them."""
    length = len(source)
    if options.top is not None:
        rows: Rows = LongestRows(key_type, options, length, options.top)
    elif key_type is FLOAT32 and not indices:  # The copy of each block's rows converts them.
        rows = Rows(key_type, options, length, bar_type=source.dtype)
    else:
        rows = Rows(key_type, options, length, values=values, indices=indices)
    try:
        reduce_and_close(source, rows, raise_if_rounded=key_type is not INT64)
    except ExceedsFloat64:
        return None
    return rows.take()


def _sorted_and_cut_to_top(
    bars: NDArray, pairs: NDArray, length: int, options: Options, indices: bool
) -> BarsAndPairs:
    bars, pairs = sorted_rows(bars, pairs, length, indices=indices)
    if options.top is None:
        return bars, pairs
    return bars[: options.top].copy(), pairs[: options.top].copy()


def _exact_pairs(source: Source, options: Options) -> NDArray:
    """The pairs of samples that exceed float64. Their keys are 64-bit integers, or else ranks."""
    length = len(source)
    if source.read(0, 1).sample_type.kind in "iu":
        found = _by_blocks(source, INT64, options, values=options.sort, indices=True)
        assert found is not None
        bars, pairs = found
        if options.sort:
            _, pairs = _sorted_and_cut_to_top(bars, pairs, length, options, indices=True)
        return pairs

    signal = source.read(0, length)
    unfiltered = options.but(min_persistence=0, sort=False, top=None)
    ranks, _ = keys_for_kernels(signal)
    pairs = signal_pairs(ranks, unfiltered)
    essential = pairs[:, 1] == length
    ends = np.where(essential[:, None], pairs[:, :1], pairs)  # An essential bar has only its birth.
    lengths = persistence(signal.values[ends])
    threshold = options.min_persistence
    if lengths.dtype.kind == "f" and not isinstance(threshold, (int, np.floating)):
        threshold = kernel_threshold(threshold, FLOAT64)
    kept = essential | (lengths > threshold)
    pairs = pairs[kept]
    lengths = lengths[kept]
    essential = essential[kept]
    if options.sort:
        return pairs[by_persistence(lengths, pairs[:, 0], essential)[: options.top]]
    return pairs


def keys_for_kernels(signal: Signal) -> tuple[Signal, np.dtype]:
    """A signal in the same order as this one, and a dtype of the kernels that holds it.

    It is the signal itself unless no such dtype exists; then it is the ranks of its samples.
    """
    if not signal.exceeds_float64():
        return signal, signal.dtype
    if signal.values.dtype.kind in "iu":
        return signal, INT64
    ranks = np.unique(signal.values, return_inverse=True)[1].astype(FLOAT64)
    ranks[signal.values != signal.values] = np.nan
    return Signal(ranks, signal.mask, signal.name), FLOAT64


def short_signal_rows(
    samples: NDArray, dtype: np.dtype, options: Options, values: bool, indices: bool
) -> tuple[NDArray, NDArray] | None:
    """The unsorted bars and pairs of samples that `dtype` can hold, with NaN for a missing one.

    It is None if one is missing under the policy "raise".
    """
    length = len(samples)
    if length <= _VERY_SHORT_LENGTH:  # A copy is quicker than a check, and one kernel serves.
        keys = samples.astype(FLOAT64)
        keys.setflags(write=False)
    else:
        keys = Signal(samples).keys(0, length, dtype)
    # n samples have up to n // 2 + 1 bars.
    bars, pairs = allocate_rows(length // 2 + 1, keys.dtype, values, indices)
    if options.min_persistence and length >= THINNED_FROM:  # Only the larger kernel can thin.
        count = _as_a_batch_of_one(keys, missing=None, options=options, bars=bars, pairs=pairs)
    else:
        memory = buffers.allocate(short_scratch_size(length, indices), INT64)
        threshold = finite_threshold(options, dtype)
        mode = essential_mode(options)
        count = reduce_short_signal(
            keys, options.periodic or None, options.superlevel, threshold, mode, memory, bars, pairs
        )
    if count == FOUND_NAN and options.nan_policy != "raise":
        count = _as_a_batch_of_one(keys, np.isnan(keys), options, bars, pairs)
    if count == FOUND_NAN:
        return None
    bars = bars[:count].astype(dtype) if values else NO_ROWS[dtype]
    return bars, pairs[:count].copy() if indices else pairs


def allocate_rows(
    rows: int, dtype: np.dtype, values: bool, indices: bool
) -> tuple[NDArray, NDArray]:
    shape = rows + EXTRA_ROWS, 2
    bars = buffers.allocate(shape, dtype) if values else NO_ROWS[dtype]
    return bars, buffers.allocate(shape, INT64) if indices else NO_PAIRS


def _as_a_batch_of_one(
    keys: NDArray, missing: NDArray | None, options: Options, bars: NDArray, pairs: NDArray
) -> int:
    """Write the rows, and return their count or FOUND_NAN."""
    whole = np.array([[0, len(keys)]], INT64)
    row_numbers = fill_rows(keys, missing, whole, len(keys), options, bars, pairs)
    return FOUND_NAN if row_numbers is None else row_numbers.item(0, END_ROW)


def fill_rows(
    keys: NDArray,
    missing: NDArray | None,
    stretches: NDArray,
    longest: int,
    options: Options,
    bars: NDArray,
    pairs: NDArray,
    thresholds: NDArray = NO_THRESHOLDS,
) -> NDArray | None:
    """Call `reduce_batch`. Returns its row numbers, or None at a NaN that is not flagged."""
    row_numbers = buffers.allocate((len(stretches), ROW_NUMBERS), INT64)
    memory = buffers.allocate(batch_scratch_size(longest, has_indices=len(pairs) > 0), INT64)
    output = output_arrays(bars, pairs, finite_threshold(options, keys.dtype), options.superlevel)
    split = options.nan_policy == "split"
    periodic = options.periodic or None
    essential = essential_mode(options)
    is_complete = reduce_batch(
        keys,
        missing,
        split,
        periodic,
        essential,
        stretches,
        thresholds,
        memory,
        output,
        row_numbers,
    )
    return row_numbers if is_complete else None
