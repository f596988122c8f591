"""A whole signal as one array of floats, for the passes that read samples in any order."""

import math

import numpy as np
from numpy.typing import NDArray

from .._jit.decorators import entry
from .options import NanPolicy
from .signal import Signal


@entry
def has_nan(samples: NDArray) -> bool:
    found = False
    for i in range(len(samples)):
        found |= math.isnan(samples[i])
    return found


def with_nans(signal: Signal, dtype: np.dtype, negate: bool = False) -> NDArray:
    """±x, contiguous and read-only, with NaN for every missing sample. Clean floats are a view."""
    samples = signal.keys(0, len(signal), dtype, negate)
    if signal.mask is not None:
        samples = np.where(signal.mask, dtype.type(np.nan), samples)
        samples.setflags(write=False)
    return samples


def float_samples(signal: Signal, negate: bool = False) -> NDArray:
    """`with_nans` in the type of the results, which must hold every sample."""
    signal.require_floats()
    return with_nans(signal, signal.dtype, negate)


def checked_samples(signal: Signal, nan_policy: NanPolicy, negate: bool = False) -> NDArray:
    """`float_samples` for a caller that has no reducer to enforce "raise" for it."""
    samples = float_samples(signal, negate)
    if nan_policy == "raise" and has_nan(samples):
        signal.require_complete()
    return samples


def require_usable(signal: Signal, nan_policy: NanPolicy) -> None:
    """Raise at a sample that floats cannot hold, or that is missing where none may be."""
    signal.require_floats()
    if nan_policy == "raise":
        signal.require_complete()
