"""Whole signals in one compiled call: one that is short, or many that lie end to end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    """The unsorted bars and pairs of samples that `dtype` can hold, or None if one is NaN."""
    length = len(samples)
    if length <= _VERY_SHORT:  # Copying is faster than checking, and float32 then compiles nothing.
        keys = samples.astype(FLOAT64)
        keys.setflags(False)  # type: ignore[call-arg]
    else:
        keys = Signal(samples).keys(0, length, dtype)
    shape = length // 2 + EXTRA_ROWS, 2
    bars = buffers.allocate(shape, keys.dtype) if values else NO_ROWS[keys.dtype]
    pairs = buffers.allocate(shape, INT64) if indices else NO_PAIRS
    threshold, essential = finite_threshold(options, dtype), essential_bars(options)
    periodic, negate = options.periodic, options.superlevel
    if threshold and length >= THINNED_FROM:  # Only the larger kernel can thin the signal.
        stretch, row_numbers = np.array([[0, length]], INT64), buffers.allocate((1, 3), INT64)
        memory = buffers.allocate((1 + indices) * batch_scratch_size(length), INT64)
        output = bars, pairs, threshold, negate, False
        arguments = None, False, periodic, essential, stretch, memory, output, row_numbers
        count = row_numbers[0, 2] if for_a_batch(keys, *arguments) else FOUND_NAN
    else:
        memory = buffers.allocate((1 + indices) * (1 + length + WORK), INT64)
        count = for_a_short_signal(
            keys, periodic or None, negate, threshold, essential, memory, bars, pairs
        )
    if count == FOUND_NAN:
        return None
    bars = bars[:count].astype(dtype) if values else NO_ROWS[dtype]
    return bars, pairs[:count].copy() if indices else pairs


class Diagrams(NamedTuple):
    """For each signal, `row_numbers` has its first row, its first essential row and its end."""

    bars: NDArray
    row_numbers: NDArray


def diagrams_of(samples: Signal, stretches: NDArray, options: Options) -> Diagrams | None:
    """The diagram of `samples[start:stop]` for each row of `stretches`.

    It is None if a sample is missing that may not be.
    """
    length, dtype, policy = len(samples), samples.dtype, options.nan_policy
    if policy == "raise" and samples.mask is not None and samples.mask.any():
        return None
    missing = None if policy == "raise" else samples.gaps(policy)
    shape = length // 2 + len(stretches) + EXTRA_ROWS, 2  # n samples have up to n // 2 + 1 bars.
    bars = buffers.allocate(shape, dtype)
    pairs = buffers.allocate(shape, INT64) if options.sort else NO_PAIRS
    row_numbers = buffers.allocate((len(stretches), 3), INT64)
    longest = int(np.max(stretches[:, 1] - stretches[:, 0]))
    if not for_a_batch(
        samples.keys(0, length, dtype),
        missing,
        policy == "split",
        options.periodic,
        essential_bars(options),
        stretches,
        buffers.allocate((1 + options.sort) * batch_scratch_size(longest), INT64),
        (bars, pairs, finite_threshold(options, dtype), options.superlevel, False),
        row_numbers,
    ):
        return None
    ends = row_numbers[:, 2]
    bars, pairs = bars[: ends[-1]], pairs[: ends[-1]]
    if options.sort:
        bars, _ = sorted_rows(bars, pairs, length, indices=False, ends=ends.copy())
    return Diagrams(bars, row_numbers)
