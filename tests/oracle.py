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


def _components(values, level, periodic):
    """A label for each sample of the sublevel set; samples that are None belong to none."""
    labels, inside = {}, [v is not None and v <= level for v in values]
    for i in np.flatnonzero(inside).tolist():
        labels[i] = labels.get(i - 1, i)
    last = len(values) - 1
    if periodic and 0 in labels and last in labels:
        labels = {i: 0 if label == labels[last] else label for i, label in labels.items()}
    return labels


def two_function_diagram(kind, f, g, periodic=False):
    """The image, kernel or cokernel diagram, from the ranks of its maps between all levels."""
    f, g = _numbers(f), _numbers(g)
    levels = sorted({v for v in f + g if v is not None})
    low, high = ([_components(v, t, periodic) for t in levels] for v in (f, g))

    def rank(s, t):
        if s < 0 or t == len(levels):
            return 0
        if kind == "image":
            return len({low[t][i] for i in high[s]})
        if kind == "cokernel":
            return len({low[t][i] for i in low[s]} - {low[t][i] for i in high[t]})
        # The kernel is spanned by differences of components of g within one component of f.
        vectors = [
            np.eye(len(f))[high[t][i]] - np.eye(len(f))[high[t][j]]
            for i in set(high[s].values())
            for j in set(high[s].values())
            if low[s][i] == low[s][j]
        ]
        return np.linalg.matrix_rank(vectors) if vectors else 0

    bars = []
    for s, birth in enumerate(levels):
        for t, death in list(enumerate([*levels, math.inf]))[s + 1 :]:
            born_and_alive = rank(s, t - 1) - rank(s - 1, t - 1)
            bars += [(birth, death)] * (born_and_alive - rank(s, t) + rank(s - 1, t))
    return np.array(bars, float).reshape(-1, 2)


def pieces(x, periodic, nan_policy):
    """The indices of each connected piece of the domain, in their order along it."""
    found = [[]]
    for i, value in enumerate(_numbers(x)):
        if value is not None:
            found[-1].append(i)
        elif nan_policy == "split":
            found.append([])
    if periodic and len(found) > 1:
        found[0] = found.pop() + found[0]
    return [piece for piece in found if piece]
