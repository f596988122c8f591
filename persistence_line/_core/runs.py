"""Reducing a run of samples that has no gaps."""

from .._jit.decorators import pasted
from .._jit.pointers import skip
from .bundles import Buffer, Output, Samples
from .sieve import WORK, sieve
from .thinning import thinned


@pasted
def reduce_run(
    run: Samples, spare: Buffer, stack: Buffer, output: Output, count: int
) -> tuple[int, int]:
    """`sieve`, after `thinned`. `spare` has WORK items, and one for each sample."""
    return sieve(thinned(run, output.threshold, skip(spare, WORK)), spare, stack, output, count)
