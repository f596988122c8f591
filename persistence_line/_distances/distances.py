"""The distances between diagrams, and the checks of their arguments."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from math import inf
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.containers import as_signal, unwrap
from .._input.options import Float, Int, Options, as_number, brief_repr, check_choice
from .._input.signal import FLOAT64, with_nans
from .._input.units import common_unit, unit_of
from .matrix import Norms, distances

_MOST_FOR_WASSERSTEIN = 100_000  # bars in a diagram


def bottleneck_distance(a: ArrayLike, b: ArrayLike) -> float:
    """Compute how far the best matching of two diagrams must move a bar, at the most.

    Each bar is matched with one of the other diagram, or shrinks to length 0. A move is the larger
    of the changes of its two ends, so shrinking a bar costs half its length. The result is exact.

    Parameters
    ----------
    a, b : array_like, shape (k, 2), or empty
        Rows of (birth, death), in any order. Superlevel bars are taken as they come. A bar with
        equal ends counts for nothing. One with an infinite end matches only one with the same
        infinite ends, so keep the essential bars: they compare the lowest samples.

    Returns
    -------
    float
        It is inf if the diagrams differ in their numbers of infinite bars of some kind.

    Raises
    ------
    ValueError, TypeError
        If a diagram has another shape, or holds NaN or what is no real number; or if some bars run
        up and others down.

    See Also
    --------
    wasserstein_distance : Adds up all the moves.
    pairwise_distances : Many diagrams in one call.
    Guide : docs/diagrams.md#comparing-diagrams

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.bottleneck_distance(pl.diagram([0, 9, 1, 8, 7, 8]), pl.diagram([0, 9, 3, 8]))
    2.0
    """
    return distances(_checked({"a": a, "b": b}, inf), 1, (inf, False), 1).item()


def wasserstein_distance(
    a: ArrayLike, b: ArrayLike, *, order: Float = 1, internal_p: Float = inf
) -> float:
    """Compute how far the best matching of two diagrams must move all bars together.

    It is the least ``sum(move ** order) ** (1 / order)``, for the matchings of
    `bottleneck_distance`. Nothing is approximated.

    Parameters
    ----------
    a, b : array_like, shape (k, 2), or empty
        As in `bottleneck_distance`, with at most 100,000 bars each.
    order : float
        A finite number, 1 or more. The higher it is, the less the short bars count. Orders other
        than 1 and 2 are much slower.
    internal_p : {inf, 2}
        A move is the larger of the changes of a bar's two ends, or with 2 their Euclidean norm.

    Returns
    -------
    float

    Raises
    ------
    ValueError, TypeError
        If a diagram has too many bars or an option is out of range, and as in
        `bottleneck_distance`.

    See Also
    --------
    pairwise_distances : Many diagrams in one call.
    Guide : docs/diagrams.md#comparing-diagrams

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.wasserstein_distance(pl.diagram([0, 9, 1, 8, 7, 8]), pl.diagram([0, 9, 3, 8]))
    2.5
    """
    norms = _checked_norms(order, internal_p)
    return distances(_checked({"a": a, "b": b}, norms[0]), 1, norms, 1).item()


def pairwise_distances(
    diagrams: Iterable[ArrayLike],
    others: Iterable[ArrayLike] | None = None,
    *,
    metric: Literal["bottleneck", "wasserstein"] = "bottleneck",
    order: Float = 1,
    internal_p: Float = inf,
    workers: Int = 1,
) -> NDArray[np.float64]:
    """Compute the distance from each of many diagrams to each of the others.

    Parameters
    ----------
    diagrams, others : iterable of array_like
        Diagrams as in `bottleneck_distance`. Without `others`, `diagrams` stands for both.
    metric : {"bottleneck", "wasserstein"}
        Which distance to compute.
    order, internal_p
        As in `wasserstein_distance`. The bottleneck distance takes only their defaults.
    workers : int
        The number of threads that share the pairs, or -1 for every core.

    Returns
    -------
    ndarray of float64, shape (len(diagrams), len(others))
        Without `others` it is exactly symmetric, and has zeros on its diagonal.

    Raises
    ------
    ValueError, TypeError
        As in `wasserstein_distance`, naming the diagram.

    See Also
    --------
    diagrams : The diagrams of many signals.
    Guide : docs/recipes.md#classifying-and-clustering

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.pairwise_distances(pl.diagrams([[5, 0, 5], [5, -95, 5]]))
    array([[ 0., 95.],
           [95.,  0.]])
    """
    check_choice("metric", metric, ("bottleneck", "wasserstein"))
    norms = _checked_norms(order, internal_p)
    if metric == "bottleneck":
        if norms != (1, False):
            raise ValueError("order and internal_p go only with metric='wasserstein'")
        norms = inf, False
    team, first = Options(workers=workers).workers, _named("diagrams", diagrams)
    both, rows = (first, None) if others is None else (first | _named("others", others), len(first))
    return distances(_checked(both, norms[0]), rows, norms, team)


def _checked_norms(order: Any, internal_p: Any) -> Norms:
    if not 1 <= as_number("order", order) <= sys.float_info.max:
        advice = ". The limit of high orders is bottleneck_distance" if order == inf else ""
        raise ValueError(f"order must be finite, and 1 or more; got {brief_repr(order)}{advice}")
    if as_number("internal_p", internal_p) not in (2, inf):
        raise ValueError(f"internal_p must be 2 or inf; got {internal_p}")
    return float(order), bool(internal_p == 2)


def _named(name: str, diagrams: Any) -> dict[str, Any]:
    if not np.iterable(diagrams):
        raise TypeError(f"{name} must be a list of diagrams; got {type(diagrams).__name__}")
    return {f"{name}[{number}]": diagram for number, diagram in enumerate(diagrams)}


def _checked(diagrams: dict[str, Any], order: float) -> list[NDArray]:
    """For each diagram, its lower ends and its upper ends as two rows."""
    found, directions, unit = [], dict[str, str](), None
    for name, diagram in diagrams.items():
        unit = common_unit("the earlier diagrams", unit, name, unit_of(diagram))
        ends = _as_floats(diagram, name).T
        up, down = ends[0] < ends[1], ends[0] > ends[1]
        ups, downs = np.count_nonzero(up), np.count_nonzero(down)
        if ups + downs < len(up):
            if np.isnan(ends).any():
                raise ValueError(f"{name} has a NaN in row {np.isnan(ends).any(axis=0).argmax()}")
            ends = ends[:, up | down]
        if ups and downs:
            raise ValueError(
                f"{name} has both bars that run up and bars that run down. If these are the "
                "indices from pairs(), pass the values from diagram() instead"
            )
        if ups:
            directions.setdefault("up", name)
        if downs:
            directions.setdefault("down", name)
            ends = ends[::-1]
        if len(directions) > 1:
            raise ValueError(
                f"{directions['up']} has bars that run up, and {directions['down']} has bars that "
                "run down; compare sublevel diagrams only with each other, and likewise superlevel"
            )
        if order < inf and ups + downs > _MOST_FOR_WASSERSTEIN:
            raise ValueError(
                f"{name} has {ups + downs:,} bars, but the Wasserstein distance takes at most "
                f"{_MOST_FOR_WASSERSTEIN:,}; drop the short ones with min_persistence or top"
            )
        found.append(ends)
    return found


def _as_floats(diagram: Any, name: str) -> NDArray:
    if isinstance(diagram, tuple) and hasattr(diagram, "ordinary"):
        raise ValueError(
            f"{name} is an extended diagram. Compare its parts one by one, such as {name}.ordinary"
        )
    values, mask = unwrap(diagram, name)
    if values.dtype.hasobject and values.ndim == 1:  # a column of lists
        values, mask = unwrap(list(values), name)
    if values.shape[1:] != (2,) and values.size:
        raise ValueError(f"{name} must have shape (k, 2), a row for each bar; got {values.shape}")
    if values.dtype is not FLOAT64 or mask is not None:
        flat = values.ravel() if mask is None else np.ma.array(values, mask=mask).ravel()
        ends = as_signal(flat, f"{name}.flat")
        ends.require_floats(hint=False)
        values = with_nans(ends, FLOAT64)
    return values.reshape(-1, 2)
