"""Ranking distinct indices in linear time, with one bit for each possible index.

`bits` (uint64) starts at zero; it and `before` (int64) have `length // 64 + 1` items.
"""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .._jit.pointers import address
from .._jit.simd.bits import count_bits
from . import buffers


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


def birth_ranks(pairs: NDArray, length: int) -> tuple[NDArray, NDArray]:
    """`bits` and `before` for the births of `pairs`, which are below `length`."""
    bits, before = (
        np.zeros(length // 64 + 1, np.uint64),
        buffers.allocate(length // 64 + 1, np.int64),
    )
    _mark_births(pairs, bits, before)
    return bits, before


@entry
def _mark_births(pairs: NDArray, bits: NDArray, before: NDArray) -> None:
    for row in range(len(pairs)):
        mark(bits, address(pairs)[2 * row])
    count_marks(bits, before)
