"""The distances between diagrams, and the checks of their arguments."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from functools import partial
from math import inf
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.extras import needs_extra
from .._input.options import Bool, Float, Int, Options, as_flag, as_number, brief_repr, check_choice
from .._input.signal import INT64
from .bars import DIAGONAL
from .matrix import BOTTLENECK, Norms, distance_matrix
from .moves import listed_moves
from .reading import read_diagrams

_WithMatching = tuple[float, NDArray[np.int64] | None]

_DEFAULT_NORMS = Norms(order=1.0, is_euclidean=False)


@overload
def bottleneck_distance(a: ArrayLike, b: ArrayLike, *, matching: Literal[False] = ...) -> float: ...
@overload
def bottleneck_distance(
    a: ArrayLike, b: ArrayLike, *, matching: Literal[True]
) -> _WithMatching: ...
@overload
def bottleneck_distance(a: ArrayLike, b: ArrayLike, *, matching: Bool) -> float | _WithMatching: ...
def bottleneck_distance(
    a: ArrayLike, b: ArrayLike, *, matching: Bool = False
) -> float | _WithMatching:
    """Compute how far the best matching of two diagrams must move a bar, at the most.

    Each bar is matched with one of the other diagram, or shrinks to length 0. A move is the larger
    of the changes of its two ends, so shrinking a bar costs half its length. The result is exact.

    Parameters
    ----------
    a, b : array_like, shape (k, 2), or empty
        Rows of (birth, death), in any order. Superlevel bars are taken as they come. A bar with
        equal ends counts for nothing. One with an infinite end matches only one with the same
        infinite ends, so keep the essential bars: they compare the lowest samples.
    matching : bool
        Whether to return a best matching too.

    Returns
    -------
    distance : float
        It is inf if the diagrams differ in their numbers of infinite bars of some kind.
    matching : ndarray of int64, shape (m, 2), or None if the distance is inf
        Only with `matching`. Each row is a move: the number of a row of `a` and that of its partner
        in `b`, with -1 for the diagonal. Every row of `a` and `b` stands once. The longest move
        comes first. Only that one decides this distance, so the others may be longer than needed.

    Raises
    ------
    ValueError, TypeError
        If a diagram has another shape, or holds NaN or what is no real number; or if some bars run
        up and others down.

    See Also
    --------
    wasserstein_distance : Adds up all the moves.
    pairwise_distances : Many diagrams in one call.
    persistence_line.plot.matching : Draws the matching.
    Guide : docs/distances.md

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.bottleneck_distance(pl.diagram([0, 9, 1, 8, 7, 8]), pl.diagram([0, 9, 3, 8]))
    2.0
    >>> distance, matching = pl.bottleneck_distance([[0, 1], [0, 9]], [[2, 9]], matching=True)
    >>> distance, matching.tolist()
    (2.0, [[1, 0], [0, -1]])
    """
    return _of_one_pair(a, b, BOTTLENECK, matching)


@overload
def wasserstein_distance(
    a: ArrayLike,
    b: ArrayLike,
    *,
    order: Float = ...,
    internal_p: Float = ...,
    matching: Literal[False] = ...,
) -> float: ...
@overload
def wasserstein_distance(
    a: ArrayLike,
    b: ArrayLike,
    *,
    order: Float = ...,
    internal_p: Float = ...,
    matching: Literal[True],
) -> _WithMatching: ...
@overload
def wasserstein_distance(
    a: ArrayLike, b: ArrayLike, *, order: Float = ..., internal_p: Float = ..., matching: Bool
) -> float | _WithMatching: ...
def wasserstein_distance(
    a: ArrayLike, b: ArrayLike, *, order: Float = 1, internal_p: Float = inf, matching: Bool = False
) -> float | _WithMatching:
    """Compute how far the best matching of two diagrams must move all bars together.

    It is the least ``sum(move ** order) ** (1 / order)``, for the matchings of
    `bottleneck_distance`. It is exact up to rounding.

    Parameters
    ----------
    a, b : array_like, shape (k, 2), or empty
        As in `bottleneck_distance`, with at most 1,000,000 bars each.
    order : float
        A finite number, 1 or more. The higher it is, the less the short bars count. Orders other
        than 1, 2 and 3 are slower, most of all those that are no whole numbers.
    internal_p : {inf, 2}
        A move is the larger of the changes of a bar's two ends, or with 2 their Euclidean norm.
    matching : bool
        Whether to return a best matching too.

    Returns
    -------
    distance : float
    matching : ndarray of int64, shape (m, 2), or None if the distance is inf
        Only with `matching`. It has the form of that of `bottleneck_distance`.

    Raises
    ------
    ValueError, TypeError
        If a diagram has too many bars or an option is out of range, and as in
        `bottleneck_distance`.

    See Also
    --------
    pairwise_distances : Many diagrams in one call.
    persistence_line.plot.matching : Draws the matching.
    Guide : docs/distances.md

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.wasserstein_distance(pl.diagram([0, 9, 1, 8, 7, 8]), pl.diagram([0, 9, 3, 8]))
    2.5
    """
    return _of_one_pair(a, b, _checked_norms(order, internal_p), matching)


def _of_one_pair(a: Any, b: Any, norms: Norms, matching: Any) -> float | _WithMatching:
    is_matching_wanted = as_flag("matching", matching)
    diagrams = read_diagrams({"a": [a], "b": [b]})
    if not is_matching_wanted:
        return distance_matrix(diagrams, rows=1, norms=norms, workers=1).item()
    partners = np.full(len(diagrams.ends), DIAGONAL, INT64)
    distance = distance_matrix(diagrams, rows=1, norms=norms, workers=1, matching=partners).item()
    if distance == inf:
        return distance, None
    size_of_a = diagrams.offsets.item(1)
    return distance, listed_moves(diagrams.ends, size_of_a, partners, norms.is_euclidean)


def pairwise_distances(
    diagrams: Iterable[ArrayLike],
    others: Iterable[ArrayLike] | None = None,
    *,
    metric: Literal["bottleneck", "wasserstein"] = "bottleneck",
    order: Float = 1,
    internal_p: Float = inf,
    workers: Int = 1,
    progress: Bool = False,
) -> NDArray[np.float64]:
    """Compute the distance from each of many diagrams to each of the others.

    Parameters
    ----------
    diagrams, others : iterable of array_like, or column of lists
        Diagrams as in `bottleneck_distance`. An Arrow, Polars or pandas column has a list of pairs
        in each row. Without `others`, `diagrams` stands for both.
    metric : {"bottleneck", "wasserstein"}
        Which distance to compute.
    order, internal_p
        As in `wasserstein_distance`. The bottleneck distance takes only their defaults.
    workers : int
        The number of threads that share the pairs, or -1 for every core.
    progress : bool
        Show a bar of the pairs that are done, in a terminal or a notebook. It needs tqdm, from
        the ``progress`` extra.

    Returns
    -------
    ndarray of float64, shape (len(diagrams), len(others))
        Each item is the very float that the pair gives alone, in either order. So a matrix that is
        put together from blocks is exactly symmetric too.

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
        if norms != _DEFAULT_NORMS:
            raise ValueError("order and internal_p go only with metric='wasserstein'")
        norms = BOTTLENECK
    workers = Options(workers=workers).workers
    arguments = {"diagrams[{}]": _as_collection("diagrams", diagrams)}
    if others is not None:
        arguments["others[{}]"] = _as_collection("others", others)
    checked = read_diagrams(arguments)
    rows = None if others is None else checked.arguments["diagrams[{}]"]
    compute = partial(distance_matrix, checked, rows=rows, norms=norms, workers=workers)
    if not as_flag("progress", progress):
        return compute()
    with needs_extra("progress", "tqdm", needed_by="progress=True"):
        from tqdm.auto import tqdm
    count = len(checked.offsets) - 1
    pairs = count * (count - 1) // 2 if rows is None else rows * (count - rows)
    # Left to itself, tqdm would learn to wait for as many pairs as the quick ones did at a time.
    with tqdm(total=pairs, unit="pair", miniters=0) as bar:
        return compute(report=lambda done: bar.update(done - bar.n))


def _as_collection(name: str, diagrams: Any) -> Any:
    if not np.iterable(diagrams):
        raise TypeError(f"{name} must be a list of diagrams; got {type(diagrams).__name__}")
    return diagrams


def _checked_norms(order: Any, internal_p: Any) -> Norms:
    if not 1 <= as_number("order", order) <= sys.float_info.max:
        advice = ". The limit of high orders is bottleneck_distance" if order == inf else ""
        raise ValueError(f"order must be finite, and 1 or more; got {brief_repr(order)}{advice}")
    if as_number("internal_p", internal_p) not in (2, inf):
        raise ValueError(f"internal_p must be 2 or inf; got {internal_p}")
    return Norms(order=float(order), is_euclidean=bool(internal_p == 2))
