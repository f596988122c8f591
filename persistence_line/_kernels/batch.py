"""Many whole signals, laid end to end, in one compiled loop."""

from typing import Any

from numba import int64, prange
from numpy.typing import NDArray

from .jit import entry, parallel_entry
from .memory import Sink, Track, address, at, skip
from .reducer import CLOSE, advance
from .sieve import FOUND_NAN


@entry
def reduce_share(
    share: int,
    x: NDArray,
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
    """Reduce the signals of one share, each `x[offsets[s]:offsets[s + 1]]` to `bars[bounds[s]]`.

    A row of `shares` is a first signal and its first row of `bars`. The scratch arrays have a
    row for each share. A signal with a NaN gets FOUND_NAN as its end.
    """
    none, zero = address(no_indices), int64(0)
    count = shares[share, 1]
    for signal in range(shares[share, 0], shares[share + 1, 0]):
        bounds[signal, 0] = count
        depth, _, count, _ = advance(
            at(address(x), offsets[signal]),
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
    x: NDArray,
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
            x,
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
