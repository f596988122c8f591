"""Pairing the vertices and the edges of a path, as in the paper's section "Related work".

The stack and the sieve compare minima only with minima, and maxima only with maxima. So they pair
a sequence vertex, edge, vertex, ... as it stands, even where an edge lies below its vertices:

    vertices   1   5   3        the edge at 2 comes first, and ends the vertex at 5
    edges        4   2          then the edge at 4 ends the vertex at 3
"""

from numba import boolean, int64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined
from .._jit.pointers import Pointer, address, at, null_like, on_a_line, pointer_like, skip
from .._jit.simd.bits import choose
from .bundles import Buffer, output_to
from .ends import pair_expanding, pair_narrowing
from .sieve import FOUND_END, ROUND, WORK, remove_patterns
from .stack import push_alternating


def path_scratch_size(length: int) -> int:
    """The 64-bit integers for the keys and indices of the sieve and of a stack, and for pairs."""
    return 2 * (WORK + 2 * length) + 2 * length


@inlined
def _record(pairs: Pointer, items: int, last_edges: Pointer) -> None:
    """Of the two places in the sequence that a pair has, the odd one is the edge."""
    for k in range(items >> 1):
        a, b = pairs[2 * k], pairs[2 * k + 1]
        edge = choose(a & 1 == 1, a, b)
        last_edges[(a + b - edge) >> 1] = edge >> 1


@entry
def pair_edges(vertices: NDArray, levels: NDArray, memory: NDArray, last_edges: NDArray) -> None:
    """Set `last_edges[v]` to the edge that ends the component born at v, if one does.

    Edge i joins i and i + 1, at the higher of their `levels`. The keys have 64 bits.
    """
    x, level, length = address(vertices), address(levels), len(vertices)
    size = WORK + 2 * length
    scratch = Buffer(pointer_like(x, address(memory)), at(address(memory), size))
    work, stack = Buffer(on_a_line(scratch.keys), on_a_line(scratch.indices)), skip(scratch, WORK)
    pairs = at(scratch.indices, size)
    output = output_to(null_like(x), pairs, None, boolean(False))

    work.keys[0], work.indices[0] = x[0], 0
    i, size, depth, none = int64(1), int64(1), int64(0), int64(0)
    while size or i < length:
        while size < ROUND and i < length:
            work.keys[size] = level[i] if level[i] > level[i - 1] else level[i - 1]
            work.keys[size + 1] = x[i]
            work.indices[size], work.indices[size + 1] = 2 * i - 1, 2 * i
            i, size = i + 1, size + 2
        starts_at_edge, end = boolean(work.indices[0] & 1), int64(FOUND_END)
        removed = remove_patterns(work, size, starts_at_edge, end, output, at(x, i))
        _record(at(work.indices, end - removed), removed, address(last_edges))
        found_little, size = 4 * removed < size, size - removed
        if found_little:  # As in the sieve, the stack takes over.
            falling = not starts_at_edge  # An edge plays the part of a maximum.
            depth, count = push_alternating(stack, depth, work, size, falling, output, none)
            _record(pairs, 2 * count, address(last_edges))
            size = 0
    first, count = pair_expanding(stack, none, depth, output, none)
    _, count = pair_narrowing(skip(stack, first), depth - first, output, count)
    _record(pairs, 2 * count, address(last_edges))
