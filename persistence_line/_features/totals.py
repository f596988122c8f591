"""What a summary knows of a set of bars. Sets are only ever merged, so nothing cancels."""

from math import inf, log, sqrt
from typing import NamedTuple

from numba import float64
from numpy.typing import NDArray

from .._jit.decorators import entry, inlined, internal
from .._jit.pointers import Pointer, address, at


class Totals(NamedTuple):
    """The last two are relative to `total`, so that they neither overflow nor underflow."""

    bars: float
    total: float
    longest: float
    spread: float  # the sum of ((length - mean) / total) ** 2
    mean_log: float  # the sum of length / total * log(length)


FIELDS = 6  # of a summary, and so of a row that holds totals


@inlined
def length_of(bars: Pointer, row: int) -> float:
    return abs(float64(bars[2 * row + 1]) - float64(bars[2 * row]))


@internal
def totals_of(bars: Pointer, first: int, stop: int) -> Totals:
    """The totals of those rows that have a finite length."""
    number = total = longest = spread = mean_log = 0.0
    for row in range(first, stop):
        length = length_of(bars, row)
        if length < inf:
            number, total, longest = number + 1, total + length, max(longest, length)
    for row in range(first, stop):
        length = length_of(bars, row)
        if length < inf:
            spread += ((length - total / number) / total) ** 2
            mean_log += length / total * log(length)
    return Totals(number, total, longest, spread, mean_log)


@inlined
def merged(a: Totals, b: Totals) -> Totals:
    if not (a.bars and b.bars):
        return a if a.bars else b
    number, total = a.bars + b.bars, a.total + b.total
    share_a, share_b = a.total / total, b.total / total
    between = (share_a / a.bars - share_b / b.bars) ** 2 * (a.bars * b.bars / number)
    spread = a.spread * share_a**2 + b.spread * share_b**2 + between
    mean_log = a.mean_log * share_a + b.mean_log * share_b
    return Totals(number, total, max(a.longest, b.longest), spread, mean_log)


@inlined
def load(row: Pointer, stride: int) -> Totals:
    return Totals(row[0], row[stride], row[2 * stride], row[3 * stride], row[4 * stride])


@inlined
def store(row: Pointer, stride: int, totals: Totals) -> None:
    row[0], row[stride], row[2 * stride], row[3 * stride], row[4 * stride] = totals


@entry
def add_totals(bars: NDArray, bounds: NDArray, table: NDArray, first: int) -> None:
    """Merge the finite bars of each signal into its column of `table`, from `first` on."""
    for signal in range(len(bounds)):
        column, stride = at(address(table), first + signal), table.shape[1]
        found = totals_of(address(bars), bounds[signal, 0], bounds[signal, 1])
        store(column, stride, merged(load(column, stride), found))


@entry
def summarise(table: NDArray) -> None:
    """Turn columns of totals into n_bars, total, longest, mean, std and entropy."""
    for k in range(table.shape[1]):
        number, total, _, spread, mean_log = load(at(address(table), k), table.shape[1])
        table[3, k] = total / number if number else 0
        table[4, k] = total * sqrt(spread / number) if number else 0
        table[5, k] = max(log(total) - mean_log, 0) if number > 1 else 0
