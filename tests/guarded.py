"""Run every kernel with inaccessible pages around its buffers. A stray access is a segfault.

Usage: python guarded.py [overread]
"""

import ctypes
import mmap
import sys

import numpy as np
from helpers import SHAPES, make, with_gaps
from numpy.testing import assert_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK
from persistence_line._core.sieve import ROUND
from persistence_line._distances import matrix
from persistence_line._engine import buffers

PAGE = mmap.PAGESIZE


def allocator(flush_right):
    """Like np.empty, with the array's first or last byte against a guard page."""
    mprotect = ctypes.CDLL(None).mprotect  # not at import, since Windows has none
    mprotect.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int

    def allocate(shape, dtype):
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        inner = -(-size // PAGE) * PAGE
        memory = np.frombuffer(mmap.mmap(-1, inner + 2 * PAGE), np.uint8)
        for guard in (0, PAGE + inner):
            assert mprotect(memory.ctypes.data + guard, PAGE, 0) == 0
        start = PAGE + (inner - size) * flush_right
        return memory[start : start + size].view(dtype).reshape(shape)

    return allocate


def peaks_of_several(x, **options):
    signals = [*np.array_split(x, 3), x[:0], x[:1]]
    peaks = pl.find_peaks(signals, axis=1, distance=2, top=5, **options)
    _, _, left, right = pl.peak_widths(signals, peaks)
    bounded = pl.measure_peaks(signals, peaks, bounds=(left, right))
    return [peaks, bounded, pl.measure_peaks(signals, peaks, baseline="valleys")]


def features(x, cut):
    return [
        peaks_of_several(x, **cut),
        peaks_of_several(x, nan_policy="omit", edges=True),
        pl.merge_tree(x, **cut),
        pl.simplify(x, 1, **cut),
        pl.kernel_diagram(x, x + 1, sort=True, **cut),
        pl.find_peaks(x, width=1, distance=3, **cut),
        pl.rainflow(x, residue="repeat", nan_policy="split"),
        None if np.isnan(x).any() else pl.betti_matching(x, x[::-1]),
        pl.betti_curve([x, x], [0, 1, 2], **cut),
        pl.pairwise_distances(pl.diagrams([x[:99], x[9:200]], **cut), metric="wasserstein"),
        None if np.isnan(x).any() else pl.EditableSignal(x).replace(0, len(x) // 2, x),
        pl.measure_peaks(x, pl.find_peaks(x, nan_policy="split"), nan_policy="split"),
        pl.summary(x[:300], window=min(len(x), 64), nan_policy="omit", essential=True)
        if len(x)
        else None,
    ]


def results(x):
    stream = pl.Stream(return_indices=True, nan_policy="split")
    cut = {"nan_policy": "split", "periodic": True}
    rows = x[: len(x) // 4 * 4].reshape(4, -1)
    return [
        pl.diagram(x, nan_policy="omit"),
        pl.diagram(x[:5000], nan_policy="omit", min_persistence=1.5),
        pl.pairs(x, nan_policy="omit", min_persistence=1.5, top=3),
        pl.pairs(x, workers=2, **cut),
        pl.diagram(x, nan_policy="split", workers=2),
        pl.diagrams(rows, nan_policy="split", workers=2),
        None if np.isnan(x).any() else [pl.pairs(x), pl.diagrams(np.array_split(x, 3), workers=2)],
        pl.diagrams([x[:5000]], nan_policy="omit", min_persistence=1.5, sort=True),
        pl.rainflow(x[:20_000], nan_policy="omit"),
        features(x[:5000], cut),
        pl.image_diagram(x, x, nan_policy="omit", workers=2),
        [stream.update(chunk) for chunk in np.array_split(x, 3)],
        stream.pending(),
    ]


def cases():
    lengths = [
        *range(4),
        *range(62, 68),
        128,
        129,
        130,
        4096,
        4159,
        ROUND,
        ROUND + 64,
        ROUND + 65,
        3001,
    ]
    for dtype in (np.float32, np.float64):
        for shape in SHAPES:
            for length in [*lengths, BLOCK, BLOCK + 1]:
                yield make(shape, length, dtype)
        for shape in ("sawtooth", "narrowing"):
            yield make(shape, 8 * BLOCK + 9, dtype)  # the output and the stack must grow
        for length in (65, 66, BLOCK + 1):
            yield with_gaps(make("noise", length, dtype), 0.3)
            yield np.where(np.arange(length) % 2, np.nan, 1).astype(dtype)


def distances(bars):
    a, b = pl.diagrams(make("noise", 6 * bars).reshape(2, -1) * [[1], [1.1]], top=bars)
    found = []
    for matrix._BUDGET in (-(10**9), 10**15):  # the route with a tree, and the plain one
        found.append(pl.bottleneck_distance(a, b, matching=True))
        found += [pl.wasserstein_distance(a, b, order=order, matching=True) for order in (1, 2)]
    return found


def main():
    guarded_allocators = allocator(flush_right=False), allocator(flush_right=True)
    if sys.argv[1:] == ["overread"]:
        x = allocator(flush_right=True)(100, float)
        pl.diagram(np.lib.stride_tricks.as_strided(x, (101,)))
    checked = 0
    for x in cases():
        buffers.allocate = np.empty
        expected = results(x)
        for allocate in guarded_allocators:
            buffers.allocate = allocate
            guarded = buffers.allocate(len(x), x.dtype)
            guarded[:] = x
            assert_equal(results(guarded), expected)
            checked += 1
    for bars in [*range(12), 31, 32, 33, 34, 63, 64, 65, 66, 129, 130, 257, 1025, 1026]:
        buffers.allocate = np.empty
        expected = distances(bars)
        for buffers.allocate in guarded_allocators:
            assert_equal(distances(bars), expected)
            checked += 1
    print(checked, "guarded runs")


if __name__ == "__main__":
    main()
