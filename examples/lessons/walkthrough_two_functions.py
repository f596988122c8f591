"""Two functions in plain Python: the paper's normalization, the sweep, and Betti matching.

These follow the definitions and are not fast. `pictures_two_functions.py` draws their steps.
"""

from itertools import pairwise
from math import inf
from typing import NamedTuple

from walkthrough import Signal, rising

import persistence_line as pl


class Move(NamedTuple):
    name: str  # "lower g" or "raise f"
    first: int  # the move acts on the samples from `first` to `last`, both included
    last: int
    level: float
    f: list[float]  # the two functions after the move
    g: list[float]


def _minima(x: Signal) -> list[int]:
    """The local minima, of which a flat one counts once. An end can be one too."""
    changes = [i for i in range(len(x)) if i == 0 or x[i] != x[i - 1]]
    values = [inf, *(x[i] for i in changes), inf]
    return [i for k, i in enumerate(changes) if values[k] > x[i] < values[k + 2]]


def _between_minima(f: list[float], g: list[float]) -> Move | None:
    """Lower g between two of its minima, to the higher of them or to the top of f there."""
    for first, last in pairwise(_minima(g)):
        level = max(g[first], g[last], *f[first : last + 1])
        lowered = [min(v, level) if first <= i <= last else v for i, v in enumerate(g)]
        if lowered != g:
            return Move("lower g", first, last, level, f, lowered)
    return None


def _between_maxima(f: list[float], g: list[float]) -> Move | None:
    """Raise f between two of its maxima, to the lower of them or to the bottom of g there."""
    # No water leaves at an end, so f has an infinitely high maximum just beyond each.
    padded = [inf, *f, inf]
    for before, after in pairwise(_minima([-v for v in padded])):
        first, last = max(before - 1, 0), min(after - 1, len(f) - 1)
        level = min(padded[before], padded[after], *g[first : last + 1])
        raised = [max(v, level) if first <= i <= last else v for i, v in enumerate(f)]
        if raised != f:
            return Move("raise f", first, last, level, raised, g)
    return None


def normalize(f: Signal, g: Signal) -> tuple[list[Move], list[float], list[float]]:
    """Make the paper's two moves while they change anything. Return them, and the new f and g."""
    moves, f, g = [], list(f), list(g)
    while move := _between_minima(f, g) or _between_maxima(f, g):
        moves.append(move)
        f, g = move.f, move.g
    return moves, f, g


def sweep(f: Signal, g: Signal) -> list[float]:
    """The signal that starts on g, and stays level unless f pushes it up or g pushes it down."""
    h, level = [], inf
    for low, high in zip(f, g, strict=True):
        level = min(max(level, low), high)
        h.append(level)
    return h


class Meeting(NamedTuple):
    """Two lakes of `min(x, y)` meet, and one of its bars ends."""

    place: int  # the sample of the pass
    level: float
    lakes: tuple[range, range]
    x_pick: int  # of the lowest samples of x in the two lakes, the higher
    y_pick: int
    is_match: bool  # whether both are births of finite bars, in x and in y


def meetings(x: Signal, y: Signal) -> list[Meeting]:
    """Let the water rise over `min(x, y)`, and note what x and y pick when two lakes meet."""
    c = list(map(min, x, y))
    edges = list(map(max, c, c[1:]))  # edge i joins the samples i and i + 1
    x_births, y_births = (pl.pairs(signal, essential=False)[:, 0] for signal in (x, y))
    lake_of, found = [range(i, i + 1) for i in range(len(c))], []
    for edge in rising(edges, range(len(edges))):
        left, right = lakes = lake_of[edge], lake_of[edge + 1]
        c_pick, x_pick, y_pick = (
            rising(signal, [rising(signal, lake)[0] for lake in lakes])[1] for signal in (c, x, y)
        )
        if c[c_pick] < edges[edge]:  # otherwise the water has only climbed a slope
            is_match = x_pick in x_births and y_pick in y_births
            place = rising(c, [edge, edge + 1])[1]
            found.append(Meeting(place, c[place], lakes, x_pick, y_pick, is_match))
        for i in (*left, *right):
            lake_of[i] = range(left.start, right.stop)
    return found
