"""Both distances by their definitions, as square assignments of all bars and diagonal places."""

import numpy as np
from scipy.optimize import linear_sum_assignment

inf = np.inf


def moves(a, b, internal_p=inf):
    """Rows are the bars of `a` and then places on the diagonal; columns likewise for `b`."""
    a, b = (np.reshape(np.asarray(bars, float), (-1, 2)) for bars in (a, b))
    a, b = (bars[bars[:, 0] != bars[:, 1]] for bars in (a, b))
    with np.errstate(invalid="ignore"):
        changes = np.where(a[:, None] == b, 0, np.abs(a[:, None] - b))
    norm = np.maximum if internal_p == inf else np.hypot
    to_diagonal = [norm(*[np.abs(bars[:, 1] - bars[:, 0]) / 2] * 2) for bars in (a, b)]
    table = np.zeros((len(a) + len(b), len(a) + len(b)))
    table[: len(a), : len(b)] = norm(changes[..., 0], changes[..., 1])
    table[: len(a), len(b) :] = to_diagonal[0][:, None]
    table[len(a) :, : len(b)] = to_diagonal[1]
    return table


def lengths_of(a, b, matching, internal_p=inf):
    """The length of each move of a matching."""
    a, b = (np.vstack([np.reshape(bars, (-1, 2)), [[0, 0]]]).astype(float) for bars in (a, b))
    old, new = a[matching[:, 0]], b[matching[:, 1]]
    alone = np.where(matching[:, :1] < 0, new, old)
    has_partner = (matching >= 0).all(axis=1, keepdims=True)
    old, new = np.where(has_partner, old, alone / 2), np.where(has_partner, new, alone[:, ::-1] / 2)
    with np.errstate(invalid="ignore"):
        changes = np.where(old == new, 0, np.abs(old - new))
    return (np.maximum if internal_p == inf else np.hypot)(*changes.T)


def bottleneck(a, b, internal_p=inf):
    table = moves(a, b, internal_p)
    candidates = np.unique(np.append(table, 0))
    while len(candidates) > 1:
        middle = (len(candidates) - 1) // 2
        too_far = table > candidates[middle]
        is_enough = not too_far[linear_sum_assignment(too_far)].any()
        candidates = candidates[: middle + 1] if is_enough else candidates[middle + 1 :]
    return candidates[0]


def wasserstein(a, b, order=1, internal_p=inf):
    unit = bottleneck(a, b, internal_p)  # In this unit, no power that matters is out of range.
    if not 0 < unit < inf:
        return unit
    with np.errstate(over="ignore", under="ignore"):
        table = (moves(a, b, internal_p) / unit) ** order
    table[table > 2 * len(table)] = inf
    return unit * table[linear_sum_assignment(table)].sum() ** (1 / order)
