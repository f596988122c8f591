"""What a move costs in the Wasserstein distance: its length to the power `order`.

Moves are measured in a unit near the bottleneck distance δ, so that no power that matters overflows
or underflows. The best matching costs less than the cap, so a move to the diagonal may cost the cap
in place of more. That keeps the potentials, and so their rounding errors, in proportion to the
result. docs/proofs.md has the details.
"""

from math import frexp, inf, ldexp, sqrt
from typing import Any, NamedTuple, cast

from numba import boolean

from .._jit.decorators import Kernel, inlined, internal
from .._jit.simd.keys import smaller
from .bars import Bars, length_of_move, to_diagonal
from .memory import Floats
from .search import FREE, Search, offer

# For the low orders, the unit may come from a number up to this many times the bottleneck
# distance in the maximum norm. Such a number is found much sooner.
ROUGH_EXCESS = 2.0

# In the matching of the bottleneck distance, each move costs less than this many times `of_delta`.
_CAP_PER_BAR = 4.0
_MOST_FACTORS = 8  # Up to this whole order, multiplying is several times as fast as `pow`.
_SMALLEST_UNIT = 2.0**-1020  # The inverse of a much smaller one would overflow.


class Costs(NamedTuple):
    """A move costs `(length / unit) ** order`. For the low orders, `scale` is `1 / unit`.

    `of_delta` is the cost of a move of the length δ. It is from 1 to 8, unless δ is subnormal.
    """

    order: float
    is_euclidean: bool
    unit: float
    scale: float
    of_delta: float
    cap: float


@inlined
def is_low(order: float) -> bool:
    """Whether the costs of this order have vector loops of their own."""
    return order == 1 or order == 2 or order == 3


@inlined
def costs_for(order: float, is_euclidean: bool, delta: float, count: int) -> Costs:
    """The costs for `count` bars in both diagrams together, at the bottleneck distance `delta`."""
    unit = delta
    if is_low(order):  # Round it down to a power of two, which scales a move without an error.
        _, exponent = frexp(delta)
        unit = max(ldexp(0.5, exponent), _SMALLEST_UNIT)
    of_delta = _power(delta / unit, order)
    return Costs(order, is_euclidean, unit, 1 / unit, of_delta, cap=_CAP_PER_BAR * count * of_delta)


def for_constant_norms(kernel: Kernel) -> Kernel:
    """A kernel that takes `Costs` first, compiled anew for each low order and each norm.

    LLVM vectorises a loop over the costs only if their order and their norm are constants.
    """
    loop = inlined(kernel)

    def choose_norm(costs: Costs, *arguments: Any) -> Any:
        order, is_euclidean, unit, scale, of_delta, cap = costs
        sizes = unit, scale, of_delta, cap
        if order == 1 and is_euclidean:
            return loop(Costs(1.0, boolean(True), *sizes), *arguments)
        if order == 1:
            return loop(Costs(1.0, boolean(False), *sizes), *arguments)
        if order == 2 and is_euclidean:
            return loop(Costs(2.0, boolean(True), *sizes), *arguments)
        if order == 2:
            return loop(Costs(2.0, boolean(False), *sizes), *arguments)
        if order == 3 and is_euclidean:
            return loop(Costs(3.0, boolean(True), *sizes), *arguments)
        if order == 3:
            return loop(Costs(3.0, boolean(False), *sizes), *arguments)
        return loop(costs, *arguments)

    choose_norm.__qualname__ = f"choose_norm_for_{kernel.__name__}"  # Kernels are linked by name.
    return cast(Kernel, internal(choose_norm))


@inlined
def cost_of_move(across: float, up: float, costs: Costs) -> float:
    """The cost of changing a birth and a death by this much, without signs."""
    order, is_euclidean, unit, scale, _, _ = costs
    if not is_low(order):
        return _power(length_of_move(across, up, is_euclidean) / unit, order)
    if is_euclidean:
        across, up = across * scale, up * scale
        square = across * across + up * up
        length = sqrt(square)
    else:
        length = length_of_move(across, up, is_euclidean) * scale
        square = length * length
    if order == 1:
        return length
    return square if order == 2 else square * length


@inlined
def together(a: Bars, i: int, b: Bars, j: int, costs: Costs) -> float:
    """The cost of matching two bars."""
    return cost_of_move(abs(a.births[i] - b.births[j]), abs(a.deaths[i] - b.deaths[j]), costs)


@inlined
def alone(bars: Bars, i: int, costs: Costs) -> float:
    """The cost of sending a bar to the diagonal."""
    length = to_diagonal(bars, i, costs.is_euclidean) / costs.unit
    return min(_power(length, costs.order), costs.cap)


@inlined
def _power(length: float, order: float) -> float:
    if order > _MOST_FACTORS or order != int(order):
        return length**order
    product = length
    for _ in range(1, int(order)):
        product *= length
    return product


@for_constant_norms
def offer_to_all(costs: Costs, a: Bars, i: int, b: Bars, base: float, search: Search) -> float:
    """A plain step: offer the paths from i to every bar of `b`.

    Returns the length of the shortest path to a bar that is not yet reached.
    """
    least = inf
    for j in range(b.size):
        least = smaller(least, offer(search, i, j, base + together(a, i, b, j, costs)))
    return least


@internal
def total_cost(a: Bars, b: Bars, costs: Costs, search: Search) -> float:
    total = 0.0
    for i in range(a.size):
        j = search.partner_of_a[i]
        total += alone(a, i, costs) if j == FREE else together(a, i, b, j, costs)
    for j in range(b.size):
        if search.partner_of_b[j] == FREE:
            total += alone(b, j, costs)
    return total


class Potentials(NamedTuple):
    """Each bar's share of the cost. `wasserstein` says what holds for them."""

    of_a: Floats
    of_b: Floats


@inlined
def swapped(potentials: Potentials) -> Potentials:
    return Potentials(of_a=potentials.of_b, of_b=potentials.of_a)


@internal
def set_potentials_of_a(
    a: Bars, b: Bars, costs: Costs, search: Search, potentials: Potentials
) -> None:
    """Once all bars of `a` are added, each gets what its partner leaves of the cost of its move."""
    for i in range(a.size):
        j = search.partner_of_a[i]
        if j == FREE:
            potentials.of_a[i] = alone(a, i, costs)
        else:
            potentials.of_a[i] = together(a, i, b, j, costs) - potentials.of_b[j]
