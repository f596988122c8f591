"""The diagrams of many signals."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine import buffers as _buffers
from ._engine.compute import signal_bars
from ._engine.reducer import PARALLEL_FROM, SPARE_ROWS, kernel_mode, kernel_threshold
from ._engine.threads import team
from ._input.groups import Group, in_groups
from ._input.options import NanPolicy, Options, as_integer
from ._input.signal import FLOAT32, FLOAT64, NONE_MISSING, float_type
from ._kernels.batch import contiguous_address, reduce_share, reduce_shares
from ._kernels.sieve import FOUND_NAN, SEGMENT, WORK

_SHARED_FROM = 1 << 20  # bytes of bars in a group; fewer are copied out of its buffer


def diagrams(
    signals: ArrayLike | Iterable[ArrayLike],
    *,
    axis: int = -1,
    dimension: int = 0,
    periodic: bool = False,
    superlevel: bool = False,
    min_persistence: float = 0,
    essential: bool = True,
    sort: bool = False,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> list[NDArray[np.floating]]:
    """Compute the diagrams of many signals in one compiled loop.

    Parameters
    ----------
    signals : 2-D array_like, or iterable of 1-D array_like
        The signals. Those of an iterable may differ in length and dtype.
    axis : int
        The axis along which each signal runs. Signals of different lengths need the last.
    dimension, periodic, superlevel, min_persistence, essential, sort, nan_policy
        As in `diagram`.
    workers : int
        The number of threads that share the signals, or -1 for every core.

    Returns
    -------
    list of ndarray
        For each signal, the rows that `diagram` returns. In a large batch, neighbouring arrays
        are disjoint views of one block of about 8 MB: copy any that you keep without the rest.

    Raises
    ------
    ValueError, TypeError
        As in `diagram`, naming the signal as well as the sample.

    Examples
    --------
    >>> import persistence_line as pl
    >>> [len(bars) for bars in pl.diagrams([[0, 2, 1, 3], [5, 4], []])]
    [2, 1, 0]
    """
    options = Options(
        periodic, superlevel, min_persistence, essential, sort, nan_policy, workers, dimension
    )
    axis = as_integer("axis", axis)
    if axis not in (-2, -1, 0, 1):
        raise ValueError(f"axis must be 0, 1, -1 or -2; got {axis}")
    results: list[NDArray] = []
    for group in in_groups(signals, along_columns=axis % 2 == 0):
        bars = _reduce_group(group, options)
        if bars is None:
            bars, flat = [], group.joined()
            for number, (start, stop) in zip(group.numbers, pairwise(group.offsets), strict=True):
                signal = flat[start:stop]
                signal.name = f"signal {number}"
                bars.append(signal_bars(signal, options))
        results += bars
    return results


def _addresses(group: Group) -> NDArray | None:
    """Where the arrays of a list lie, if the kernels can read them there. That saves a copy."""
    dtype = group.arrays[0].dtype
    if len(group.arrays) == 1 or group.mask is not None or dtype not in (FLOAT32, FLOAT64):
        return None
    addresses = np.fromiter(map(contiguous_address, group.arrays), np.intp, len(group.arrays))
    return None if (addresses % dtype.itemsize).any() else addresses  # strided or unaligned


def _reduce_group(group: Group, options: Options) -> list[NDArray] | None:
    """The diagrams of a group, or None if its signals need the general route, errors included."""
    offsets, allocate = group.offsets.astype(np.int64), _buffers.allocate
    count, length, dtype = len(offsets) - 1, int(offsets[-1]), float_type(group.arrays[0].dtype)
    if count == 1 or options.sort or options.dimension:
        return None
    tolerant, missing = options.nan_policy != "raise", NONE_MISSING
    addresses = None if tolerant or options.superlevel else _addresses(group)
    if addresses is None:
        flat = group.joined()
        if tolerant or flat.mask is not None:
            missing = flat.missing(0, length)
        if (missing.size and not tolerant) or flat.is_wide():
            return None
        keys = flat.keys(0, length, dtype, options.superlevel)  # must outlive the kernel
        addresses = keys.ctypes.data + offsets[:-1] * dtype.itemsize
    longest = int(np.diff(offsets).max())
    with team(options.workers if length >= PARALLEL_FROM // 4 else 1) as threads:
        firsts = np.append(np.searchsorted(offsets, np.arange(threads) * length // threads), count)
        # A signal of n samples has at most n // 2 + 1 bars.
        first_rows = offsets[firsts] // 2 + firsts + np.arange(threads + 1) * SPARE_ROWS
        bars, bounds = _buffers.on_huge_pages(first_rows[-1], dtype), allocate((count, 2), np.int64)
        arguments = (
            addresses,
            missing,
            offsets,
            np.column_stack([firsts, first_rows]),
            kernel_mode(options),
            kernel_threshold(options.min_persistence, dtype),
            allocate((threads, WORK + min(longest, SEGMENT)), dtype),
            # The extra items keep the threads off each other's cache lines.
            allocate((threads, longest + 32), dtype),
            allocate((threads, longest // 2 + 32), dtype),
            _buffers.NO_INDICES,
            bars,
            bounds,
        )
        if threads == 1:
            reduce_share(0, *arguments)
        else:
            reduce_shares(*arguments)
    if (bounds == FOUND_NAN).any():
        return None
    if options.superlevel:
        for first, stop in pairwise(firsts):
            if first < stop:
                bars[bounds[first, 0] : bounds[stop - 1, 1]] *= -1
    # Thousands of small arrays would cost more in page faults than all the rest of the work.
    views = [bars[start:stop] for start, stop in zip(*bounds.T.tolist(), strict=True)]
    if 2 * bars.itemsize * np.diff(bounds).sum() < _SHARED_FROM:
        return [view.copy() for view in views]
    return views
