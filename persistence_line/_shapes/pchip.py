"""Monotone cubic interpolation through alternating extrema.

This is the curve of SciPy's `PchipInterpolator`. Its slope is zero wherever the data turn, which
here is at every knot but the two ends of a piece. One call serves all the pieces of a signal.
"""

from math import inf, isfinite

from numpy.typing import NDArray

from .._jit.decorators import entry, internal


@entry
def interpolate(
    values: NDArray, places: NDArray, knots: NDArray, starts: NDArray, is_loop: bool
) -> None:
    """Replace the `values` between the `knots`, which are positions in `values` and `places`.

    Piece p has the knots `starts[p]:starts[p + 1]`. The ends of a loop are extrema too.
    """
    for piece in range(len(starts) - 1):
        own = knots[starts[piece] : starts[piece + 1]]
        finite = _finite_range(values[own[0] : own[-1] + 1])
        for k in range(len(own) - 1):
            leaving = arriving = 0.0
            if not is_loop and len(own) == 2:
                leaving = arriving = 1.0
            elif not is_loop and k == 0:
                leaving = _end_slope(values, places, own[0], own[1], own[2], finite)
            elif not is_loop and k == len(own) - 2:
                arriving = _end_slope(values, places, own[-1], own[-2], own[-3], finite)
            _join(values, places, own[k], own[k + 1], leaving, arriving, finite)


@internal
def _finite_range(values: NDArray) -> tuple[float, float]:
    """An infinite knot pulls the curve to an end of this range."""
    low, high = inf, -inf
    for value in values:
        if isfinite(value):
            low, high = min(low, value), max(high, value)
    return (low, high) if low <= high else (0.0, 0.0)


@internal
def _height(value: float, finite: tuple[float, float]) -> float:
    return min(max(value, finite[0]), finite[1])


@internal
def _end_slope(
    values: NDArray, places: NDArray, end: int, near: int, far: int, finite: tuple[float, float]
) -> float:
    """That of the parabola through three knots, as a multiple of the first chord's, up to 3."""
    middle = _height(values[near], finite) / 2  # halves, whose differences cannot overflow
    first_rise = abs(middle - _height(values[end], finite) / 2)
    second_rise = abs(middle - _height(values[far], finite) / 2)
    if first_rise == 0:
        return 0.0
    first_run, second_run = places[near] - places[end], places[far] - places[near]
    ratio_of_chords = second_rise / first_rise * (first_run / second_run)
    return min(1 + (1 + ratio_of_chords) * (first_run / (first_run + second_run)), 3.0)


@internal
def _join(
    values: NDArray,
    places: NDArray,
    start: int,
    stop: int,
    leaving: float,
    arriving: float,
    finite: tuple[float, float],
) -> None:
    """The cubic between two knots, with slopes given as multiples of the chord's."""
    first, last = _height(values[start], finite), _height(values[stop], finite)
    goal = values[stop]
    for i in range(start + 1, stop):
        t = (places[i] - places[start]) / (places[stop] - places[start])
        share = t * t * (3 - 2 * t) + t * (1 - t) * (leaving * (1 - t) - arriving * t)
        value = first * (1 - share) + last * share
        # Rounding must not add a bar: stay between the sample before and the goal.
        values[i] = min(max(value, min(values[i - 1], goal)), max(values[i - 1], goal))
