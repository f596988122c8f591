"""A prominence that filtered noise seldom reaches.

Filtered noise is smooth from sample to sample, so its level shows only at a longer lag. `sizes` are
the absolute values of second differences.

A constant that is marked as tuned has no reason but that it did best on made-up signals.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._input.signal import FLOAT64, Signal
from .._jit.decorators import entry
from .._jit.simd.keys import bits_of
from .white_noise import Noise

_LAGS = (2, 4, 8, 16, 32, 64, 128)
_SAMPLES_PER_LAG = 64  # A signal must be this many times as long as a lag above 2. It is tuned.
_STILL_GROWING = 1.3  # Second differences grow by more than this when their lag doubles. Tuned.
# About this many sizes are measured at each lag, which gives their level within a few percent. A
# long signal gets more, since its stride is limited. Both numbers are tuned, and then chosen as a
# prime and an irrational one. So the stride is no whole number, and follows no rhythm.
_SIZES_PER_LAG = 4099
_LONGEST_STRIDE = 5 * math.pi
# The sizes are counted in bins, from 2**-12 to 2**20 times the threshold for white noise. Without
# their last 48 bits, floats have 16 values for each doubling.
_SMALLEST_BIN = 2.0**-12
_BINS = 512
_BITS_WITHIN_A_BIN = 48
_COUNT, _SUM = range(2)  # These are the columns of the bins.


def filtered_threshold(noise: Noise) -> float:
    """The threshold for noise that may have been filtered, or inf if its level cannot be told.

    The second differences of samples that are `lag` apart grow with the lag, until it passes the
    width of the filter. Only from there on do they show the whole level of the noise.
    """
    threshold, samples, is_noisy = noise
    if not threshold:
        return 0.0
    samples = Signal(samples).keys(0, len(samples), FLOAT64)
    count = np.count_nonzero(np.isfinite(samples))
    stride = max(count / _SIZES_PER_LAG, 1.0)
    stride = min(stride, _LONGEST_STRIDE)

    def size_at(lag: int) -> float:
        return _typical_size(samples, is_noisy, lag, stride, threshold, np.zeros((_BINS, 2)))

    sizes = [size_at(1)]
    for lag in _LAGS:
        if lag > 2 and count < _SAMPLES_PER_LAG * lag:
            break
        sizes.append(size_at(lag))
        if sizes[-1] <= _STILL_GROWING * sizes[-2]:
            if lag == 2:  # The noise is white.
                return threshold
            return threshold * (max(sizes[-2:]) / sizes[0]) if sizes[0] else math.inf
    return math.inf


@entry
def _typical_size(
    x: NDArray, is_noisy: NDArray, lag: int, stride: float, unit: float, bins: NDArray
) -> float:
    """The mean of the middle third of the sizes of `x[i - lag] - 2 x[i] + x[i + lag]`, in `unit`.

    On rounded samples, a median would jump by whole steps. The sizes are not sorted, which would
    double the time of a short call. `bins` gets their count and their sum, by their leading bits.
    """
    count = 0
    place = float(lag)
    while place < len(x) - lag:
        i = int(place)
        place += stride
        size = abs((x[i - lag] - x[i]) + (x[i + lag] - x[i])) / unit
        if is_noisy[i - 1] and size < math.inf:
            row = (bits_of(size) - bits_of(_SMALLEST_BIN)) >> _BITS_WITHIN_A_BIN
            row = min(max(row, 0), _BINS - 1)
            bins[row, _COUNT] += 1
            bins[row, _SUM] += size
            count += 1
    total = below = 0.0
    for row in range(_BINS):
        in_the_middle = min(below + bins[row, _COUNT], 2 * count / 3) - max(below, count / 3)
        if in_the_middle > 0:
            total += in_the_middle * bins[row, _SUM] / bins[row, _COUNT]
        below += bins[row, _COUNT]
    return 3 * total / count if count else math.nan
