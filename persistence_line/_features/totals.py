"""The running totals from which a summary of bars is computed.

Two sets of bars are only ever merged, never subtracted, so that no digits cancel.
"""

from math import fabs, inf, log, sqrt

import numpy as np
from numba import float64
from numpy.typing import NDArray

from .._core.reducer import FIRST_ESSENTIAL_ROW, FIRST_ROW
from .._engine.many import Diagrams
from .._jit.decorators import entry, inlined, internal
from .._jit.pointers import Pointer, address, at
from .feeding import ITEMS_PER_CALL

# The totals of a set of bars are five numbers. The last two are relative to the second, so that
# they neither overflow nor underflow:
#     number     of the bars
#     total      of their lengths
#     longest    length
#     spread     the sum of ((length - mean) / total) ** 2
#     mean_log   the sum of length / total * log(length)
Totals = tuple[float, float, float, float, float]
NO_BARS = (0.0, 0.0, 0.0, 0.0, 0.0)

# A summary takes the place of its totals. It keeps the first three, and then has these fields.
_MEAN, _STD, _ENTROPY, FIELDS = range(3, 7)


class Summaries:
    """The fields of `summary`, of shape (fields, signals)."""

    def __init__(self, signals: int) -> None:
        self.totals = np.zeros((FIELDS, signals))

    def add(self, first: int, found: Diagrams) -> None:
        add_totals(found.bars, found.row_numbers, self.totals, first)

    def finish(self) -> NDArray:
        """Overwrite the totals with the fields, which saves as much memory as the result takes."""
        signals = self.totals.shape[1]
        per_call = ITEMS_PER_CALL // FIELDS
        for first in range(0, signals, per_call):
            summarise(self.totals, first, min(first + per_call, signals))
        return self.totals


@entry
def add_totals(bars: NDArray, row_numbers: NDArray, totals: NDArray, first: int) -> None:
    """Merge the finite bars of signal k into the column `first + k` of `totals`."""
    for k in range(row_numbers.shape[0]):
        column = at(address(totals), first + k)
        stride = totals.shape[1]
        found = totals_of(
            address(bars), row_numbers[k, FIRST_ROW], row_numbers[k, FIRST_ESSENTIAL_ROW]
        )
        store(column, stride, merged(load(column, stride), found))


@entry
def summarise(totals: NDArray, first: int, stop: int) -> None:
    """Turn some columns of totals into n_bars, total, longest, mean, std and entropy."""
    for k in range(first, stop):
        column = at(address(totals), k)
        stride = totals.shape[1]
        number, total, _, spread, mean_log = load(column, stride)
        if number > 0.0:
            entropy = log(total) - mean_log
            column[_MEAN * stride] = total / number
            column[_STD * stride] = total * sqrt(spread / number)
            column[_ENTROPY * stride] = 0.0 if entropy < 0.0 or number == 1.0 else entropy


@internal
def totals_of(bars: Pointer, first: int, stop: int) -> Totals:
    """The totals of those of the bars from `first` to `stop` that have a finite length."""
    number = total = longest = spread = mean_log = 0.0
    for k in range(first, stop):
        length = fabs(float64(bars[2 * k + 1]) - bars[2 * k])
        if length < inf:
            number += 1.0
            total += length
            longest = length if length > longest else longest
    for k in range(first, stop):
        length = fabs(float64(bars[2 * k + 1]) - bars[2 * k])
        if length < inf:
            deviation = (length - total / number) / total
            spread += deviation * deviation
            mean_log += length / total * log(length)
    return number, total, longest, spread, mean_log


@inlined
def totals_of_one(length: float) -> Totals:
    number = 1.0
    total = longest = length
    spread = 0.0
    return number, total, longest, spread, log(length)


@inlined
def merged(a: Totals, b: Totals) -> Totals:
    number_a, total_a, longest_a, spread_a, mean_log_a = a
    number_b, total_b, longest_b, spread_b, mean_log_b = b
    if number_a == 0.0:
        return b
    if number_b == 0.0:
        return a
    number = number_a + number_b
    total = total_a + total_b
    share_a, share_b = total_a / total, total_b / total
    between_means = share_a / number_a - share_b / number_b
    spread = spread_a * (share_a * share_a) + spread_b * (share_b * share_b)
    spread += between_means * between_means * (number_a * number_b / number)
    longest = longest_a if longest_a > longest_b else longest_b
    return number, total, longest, spread, mean_log_a * share_a + mean_log_b * share_b


@inlined
def load(place: Pointer, stride: int) -> Totals:
    return place[0], place[stride], place[2 * stride], place[3 * stride], place[4 * stride]


@inlined
def store(place: Pointer, stride: int, totals: Totals) -> None:
    place[0], place[stride], place[2 * stride], place[3 * stride], place[4 * stride] = totals
