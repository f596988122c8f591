"""Skipping the quiet stretches of a signal, in which the threshold drops every bar.

In a run whose range is under the threshold, any sample but the lowest and the highest belongs to
a bar no longer than that range, whatever surrounds the run. So those two can stand for it.
"""

from typing import Any

from numba import int64

from .._jit.decorators import inlined, internal
from .._jit.pointers import at, move, null_like, prefetch_word, present, skip
from .._jit.simd.bits import WORD, highest_bit, lowest_bit
from .._jit.simd.compare import equal, extremes, has_nan
from .._jit.simd.keys import falls_short
from .._jit.simd.targets import out_of_line
from .bundles import Buffer, Samples, copy_sample, index_of, part
from .sieve import AHEAD

_PROBES = 16
_SHORTEST = 4 * _PROBES * WORD  # samples that repay the probes


@inlined
def _is_mostly_quiet(samples: Samples, threshold: Any) -> bool:
    quiet = 0
    for probe in range(_PROBES):
        low, high = extremes(at(samples.values, probe * (samples.length // _PROBES)))
        quiet += falls_short(low, high, threshold)
    return 2 * quiet > _PROBES


@inlined
def _copy_word(target: Buffer, word: Samples) -> None:
    move(Buffer(target.keys, null_like(target.indices)), word, WORD)
    if present(target.indices):
        for k in range(WORD):
            target.indices[k] = index_of(word, k)


@internal
def thinned(samples: Samples, threshold: Any, spare: Buffer) -> Samples:
    """Samples with the same bars of `threshold` or more: in `spare` if that makes them few."""
    out_of_line()
    length, size = samples.length, int64(0)
    if not threshold or length < _SHORTEST or not _is_mostly_quiet(samples, threshold):
        return samples
    for i in range(0, length - WORD + 1, WORD):
        word = at(samples.values, i)
        prefetch_word(at(word, AHEAD))
        low, high = extremes(word)
        if has_nan(word) or not falls_short(low, high, threshold):
            _copy_word(skip(spare, size), part(samples, i, i + WORD))
            size += WORD
            continue
        if samples.negate:
            low, high = high, low
        # Of equal keys the first is the lowest, and the last the highest.
        lowest, highest = lowest_bit(equal(word, low)), highest_bit(equal(word, high))
        copy_sample(spare, size, samples, i + min(lowest, highest))
        copy_sample(spare, size + 1, samples, i + max(lowest, highest))
        size += 2
    for i in range(length - length % WORD, length):
        copy_sample(spare, size, samples, i)
        size += 1
    return Samples(spare.keys, spare.indices, size, samples.position, samples.negate)
