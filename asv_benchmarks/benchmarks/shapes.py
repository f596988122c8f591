"""Simplified signals and merge trees."""

from functools import partial

import persistence_line as pl

from .signals import noise
from .timing import Calls, Contest, _Calls, calling, short_contest

_simplify = partial(pl.simplify, min_persistence=0.5)

CALLS: Calls = {
    "simplify": calling(_simplify),
    "simplify, pchip": calling(_simplify, method="pchip"),
    "merge_tree": calling(pl.merge_tree),
    "merge_tree, periodic": calling(pl.merge_tree, periodic=True),
}


class OneSignal(_Calls):
    calls, tracked = CALLS, ["simplify", "merge_tree"]


CONTESTS = {
    "simplify": Contest(3, noise, _simplify),
    "merge_tree": Contest(1.3, noise, pl.merge_tree),
    "short simplify": short_contest(1.5, _simplify),
    "short merge_tree": short_contest(1.5, pl.merge_tree),
}
