"""Betti matching: which valley of one signal is which valley of another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import boolean, int64
from numpy.typing import ArrayLike, NDArray

from .._core.bundles import Buffer, output_to
from .._core.sieve import FOUND_END, LITTLE, ROUND, SIEVE_BUFFER, remove_patterns
from .._core.stack import pair_expanding, pair_narrowing, push_alternating
from .._engine import buffers
from .._engine.compute import keys_for_kernels, signal_pairs
from .._input.containers import as_signal, as_two_signals
from .._input.options import Bool, Options, as_flag
from .._input.signal import FLOAT64, INT64, Signal
from .._jit.decorators import entry, inlined
from .._jit.pointers import (
    Pointer,
    address,
    at,
    cache_aligned,
    null_like,
    pointer_like,
    row_of,
    skip,
)
from .._jit.simd.bits import choose

_KEYS, _INDICES, _PAIRS, _MEMORY_ROWS = range(4)  # These are the rows of `memory`.

_FINITE = Options(essential=False)
_ENDS_A_BAR, _MATCHED = -1, -2  # These are states of an edge in `_match`.


class Matching(NamedTuple):
    """The result of `betti_matching`: the finite bars, as rows (birth index, death index).

    Attributes
    ----------
    x_matched : ndarray of intp, shape (k, 2)
        The rows of ``pairs(x, essential=False)`` that have a partner.
    y_matched : ndarray of intp, shape (k, 2)
        Their partners among the rows of ``pairs(y, essential=False)``, in the same order.
    x_unmatched : ndarray of intp
        The other rows of `x`: if it is a prediction, the valleys that it invented.
    y_unmatched : ndarray of intp
        The other rows of `y`: if it is the truth, the valleys that were missed.
    """

    x_matched: NDArray[np.intp]
    y_matched: NDArray[np.intp]
    x_unmatched: NDArray[np.intp]
    y_unmatched: NDArray[np.intp]


def betti_matching(x: ArrayLike, y: ArrayLike, *, superlevel: Bool = False) -> Matching:
    """Match the valleys of two signals by where they lie, in linear time.

    Two bars match if they become the same bar of the lower envelope ``min(x, y)``. So valleys
    match if they overlap, not if they are equally deep. But if the valley A is deeper in `y` and
    its neighbour B is deeper in `x`, then the A of `x` may be matched with the B of `y`.

    Parameters
    ----------
    x, y : array_like, shape (n,)
        Real samples, such as a prediction and the truth. None may be missing.
    superlevel : bool
        Match the peaks instead.

    Returns
    -------
    Matching
        The rows `x_matched` and `y_matched` that go together, and `x_unmatched` and `y_unmatched`.

    Raises
    ------
    ValueError, TypeError
        If the lengths differ or a sample is missing, and as in `pairs`.

    See Also
    --------
    pairs : The rows that are matched.
    Guide : docs/two-functions.md#matching-the-valleys-of-two-signals

    References
    ----------
    N. Stucki et al., "Topologically faithful image segmentation via induced matching of persistence
    barcodes", ICML 2023.

    Examples
    --------
    >>> import persistence_line as pl
    >>> found = pl.betti_matching([0, 5, 1, 5, 5, 5, 5], [0, 4, 2, 4, 4, 3, 4])
    >>> found.x_matched.tolist(), found.y_matched.tolist(), found.y_unmatched.tolist()
    ([[2, 1]], [[2, 1]], [[5, 4]])
    """
    x_signal, y_signal = as_two_signals("x", x, "y", y)
    x_keys, y_keys = _comparable(x_signal, y_signal, as_flag("superlevel", superlevel))
    envelope = np.minimum(x_keys, y_keys)
    x_pairs, y_pairs, lower_pairs = (
        signal_pairs(Signal(keys), _FINITE) for keys in (x_keys, y_keys, envelope)
    )
    # These become the fields of `Matching`. `_match` may write one row too many.
    sizes = len(x_pairs), len(y_pairs), len(x_pairs), len(y_pairs)
    found = [buffers.allocate((size + 1, 2), np.intp) for size in sizes]
    # One array with an item for each sample serves three times, since new memory is slow at first.
    scratch = buffers.allocate(len(envelope), INT64)
    x_edges = _last_edges(x_keys, x_pairs, envelope, scratch)
    y_edges = _last_edges(y_keys, y_pairs, envelope, scratch)
    scratch.fill(0)
    matches = _match(lower_pairs, x_pairs, y_pairs, x_edges, y_edges, scratch, *found)
    counts = matches, matches, len(x_pairs) - matches, len(y_pairs) - matches
    return Matching._make(map(buffers.trimmed, found, counts))


def _comparable(x: Signal, y: Signal, superlevel: bool) -> tuple[NDArray, NDArray]:
    """Keys of one type for both signals, in the exact order of all their samples."""
    length = len(x)
    dtype = FLOAT64
    x.require_complete(hint=False)
    y.require_complete(hint=False)
    if x.exceeds_float64() or y.exceeds_float64():
        both = np.concatenate([x.values, y.values])
        if x.values.dtype != y.values.dtype and both.dtype.kind not in "iu":  # NumPy rounded.
            both = np.concatenate([x.values.astype(object), y.values.astype(object)])
        keys, dtype = keys_for_kernels(as_signal(both))
        x, y = keys[:length], keys[length:]
    return x.keys(0, length, dtype, superlevel), y.keys(0, length, dtype, superlevel)


def _last_edges(keys: NDArray, pairs: NDArray, envelope: NDArray, scratch: NDArray) -> NDArray:
    """For each pair, the edge of the envelope that ends the component of its birth."""
    if len(pairs):
        memory = buffers.allocate((_MEMORY_ROWS, _path_scratch_size(len(keys))), INT64)
        _pair_edges(keys, envelope, memory, scratch)
    return scratch[pairs[:, 0]]


def _path_scratch_size(length: int) -> int:
    """The items in a row of memory: the sieve's buffer, and a stack of all vertices and edges."""
    return SIEVE_BUFFER + 2 * length


@entry
def _pair_edges(vertices: NDArray, levels: NDArray, memory: NDArray, last_edges: NDArray) -> None:
    """Set `last_edges[v]` to the edge that ends the component born at v, if one does.

    Edge i joins i and i + 1, at the higher of their `levels`. The keys have 64 bits. The stack and
    the sieve compare minima only with minima, and maxima only with maxima. So they can pair the
    vertices and edges of the paper's "Related work", even where an edge lies below its vertices:

        vertices   1   5   3        the edge at 2 comes first, and ends the vertex at 5
        edges        4   2          then the edge at 4 ends the vertex at 3
    """
    x = address(vertices)
    level = address(levels)
    length = len(vertices)
    scratch = Buffer(pointer_like(x, row_of(memory, _KEYS)), row_of(memory, _INDICES))
    work = Buffer(cache_aligned(scratch.keys), cache_aligned(scratch.indices))
    stack = skip(scratch, SIEVE_BUFFER)
    pairs = row_of(memory, _PAIRS)
    output = output_to(null_like(x), pairs, threshold=None, negate=boolean(False))

    # In the sequence, vertex i has the place 2 i, and edge i the place 2 i + 1.
    work.keys[0] = x[0]
    work.indices[0] = 0
    i = size = int64(1)
    depth = int64(0)
    while size or i < length:
        while size < ROUND and i < length:
            work.keys[size] = level[i] if level[i] > level[i - 1] else level[i - 1]
            work.keys[size + 1] = x[i]
            work.indices[size], work.indices[size + 1] = 2 * i - 1, 2 * i
            i += 1
            size += 2
        starts_at_edge = boolean(work.indices[0] & 1)
        end = int64(FOUND_END)
        removed = remove_patterns(work, size, starts_at_edge, end, output, at(x, i))
        _record_last_edges(at(work.indices, end - removed), removed, address(last_edges))
        found_little = LITTLE * removed < size
        size -= removed
        if found_little:  # As in the sieve, the stack takes over.
            falling = not starts_at_edge  # An edge plays the part of a maximum.
            depth, count = push_alternating(
                stack, depth, work, size, falling, output, count=int64(0)
            )
            _record_last_edges(pairs, 2 * count, address(last_edges))
            size = 0
    first, count = pair_expanding(stack, first=int64(0), depth=depth, output=output, count=int64(0))
    _, count = pair_narrowing(skip(stack, first), depth - first, output, count)
    _record_last_edges(pairs, 2 * count, address(last_edges))


@inlined
def _record_last_edges(pairs: Pointer, items: int, last_edges: Pointer) -> None:
    """Of the two places in the sequence that a pair has, the odd one is the edge."""
    for k in range(items >> 1):
        a, b = pairs[2 * k], pairs[2 * k + 1]
        edge = choose(a & 1 == 1, a, b)
        vertex = a + b - edge
        last_edges[vertex >> 1] = edge >> 1


@entry
def _match(
    lower_pairs: NDArray,
    x_pairs: NDArray,
    y_pairs: NDArray,
    x_edges: NDArray,
    y_edges: NDArray,
    states: NDArray,
    x_matched: NDArray,
    y_matched: NDArray,
    x_unmatched: NDArray,
    y_unmatched: NDArray,
) -> int:
    """Match the bars whose births end at the same edge, if that ends a bar of the envelope too.

    `states` starts as 0 for each edge. It becomes _ENDS_A_BAR, then 1 + a row of `y_pairs`, and
    then _MATCHED. Every row is copied, and counted only if it is wanted, which needs no branch.
    """
    state = address(states)
    for row in range(len(lower_pairs)):
        # Of the two edges at the sample where a bar dies, the later ends it, and has that index.
        state[lower_pairs[row, 1]] = _ENDS_A_BAR
    for row in range(len(y_pairs)):
        state[y_edges[row]] = choose(state[y_edges[row]] == _ENDS_A_BAR, 1 + row, 0)
    matches = others = int64(0)
    for row in range(len(x_pairs)):
        partner = state[x_edges[row]] - 1
        _copy_pair(x_matched, matches, x_pairs, row)
        _copy_pair(x_unmatched, row - matches, x_pairs, row)
        if len(y_pairs):
            _copy_pair(y_matched, matches, y_pairs, choose(partner >= 0, partner, 0))
        state[x_edges[row]] = choose(partner >= 0, _MATCHED, 0)
        matches += partner >= 0
    for row in range(len(y_pairs)):
        _copy_pair(y_unmatched, others, y_pairs, row)
        others += state[y_edges[row]] != _MATCHED
    return matches


@inlined
def _copy_pair(target: NDArray, to: int, source: NDArray, row: int) -> None:
    old, new = at(address(source), 2 * row), at(address(target), 2 * to)
    new[0], new[1] = old[0], old[1]
