"""Ranking distinct indices in linear time, with one bit for each possible index.

`bits` (uint64) starts at zero; it and `before` (int64) have `length // 64 + 1` items.
"""

from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import inlined
from .._jit.simd.bits import count_bits


@inlined
def mark(bits: NDArray, index: int) -> None:
    bits[uint64(index >> 6)] |= uint64(1) << uint64(index & 63)


@inlined
def count_marks(bits: NDArray, before: NDArray) -> None:
    """Fill `before`, once every index is marked."""
    total = 0
    for word in range(len(bits)):
        before[word] = total
        total += count_bits(bits[word])


@inlined
def rank(bits: NDArray, before: NDArray, index: int) -> int:
    """How many marked indices are smaller."""
    word, lower = uint64(index >> 6), (uint64(1) << uint64(index & 63)) - uint64(1)
    return before[word] + count_bits(bits[word] & lower)
