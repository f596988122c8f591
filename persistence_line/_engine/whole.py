"""Whole signals in one compiled call."""

from typing import NamedTuple

from numpy.typing import NDArray

from .._core.entries import reduce_many
from .._core.reducer import EXTRA_ROWS, scratch_size
from .._input.options import Options
from .._input.signal import INT64, Signal
from . import buffers
from .output import NO_PAIRS, finite_threshold
from .reducer import essential_bars
from .sorting import sorted_rows


class Diagrams(NamedTuple):
    """A row of `bounds` has a signal's first row of `bars`, its first essential row and its end."""

    bars: NDArray
    bounds: NDArray


def diagrams_of(samples: Signal, spans: NDArray, options: Options) -> Diagrams | None:
    """The diagram of each span, or None if a sample is missing that may not be."""
    length, dtype, lengths = len(samples), samples.dtype, spans[:, 1] - spans[:, 0]
    most = int(lengths.sum()) // 2 + len(spans) + EXTRA_ROWS  # n samples have n // 2 + 1 bars
    bars, bounds = buffers.on_huge_pages(most, dtype), buffers.allocate((len(spans), 3), INT64)
    pairs = buffers.on_huge_pages(most, INT64) if options.sort else NO_PAIRS
    keys = samples.keys(0, length, dtype)
    arguments = (
        options.nan_policy == "split",
        options.periodic,
        essential_bars(options),
        spans,
        buffers.for_keys(scratch_size(int(lengths.max())), dtype, options.sort),
        (bars, pairs, finite_threshold(options, dtype), options.superlevel),
        bounds,
    )
    is_masked = samples.mask is not None and samples.mask.any()
    if is_masked or not reduce_many(keys, None, *arguments):
        missing = samples.missing(0, length)
        if options.nan_policy == "raise" or not missing.size:
            return None
        if not reduce_many(keys, missing, *arguments):
            return None
    count = bounds[-1, 2]
    bars, pairs = bars[:count], pairs[:count]
    if options.sort:
        bars, _ = sorted_rows(bars, pairs, length, indices=False, ends=bounds[:, 2].copy())
    return Diagrams(bars, bounds)
