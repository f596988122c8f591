"""The image, kernel and cokernel of two bounds, and Betti matching."""

from collections.abc import Callable
from functools import partial
from typing import Any

import persistence_line as pl

from .rivals import gudhi
from .signals import make, noise, with_upper_bound
from .timing import BEST_AND_WORST, Calls, Contest, _Calls, _WithMemory, calling

_on_bounds = partial(calling, arguments=with_upper_bound)

CALLS: Calls = {
    "image_diagram": _on_bounds(pl.image_diagram),
    "image_diagram, 2 workers": _on_bounds(pl.image_diagram, workers=2),
    "image_diagram, indices": _on_bounds(pl.image_diagram, return_indices=True),
    "kernel_diagram": _on_bounds(pl.kernel_diagram),
    "kernel_diagram, periodic": _on_bounds(pl.kernel_diagram, periodic=True),
    "cokernel_diagram": _on_bounds(pl.cokernel_diagram),
    "betti_matching": _on_bounds(pl.betti_matching),
}


class TwoFunctions(_Calls, _WithMemory):
    calls, shapes = CALLS, BEST_AND_WORST
    tracked = ["image_diagram", "kernel_diagram", "cokernel_diagram", "betti_matching"]


def _against_gudhi(target: float, function: Callable[..., Any]) -> Contest:
    """Gudhi is given only the lower bound."""
    return Contest(
        target,
        lambda n: with_upper_bound(noise(n)),
        lambda fg: function(*fg),
        lambda fg: gudhi(fg[0]),
    )


CONTESTS = {
    "image": _against_gudhi(3, pl.image_diagram),
    "kernel": _against_gudhi(2.5, pl.kernel_diagram),
    "cokernel": _against_gudhi(2.5, pl.cokernel_diagram),
    "betti_matching vs pairs": Contest(
        1 / 15,
        lambda n: (noise(n), make("uniform", n, seed=1)),
        lambda both: pl.betti_matching(*both),
        lambda both: pl.pairs(both[0]),
        10_000_000,
    ),
}
