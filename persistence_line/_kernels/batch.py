"""Many whole signals in one compiled loop."""

from typing import Any

from numba import int64, prange
from numpy.typing import NDArray

from .jit import entry, parallel_entry
from .reducer import CLOSE, advance
from .sieve import FOUND_NAN
from .simd.memory import Sink, Track, address, at, pointer_like, skip


@entry
def contiguous_address(x: NDArray) -> int:
    """`x.ctypes.data` in a fraction of the time, or the unaligned address 1 if x is strided."""
    return int64(x.ctypes.data) if x.strides[0] == x.itemsize else 1


@entry
def reduce_share(
    share: int,
    addresses: NDArray,
    missing: NDArray,
    offsets: NDArray,
    shares: NDArray,
    mode: int,
    threshold: float,
    work: NDArray,
    stack: NDArray,
    minima: NDArray,
    no_indices: NDArray,
    bars: NDArray,
    bounds: NDArray,
) -> None:
    """Reduce the signals of one share, each from `addresses[s]` to `bars[bounds[s]]`.

    Signal s has the dtype of `work`, and the span `offsets[s]:offsets[s + 1]` of `missing`.
    A row of `shares` is a first signal and its first row of `bars`. The scratch arrays have a
    row for each share. A signal with a NaN gets FOUND_NAN as its end.
    """
    none, zero = address(no_indices), int64(0)
    count = shares[share, 1]
    for signal in range(shares[share, 0], shares[share + 1, 0]):
        bounds[signal, 0] = count
        depth, _, count, _ = advance(
            pointer_like(address(work), addresses[signal]),
            skip(address(missing), offsets[signal]),
            offsets[signal + 1] - offsets[signal],
            zero,
            mode | CLOSE,
            Track(at(address(work), share * work.shape[1]), none),
            Track(at(address(stack), share * stack.shape[1]), none),
            Sink(address(bars), none, threshold),
            Track(at(address(minima), share * minima.shape[1]), none),
            (zero, zero, count, zero),
        )
        bounds[signal, 1] = FOUND_NAN if depth == FOUND_NAN else count


@parallel_entry
def reduce_shares(
    addresses: NDArray,
    missing: NDArray,
    offsets: NDArray,
    shares: NDArray,
    mode: int,
    threshold: Any,
    work: NDArray,
    stack: NDArray,
    minima: NDArray,
    no_indices: NDArray,
    bars: NDArray,
    bounds: NDArray,
) -> None:
    """`reduce_share` for every share, side by side."""
    for share in prange(len(shares) - 1):
        reduce_share(
            int64(share),
            addresses,
            missing,
            offsets,
            shares,
            mode,
            threshold,
            work,
            stack,
            minima,
            no_indices,
            bars,
            bounds,
        )
