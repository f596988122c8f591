"""Whole signals in one compiled call: one that is short, or many that lie end to end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.bundles import output_arrays, scratch_items
from .._core.entries import batch_scratch_size, for_a_batch, for_a_short_signal
from .._core.reducer import EXTRA_ROWS
from .._core.sieve import FOUND_NAN, WORK
from .._core.thinning import THINNED_FROM
from .._input.options import Options
from .._input.signal import FLOAT64, INT64, Signal
from . import buffers
from .output import NO_PAIRS, NO_ROWS, finite_threshold
from .reducer import essential_bars
from .sorting import sorted_rows

SHORT = 1 << 15  # samples
_VERY_SHORT = 512


def in_one_call(
    samples: NDArray, dtype: np.dtype, options: Options, values: bool, indices: bool
) -> tuple[NDArray, NDArray] | None:
    """The unsorted bars and pairs of samples that `dtype` can hold, with NaN for a missing one.

    It is None if one is missing under the policy "raise".
    """
    length = len(samples)
    if length <= _VERY_SHORT:  # Copying is faster than checking, and float32 then compiles nothing.
        keys = samples.astype(FLOAT64)
        keys.setflags(False)  # type: ignore[call-arg]
    else:
        keys = Signal(samples).keys(0, length, dtype)
    # n samples have up to n // 2 + 1 bars.
    bars, pairs = _room_for(length // 2 + 1, keys.dtype, values, indices)
    if options.min_persistence and length >= THINNED_FROM:  # Only the larger kernel can thin.
        count = _as_a_batch_of_one(keys, None, options, bars, pairs)
    else:
        count = for_a_short_signal(
            keys,
            options.periodic or None,
            options.superlevel,
            finite_threshold(options, dtype),
            essential_bars(options),
            buffers.allocate(scratch_items(1 + length + WORK, indices), INT64),
            bars,
            pairs,
        )
    if count == FOUND_NAN and options.nan_policy != "raise":
        count = _as_a_batch_of_one(keys, np.isnan(keys), options, bars, pairs)
    if count == FOUND_NAN:
        return None
    bars = bars[:count].astype(dtype) if values else NO_ROWS[dtype]
    return bars, pairs[:count].copy() if indices else pairs


def _as_a_batch_of_one(
    keys: NDArray, missing: NDArray | None, options: Options, bars: NDArray, pairs: NDArray
) -> int:
    """Write the rows, and return their count or FOUND_NAN."""
    whole = np.array([[0, len(keys)]], INT64)
    row_numbers = _fill_rows(keys, missing, whole, len(keys), options, bars, pairs)
    return FOUND_NAN if row_numbers is None else row_numbers.item(2)


class Diagrams(NamedTuple):
    """For each signal, `row_numbers` has its first row, its first essential row and its end."""

    bars: NDArray
    row_numbers: NDArray


def diagrams_of(samples: Signal, stretches: NDArray, options: Options) -> Diagrams | None:
    """The diagram of `samples[start:stop]` for each row of `stretches`.

    It is None if a sample is missing that may not be.
    """
    length, policy = len(samples), options.nan_policy
    if policy == "raise" and samples.mask is not None and samples.mask.any():
        return None
    missing = None if policy == "raise" else samples.gaps(policy)
    longest = int(np.max(stretches[:, 1] - stretches[:, 0]))
    keys = samples.keys(0, length, samples.dtype)
    bars, pairs = _room_for(length // 2 + len(stretches), keys.dtype, True, options.sort)
    row_numbers = _fill_rows(keys, missing, stretches, longest, options, bars, pairs)
    if row_numbers is None:
        return None
    ends = row_numbers[:, 2]
    bars, pairs = bars[: ends[-1]], pairs[: ends[-1]]
    if options.sort:
        bars, _ = sorted_rows(bars, pairs, length, indices=False, ends=ends.copy())
    return Diagrams(bars, row_numbers)


def _fill_rows(
    keys: NDArray,
    missing: NDArray | None,
    stretches: NDArray,
    longest: int,
    options: Options,
    bars: NDArray,
    pairs: NDArray,
) -> NDArray | None:
    """Call `for_a_batch`. Returns its row numbers, or None at a NaN that is not flagged."""
    row_numbers = buffers.allocate((len(stretches), 3), INT64)
    is_complete = for_a_batch(
        keys,
        missing,
        options.nan_policy == "split",
        options.periodic or None,
        essential_bars(options),
        stretches,
        buffers.allocate(batch_scratch_size(longest, len(pairs) > 0), INT64),
        output_arrays(bars, pairs, finite_threshold(options, keys.dtype), options.superlevel),
        row_numbers,
    )
    return row_numbers if is_complete else None


def _room_for(rows: int, dtype: np.dtype, values: bool, indices: bool) -> tuple[NDArray, NDArray]:
    shape = rows + EXTRA_ROWS, 2
    bars = buffers.allocate(shape, dtype) if values else NO_ROWS[dtype]
    return bars, buffers.allocate(shape, INT64) if indices else NO_PAIRS
