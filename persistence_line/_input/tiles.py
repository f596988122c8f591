"""Taking signals out of an array whose time runs down the rows, as in a sound file.

Each cache line of such an array has a sample of several signals. Copying one signal after another
would read the line once for each. So neighbouring signals are copied together, in tiles of a few
hundred rows that stay in the cache.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit.pointers import CACHE_LINE

_ROWS_PER_TILE = 256
_SAMPLES_PER_TILE = 1 << 14  # A tile of few signals has more rows, to be worth a call of NumPy.

# Signals are copied before they are asked for, but at most this share of them and this many bytes.
_MOST_SHARE = 1 / 4
_MOST_BYTES = 1 << 27


class SignalRows:
    """Hands out the signals of an array whose last axis is time. They are numbered in C order."""

    def __init__(self, array: NDArray) -> None:
        *shape, length = array.shape
        self.count = math.prod(shape)
        self.array = array.reshape(self.count, length) if _can_be_a_table(array) else array
        to_next_signal, to_next_sample = map(abs, self.array.strides[-2:])
        self.is_interleaved = 0 < to_next_signal < to_next_sample and array.size > 0
        self.together = 0  # This many neighbours are copied at least.
        if self.is_interleaved:
            fitting = _MOST_BYTES // (length * array.itemsize)
            self.together = min(
                CACHE_LINE // to_next_signal, int(_MOST_SHARE * self.count), fitting
            )
        self.latest: tuple[range, Any] = range(0), None

    def end_to_end(self, numbers: range) -> NDArray:
        """Consecutive signals as one. It is a view where no copy is needed."""
        if self.is_interleaved and max(len(numbers), self.together) > 1:
            return self._from_a_copy(numbers).reshape(-1)
        return self.array[self._index(numbers)].reshape(-1)

    def _index(self, numbers: range) -> tuple[Any, ...]:
        if self.array.ndim == 2:
            return (slice(numbers.start, numbers.stop),)
        chosen = numbers.start if len(numbers) == 1 else np.arange(numbers.start, numbers.stop)
        return np.unravel_index(chosen, self.array.shape[:-1])

    def _from_a_copy(self, numbers: range) -> NDArray:
        # Threads need no lock: at worst, two of them copy the same signals.
        held, rows = self.latest
        if not held.start <= numbers.start < numbers.stop <= held.stop:
            self.latest = held, rows = range(0), None  # This frees the last copy before the next.
            stop = max(numbers.stop, min(numbers.start + self.together, self.count))
            held = range(numbers.start, stop)
            rows = self._copied_by_tiles(held)
            self.latest = held, rows
        return rows[numbers.start - held.start : numbers.stop - held.start]

    def _copied_by_tiles(self, numbers: range) -> NDArray:
        length = self.array.shape[-1]
        index = self._index(numbers)
        rows = np.empty((len(numbers), length), self.array.dtype)
        step = max(_ROWS_PER_TILE, _SAMPLES_PER_TILE // len(numbers))
        for start in range(0, length, step):
            tile = slice(start, start + step)
            rows[:, tile] = self.array[(*index, tile)]
        return rows


def _can_be_a_table(array: NDArray) -> bool:
    """Whether all axes but the last can become one without a copy."""
    axes = [axis for axis in range(array.ndim - 1) if array.shape[axis] != 1]
    return all(
        array.strides[outer] == array.strides[inner] * array.shape[inner]
        for outer, inner in pairwise(axes)
    )
