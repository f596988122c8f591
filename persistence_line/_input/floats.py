"""A whole signal as one array of floats, for the passes that read samples in any order."""

import numpy as np
from numpy.typing import NDArray

from .signal import Signal


def float_samples(signal: Signal, negate: bool = False) -> NDArray:
    """±x, contiguous and read-only, with NaN for every missing sample. Clean floats are a view."""
    signal.require_floats()
    samples = signal.keys(0, len(signal), signal.dtype, negate)
    if signal.mask is not None:
        samples = np.where(signal.mask, signal.dtype.type(np.nan), samples)
        samples.setflags(write=False)
    return samples
