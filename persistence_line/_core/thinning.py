"""Skipping the quiet stretches of a signal, in which the threshold drops every bar.

In a stretch whose range is under the threshold, any sample but the lowest and the highest belongs
to a bar no longer than that range, whatever surrounds the stretch. So those two can stand for it.
"""

from typing import Any

from numba import boolean, int64, uint64

from .._jit.decorators import inlined, internal
from .._jit.pointers import at, prefetch_word, skip
from .._jit.simd.bits import WORD, highest_bit, lowest_bit
from .._jit.simd.compare import equal, extremes, has_nan
from .._jit.simd.keys import is_closer_than
from .._jit.simd.targets import out_of_line
from .bundles import Buffer, Output, Samples, copy_sample, part
from .sieve import AHEAD, WORK, select, sieve

_PROBES = 16  # words that are looked at, to decide whether thinning pays
THINNED_FROM = 4 * _PROBES * WORD  # samples that repay those looks


@inlined
def thin_and_sieve(
    samples: Samples, scratch: Buffer, stack: Buffer, output: Output, count: int
) -> tuple[int, int]:
    """Reduce samples without gaps as `sieve` does. `scratch` has WORK + `length` items."""
    if output.threshold and samples.length >= THINNED_FROM:
        samples = _thinned(samples, output.threshold, skip(scratch, WORK))
    return sieve(samples, scratch, stack, output, count)


@internal
def _thinned(samples: Samples, threshold: Any, target: Buffer) -> Samples:
    """Samples with the same bars of `threshold` or more: in `target` if that makes them few."""
    out_of_line()
    x, length, quiet = samples.values, samples.length, 0
    for probe in range(_PROBES):
        low, high = extremes(at(x, probe * (length // _PROBES)))
        quiet += is_closer_than(low, high, threshold)
    if 2 * quiet <= _PROBES:
        return samples
    i = size = int64(0)
    while i + WORD <= length:
        word = part(samples, i, i + WORD)
        prefetch_word(at(word.values, AHEAD))
        low, high = extremes(word.values)
        if is_closer_than(low, high, threshold) and not has_nan(word.values):
            if samples.negate:
                low, high = high, low
            # Of equal keys the first is the lowest, and the last the highest.
            a, b = lowest_bit(equal(word.values, low)), highest_bit(equal(word.values, high))
            copy_sample(target, size, word, a if a < b else b)
            copy_sample(target, size + 1, word, b if a < b else a)
            size += 2
        else:
            size = select(target, size, samples, i, ~uint64(0), boolean(False))
        i += WORD
    for k in range(i, length):
        copy_sample(target, size, samples, k)
        size += 1
    return Samples(target.keys, target.indices, size, samples.position, samples.negate)
