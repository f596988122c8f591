"""Drawing a matching of two diagrams, with a line for each move."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from .._distances.bars import DIAGONAL
from .._two_functions.matching import Matching
from .marks import GREEN, MANY_ITEMS, RED, Scale

_DARK = "#333333"
_MOST_MOVES = 20_000  # Of more than these, only the longest are drawn. The dots hide the others.
_FEW_MOVES = 50  # Of more than these, the short ones are faint, so that the long ones stand out.
_FAINTEST = 0.15  # This is the opacity of a move of length 0.
_ABOVE_CROWDS = 2.5  # The lines lie on the dots of a crowd, but under all other dots.


class Moves(NamedTuple):
    """Move k goes from the point `starts[k]` to `ends[k]`. The longest comes first."""

    starts: NDArray
    ends: NDArray
    lengths: NDArray
    is_to_diagonal: NDArray


def as_moves(a: NDArray, b: NDArray, matching: Any) -> Moves:
    """Check that `matching` is one of the bars `a` and `b`."""
    rows = _checked_matching(matching, {"a": len(a), "b": len(b)})
    is_alone = rows == DIAGONAL
    # In place of the diagonal, a bar gets itself for its partner at first.
    places = rows + [0, len(a)]
    places = np.where(is_alone, places[:, ::-1], places)
    starts, ends = np.concatenate([a, b])[places.T]
    is_to_diagonal = is_alone.any(axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        middles = (starts / 2).sum(axis=1, keepdims=True)
        ends = np.where(is_to_diagonal[:, None], middles, ends)
        lengths = np.where(starts == ends, 0, np.abs(starts - ends)).max(axis=1)
    if not np.isfinite(lengths).all():
        raise ValueError(
            f"matching does not fit a and b: the move in its row {np.isfinite(lengths).argmin()} "
            "is infinite. Pass the diagrams as they were given to the distance"
        )
    order = np.argsort(-lengths, kind="stable")
    return Moves(starts[order], ends[order], lengths[order], is_to_diagonal[order])


def _checked_matching(matching: Any, sizes: dict[str, int]) -> NDArray:
    if matching is None:
        raise ValueError("matching is None: diagrams at an infinite distance have no matching")
    if isinstance(matching, tuple) and len(matching) == 2 and isinstance(matching[0], float):
        raise TypeError("matching must be the second item of (distance, matching), not both")
    if isinstance(matching, Matching):
        raise TypeError(
            "matching must come from bottleneck_distance() or wasserstein_distance() with "
            "matching=True. The Matching of betti_matching() has samples of two signals, and no "
            "rows of diagrams: draw its pairs with plot.signal(x, pairs=matching.x_matched)"
        )
    rows = np.asarray(matching)
    if not rows.size:
        rows = np.empty((0, 2), np.int64)
    if rows.ndim != 2 or rows.shape[1] != 2 or rows.dtype.kind not in "iu":
        raise ValueError(
            f"matching must be integers of shape (m, 2); got {rows.dtype} {rows.shape}"
        )
    for numbers, (name, size) in zip(rows.T, sizes.items(), strict=True):
        numbers = numbers[numbers != DIAGONAL]
        is_outside = (numbers < 0) | (numbers >= size)
        if is_outside.any():
            raise ValueError(
                f"matching does not fit {name}: it has the row {numbers[is_outside][0]}, "
                f"but {name} has {size} rows"
            )
        counts = np.bincount(numbers.astype(np.intp), minlength=size)
        if (counts > 1).any():
            raise ValueError(
                f"matching does not fit {name}: it names the row {counts.argmax()} more than once"
            )
        if not counts.all():
            raise ValueError(
                f"matching does not fit {name}: it leaves out the row {counts.argmin()}"
            )
    return rows[(rows != DIAGONAL).any(axis=1)].astype(np.intp)


def draw_moves(ax: Axes, moves: Moves, scale: Scale) -> None:
    count = len(moves.lengths)
    if not count:
        return
    lines = scale.place(np.stack([moves.starts, moves.ends], axis=1))
    longest = moves.lengths[0]
    is_infinite = np.isinf(moves.starts).any(axis=1) & ~moves.is_to_diagonal
    is_drawn = is_infinite | (np.arange(count) < _MOST_MOVES)
    opacities = np.ones(count)
    width = 1.2
    if count > _FEW_MOVES:
        opacities = _FAINTEST + (1 - _FAINTEST) * moves.lengths / (longest or 1)
        opacities[is_infinite] = 1
        width = 0.7

    kinds = [
        ("to a partner", ~(moves.is_to_diagonal | is_infinite), _DARK, "-", width),
        ("to the diagonal", moves.is_to_diagonal, _DARK, ":", width),
        ("between infinite bars", is_infinite, GREEN, "-", 2.5),
    ]
    for label, is_of_kind, colour, dashes, linewidth in kinds:
        own = is_of_kind & is_drawn
        if own.any():
            collection = LineCollection(
                list(lines[own]),
                colors=to_rgba_array(colour, opacities[own]),
                linestyles=dashes,
                linewidths=linewidth,
                zorder=_ABOVE_CROWDS,
                rasterized=count > MANY_ITEMS,
            )
            ax.add_collection(collection)
            ax.plot(
                [], [], color=colour, linestyle=dashes, linewidth=max(linewidth, 1), label=label
            )

    # The rings show where the longest move is, even if it is shorter than a dot is wide. A white
    # outline sets them off from a crowd.
    ax.plot(
        *lines[0].T,
        color=RED,
        linestyle=":" if moves.is_to_diagonal[0] else "-",
        linewidth=2,
        marker="o",
        markersize=11,
        markerfacecolor="none",
        markeredgewidth=1.5,
        path_effects=[withStroke(linewidth=4, foreground="white")],
        zorder=_ABOVE_CROWDS,
        label=f"longest move: {longest:.3g}",
    )
