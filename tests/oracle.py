"""Slow, literal versions of what the package computes. They share no code with it."""

import math

import numpy as np


def _numbers(x):
    """Python numbers, so that nothing overflows or rounds; None for a missing sample."""
    values = x.tolist() if hasattr(x, "tolist") else list(x)
    return [None if v is None or v != v else v for v in values]


def _neighbours(values, periodic, nan_policy):
    chain = [i for i, v in enumerate(values) if v is not None or nan_policy == "split"]
    links = list(zip(chain, chain[1:] + chain[:1] * periodic, strict=False))
    neighbours = {i: [] for i in chain}
    for i, j in links:
        neighbours[i].append(j)
        neighbours[j].append(i)
    return neighbours


def merges(x, periodic=False, superlevel=False, nan_policy="raise"):
    """Stable sort and union-find.

    Returns (birth, death, elder birth, window) for each merge, and the surviving births.
    """
    values = _numbers(x)
    neighbours = _neighbours(values, periodic, nan_policy)
    present = [i for i, v in enumerate(values) if v is not None]
    order = sorted(present, key=lambda i: -values[i] if superlevel else values[i])
    age = {i: rank for rank, i in enumerate(order)}
    parent, extent, events = {}, {}, []

    def find(i):
        while parent[i] != i:
            parent[i] = parent[parent[i]]
            i = parent[i]
        return i

    for i in order:
        roots = sorted({find(j) for j in neighbours[i] if j in parent}, key=age.get)
        elder = parent[i] = roots[0] if roots else i
        covered = [i, i + 1] + [end for root in roots for end in extent[root]]
        for younger in roots[1:]:
            events.append((younger, i, elder, extent[younger]))
            parent[younger] = elder
        extent[elder] = (min(covered), max(covered))
    return events, [i for i in order if parent[i] == i]


def pairs(
    x, periodic=False, superlevel=False, min_persistence=0, essential=True, nan_policy="raise"
):
    """The rows of `pairs(x, sort=True)`."""
    values = _numbers(x)
    events, survivors = merges(x, periodic, superlevel, nan_policy)
    rows = [(abs(values[d] - values[b]), b, d) for b, d, *_ in events]
    rows = [row for row in rows if row[0] > min_persistence]
    rows += [(math.inf, b, len(values)) for b in survivors if essential]
    rows.sort(key=lambda row: (-row[0], row[1]))
    return np.array([row[1:] for row in rows], np.intp).reshape(-1, 2)


def values_at(x, index_pairs, superlevel=False):
    return np.append(np.asarray(x, float), -np.inf if superlevel else np.inf)[index_pairs]


def diagram(x, **options):
    return values_at(x, pairs(x, **options), options.get("superlevel", False))
