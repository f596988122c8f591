"""The bars of a diagram as the kernels read them, and how far a matching moves them."""

from math import fabs, hypot, sqrt
from typing import NamedTuple

from .._jit.decorators import inlined
from .._jit.pointers import Pointer, at, not_null
from .memory import Floats, Integers

DIAGONAL = -1  # in place of a row

_ROOT_OF_TWO = sqrt(2.0)


class Columns(NamedTuple):
    """Room for bars."""

    births: Floats
    deaths: Floats
    rows: Integers


class Bars(NamedTuple):
    """Bars with birth < death. `rows` has their places among all the bars as they were given."""

    births: Pointer
    deaths: Pointer
    rows: Pointer
    size: int


@inlined
def part_of(bars: Bars | Columns, start: int, stop: int) -> Bars:
    return Bars(at(bars.births, start), at(bars.deaths, start), at(bars.rows, start), stop - start)


@inlined
def copy_bar(target: Bars | Columns, place: int, source: Bars, i: int) -> None:
    target.births[place] = source.births[i]
    target.deaths[place] = source.deaths[i]
    target.rows[place] = source.rows[i]


@inlined
def half_length(bars: Bars, i: int) -> float:
    return bars.deaths[i] / 2 - bars.births[i] / 2  # The whole length could overflow.


@inlined
def precedes(a: Bars, i: int, b: Bars, j: int) -> bool:
    """The order of sorted bars: the longest first, then by birth, and then by death."""
    first, second = half_length(a, i), half_length(b, j)
    if first != second:
        return first > second
    if a.births[i] != b.births[j]:
        return a.births[i] < b.births[j]
    return a.deaths[i] < b.deaths[j]


@inlined
def length_of_move(across: float, up: float, is_euclidean: bool) -> float:
    """The length of a move that changes the birth and the death by this much, without signs."""
    if is_euclidean:
        return hypot(across, up)
    return across if across > up else up


@inlined
def between(a: Bars, i: int, b: Bars, j: int, is_euclidean: bool) -> float:
    across = fabs(a.births[i] - b.births[j])
    up = fabs(a.deaths[i] - b.deaths[j])
    return length_of_move(across, up, is_euclidean)


@inlined
def to_diagonal(bars: Bars, i: int, is_euclidean: bool) -> float:
    return half_length(bars, i) * _ROOT_OF_TWO if is_euclidean else half_length(bars, i)


@inlined
def change(old: float, new: float) -> float:
    """How far an end moves that may be infinite."""
    return 0.0 if old == new else fabs(old - new)


@inlined
def record(matching: Pointer, a: Bars, i: int, b: Bars, j: int) -> None:
    """Note that two bars are partners, unless `matching` is null since nobody asked for it.

    It has the partner's row for each row, and starts as DIAGONAL throughout.
    """
    if not_null(matching):
        matching[a.rows[i]] = b.rows[j]
        matching[b.rows[j]] = a.rows[i]
