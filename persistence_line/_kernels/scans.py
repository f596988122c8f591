"""Linear passes that turn finished pairs into peaks, trees and curves."""

from numba import uint64
from numpy.typing import NDArray

from .jit import entry
from .simd.bits import count_bits, first_bits


@entry
def sort_by_index(
    indices: NDArray,
    payload: NDArray,
    bits: NDArray,
    before: NDArray,
    result: NDArray,
    carried: NDArray,
) -> None:
    """Sort distinct `indices` into `result`, with `payload` into `carried`.

    `bits` is zero and has a bit for each possible index; `before` has an item for each word.
    """
    for index in indices:
        bits[index >> 6] |= uint64(1) << uint64(index & 63)
    total = 0
    for word in range(len(bits)):
        before[word] = total
        total += count_bits(bits[word])
    for row in range(len(indices)):
        index = indices[row]
        rank = before[index >> 6] + count_bits(bits[index >> 6] & first_bits(index & 63))
        result[rank], carried[rank] = index, payload[row]
