"""Reducing a run of samples that has no gaps."""

from .bundles import Samples, Sink, Track
from .jit import pasted
from .sieve import WORK, sieve
from .simd.memory import skip
from .thinning import thinned


@pasted
def reduce_run(run: Samples, spare: Track, stack: Track, sink: Sink, count: int) -> tuple[int, int]:
    """`sieve`, after `thinned`. `spare` has WORK items, and one for each sample."""
    return sieve(thinned(run, sink.threshold, skip(spare, WORK)), spare, stack, sink, count)
