"""The kernel of a circle, from that of a line. docs/two-functions.md defines hills, F, G and s.

The highest sample d of g now tops a hill too: add the pair `(b, d)` with `g[b]` read as `-inf`.
Call a bar bridging if `s[d] >= g[b]`. List the bridging bars by falling birth, the empty ones too.
The first is dropped, and each later one dies at the smaller of its own top and the highest top
before it in the list. The other bars are as on a line.

Proof. Let M have one basis vector for each bridged hill, with the same maps as before. A circle
that G has not reached counts as one hill. The proof for the line splits M into the bars of the
formula, the added one included. The kernel is M with one relation: from `max(f)` on, when all hills
are bridged, their sum is zero, because the differences around a circle cancel.

Let c₁, c₂, … be the classes of the bridging bars, youngest first. A bar is bridging exactly when
its top was on no bridged hill before its birth, and all that later splits off its hill stays in its
class. So every bridged hill is counted in exactly one cₖ, and the relation is `c₁ + c₂ + … = 0`.
The last hill is bridged at `max(f)`, which is thus the birth of c₁.

Let Tₖ be the highest of the first k tops. Replace c₁ by the whole sum, which the relation removes
at birth. Where the k-th top exceeds Tₖ₋₁, replace cₖ by `cₖ + cₖ₊₁ + …`. That class exists when cₖ
does, since the others are older. It equals `-(c₁ + … + cₖ₋₁)`, so it vanishes at Tₖ₋₁, which is at
least `max(f)`. Every other cₖ vanishes at its own top. The change is triangular, so the new classes
span the kernel at every level. They are independent too, because the count is right: the deaths are
the tops less the highest, so from `max(f)` on there is one bar fewer than in M, until M is zero. ∎

A threshold may drop the short pairs of g first. The hill of such a pair split off a higher one at
`g[b]`, so a bridging bar with a higher top is born no sooner than that. Only bars born in between
can die at the short pair's top, and they are short too.
"""

import numpy as np
from numpy.typing import NDArray


def exchange_deaths(g: NDArray, s: NDArray, pairs: NDArray, superlevel: bool) -> None:
    """Change the pairs of `g` and the levels `s`, so that they shorten to a circle's kernel."""
    sign = -1 if superlevel else 1
    bottoms, tops = pairs.T

    # The highest sample tops a hill too, and joins the essential pair, which is the last.
    # Of several highest samples, only the last is not yet the death of a pair.
    highest = np.nanmin(g) if superlevel else np.nanmax(g)
    tops[-1] = np.flatnonzero(g == highest)[-1]

    # A bar is bridging if it is born when its hill is bridged. The added bar always is.
    is_bridging = sign * s[tops] >= sign * g[bottoms]
    is_bridging[-1] = True
    bridging = np.flatnonzero(is_bridging)

    # By falling birth, a bridging bar with the highest top so far dies at the highest top before
    # it. Shortening reads the birth from s at the top, so the birth moves there too.
    records = bridging[_record_tops(sign * s[tops[bridging]], sign * g[tops[bridging]])]
    earlier, later = records[:-1], records[1:]
    s[tops[earlier]] = s[tops[later]]
    tops[later] = tops[earlier]

    # The first bridging bar is dropped. It gets no length, so shortening leaves it out.
    tops[records[0]] = bottoms[records[0]]


def _record_tops(births: NDArray, tops: NDArray) -> NDArray:
    """By falling birth, the first bar and each one whose top is the highest so far."""
    first, highest = births.argmax(), tops.argmax()
    # Only these bars can set a record, so the others need not be sorted.
    candidates = np.flatnonzero((tops > tops[first]) & (births >= births[highest]))
    order = np.append(first, candidates[np.argsort(-births[candidates], kind="stable")])
    return order[tops[order] == np.maximum.accumulate(tops[order])]
