"""A matching as users get it: a row for each move, the longest first."""

import numpy as np
from numpy.typing import NDArray

from .._engine import buffers
from .._input.signal import FLOAT64, INT64
from .._jit.decorators import entry
from .bars import DIAGONAL, change, length_of_move


def listed_moves(ends: NDArray, size_of_a: int, partners: NDArray, is_euclidean: bool) -> NDArray:
    """`ends` has the bars of `a` and then those of `b`, and `partners` a row of it for each."""
    moves = buffers.allocate((len(ends), 2), INT64)
    lengths = buffers.allocate(len(ends), FLOAT64)
    count = _list_moves(ends, size_of_a, partners, is_euclidean, moves, lengths)
    return moves.take(np.argsort(-lengths[:count], kind="stable"), axis=0)


@entry
def _list_moves(
    ends: NDArray,
    size_of_a: int,
    partners: NDArray,
    is_euclidean: bool,
    moves: NDArray,
    lengths: NDArray,
) -> int:
    """Write each move as a row of `a` and a row of `b`, and its length. Return their number."""
    count = 0
    for row in range(len(ends)):
        birth, death = ends[row, 0], ends[row, 1]
        partner = partners[row]
        if partner == DIAGONAL:
            across = up = change(birth / 2, death / 2)
        elif row < size_of_a:
            across, up = change(birth, ends[partner, 0]), change(death, ends[partner, 1])
        else:  # This move was listed with its bar of `a`.
            continue
        row_of_a, row_of_b = (row, partner) if row < size_of_a else (DIAGONAL, row)
        moves[count, 0] = row_of_a
        moves[count, 1] = DIAGONAL if row_of_b == DIAGONAL else row_of_b - size_of_a
        lengths[count] = length_of_move(across, up, is_euclidean)
        count += 1
    return count
