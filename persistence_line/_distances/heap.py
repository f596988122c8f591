"""A binary heap of bars, from which the one with the shortest path comes first."""

from typing import NamedTuple

from .._jit.decorators import inlined
from .._jit.pointers import Pointer
from .memory import Integers


class Heap(NamedTuple):
    """`bars[:size]` is the heap, and `places[j]` tells where in it the bar j is."""

    bars: Integers
    places: Integers


@inlined
def rise(heap: Heap, lengths: Pointer, j: int, place: int) -> None:
    """Put j at `place` or further up. That is its old place, or the end if it is new."""
    while place:
        parent = (place - 1) >> 1
        if lengths[heap.bars[parent]] <= lengths[j]:
            break
        _put(heap, heap.bars[parent], place)
        place = parent
    _put(heap, j, place)


@inlined
def remove_first(heap: Heap, lengths: Pointer, size: int) -> None:
    """Remove the first bar, which leaves `size` of them. The last one sinks from its place."""
    last = heap.bars[size]
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        # If there is no right child, this reads `last`. Choosing that ends the loop below.
        is_right_shorter = lengths[heap.bars[child + 1]] < lengths[heap.bars[child]]
        child += is_right_shorter
        if lengths[last] <= lengths[heap.bars[child]]:
            break
        _put(heap, heap.bars[child], place)
        place = child
    _put(heap, last, place)


@inlined
def _put(heap: Heap, j: int, place: int) -> None:
    heap.bars[place] = j
    heap.places[j] = place
