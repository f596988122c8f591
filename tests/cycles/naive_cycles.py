"""The four-point method as its definition reads, and what the tests of cycles share."""

import math
from collections import Counter

import numpy as np
import oracle
from hypothesis import strategies as st


def _drawn_from(levels):
    """Short signals, and ones for the vector loops. Bytes are much faster to draw than lists."""
    choices = st.binary(max_size=20) | st.binary(min_size=66, max_size=150)
    return choices.map(lambda drawn: np.array([levels[k % len(levels)] for k in drawn], float))


INTEGERS = _drawn_from(range(-4, 5)) | _drawn_from([0, 1, 2])
GAPPY = _drawn_from([*range(-4, 5), 0, 1, np.nan]) | _drawn_from([0, 1, 2, 3, np.nan])
RESIDUES = st.sampled_from(["half", "repeat", "keep"])


def turning_points(x, piece):
    distinct = [i for k, i in enumerate(piece) if k == 0 or x[i] != x[piece[k - 1]]]
    return [
        i
        for k, i in enumerate(distinct)
        if k in (0, len(distinct) - 1) or (x[distinct[k - 1]] < x[i]) == (x[distinct[k + 1]] < x[i])
    ]


def four_point(x, nan_policy="omit"):
    """The closed pairs, and the residue as `rainflow` gives it."""
    closed, residue, values = [], [], np.asarray(x, float).tolist()
    for piece in oracle.pieces(np.asarray(x, float), False, nan_policy):
        stack = []
        for i in turning_points(values, piece):
            stack.append(i)
            while len(stack) >= 4:
                a, b, c, d = (values[j] for j in stack[-4:])
                if abs(b - c) > min(abs(a - b), abs(c - d)):
                    break
                closed.append(stack[-3:-1])
                del stack[-3:-1]
        residue += stack
        after = piece[-1] + 1 if len(piece) else len(x)
        if nan_policy == "split" and after < len(x) and math.isnan(values[after]):
            residue.append(after)
    return closed, residue


def totals(*results):
    """The sum of the counts for each range and mean."""
    found = Counter()
    for cycles in results:
        for size, mean, count in zip(*cycles[:3], strict=True):
            found[size, mean] += count
    return found
