"""Slow, literal filters and widths of peaks. They share no code with the package."""

import math

import numpy as np


def _path(x, index, step, periodic, nan_policy):
    """(position, value) of the samples met on a walk from `index`, for one turn at most."""
    for position in range(index, index + step * (len(x) + 1), step):
        if not (periodic or 0 <= position < len(x)):
            return
        value = float(x[position % len(x)])
        if not math.isnan(value):
            yield position, value
        elif nan_policy == "split":
            return


def _crossing(path, level):
    inner = None
    for position, value in path:
        if value == level:
            return position
        if value < level:
            return position + (inner[0] - position) * ((level - value) / (inner[1] - value))
        inner = position, value
    return inner[0]


def widths(x, peaks, rel_height=0.5, periodic=False, nan_policy="raise"):
    """The fields of `peak_widths`, for finite samples."""
    rows = []
    for index, saddle in zip(peaks.indices, peaks.saddles, strict=True):
        height, base = float(x[index]), float(x[saddle])
        level = max(height - (height - base) * rel_height, base)
        left, right = (_crossing(_path(x, index, s, periodic, nan_policy), level) for s in (-1, 1))
        rows.append((right - left, level, left, right))
    return tuple(np.reshape(rows, (-1, 4)).T)


def spaced(x, indices, distance, periodic=False, nan_policy="raise", time=None):
    """The indices that stay when each peak, from the highest down, removes its neighbours."""
    kept, removed = [], set()

    def apart(i, j):
        return abs(i - j) if time is None else abs(time[i] - time[j])

    for index in sorted(indices, key=lambda i: (-x[i], i)):
        if index not in removed:
            kept.append(index)
            for step in (-1, 1):
                path = _path(x, index, step, periodic, nan_policy)
                removed |= {i % len(x) for i, _ in path if apart(i, index) < distance}
    return sorted(kept)
