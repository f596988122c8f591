"""Lazy diagrams of 1-D Dask arrays. Needs the ``dask`` extra.

Each chunk is reduced where it lies. Only residues travel, and they are joined in a tree.
"""

from __future__ import annotations

from functools import partial
from itertools import accumulate
from operator import getitem
from typing import Any

import numpy as np

from ._diagrams.dask_tasks import Plan
from ._input.extras import needs_extra
from ._input.options import Bool, Float, Int, NanPolicy, Options
from ._input.signal import check_shape, float_type

with needs_extra("dask", "Dask"):
    from dask.array import Array
    from dask.array.core import Array as ClassicArray
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

__all__ = ["diagram", "pairs"]

_FAN_IN = 8  # One task joins this many residues.


def diagram(
    x: Array,
    *,
    dimension: Int = 0,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    essential: Bool = True,
    sort: Bool = False,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> Array:
    """Return a lazy array with the bars of `persistence_line.diagram`.

    Parameters
    ----------
    x : dask.array.Array, shape (n,)
        Its chunk sizes must be known. Chunks may be uneven or empty.
    dimension, periodic, superlevel, min_persistence, essential, sort, nan_policy, workers
        As in `persistence_line.diagram`. `workers` is the number of threads within one task.

    Returns
    -------
    dask.array.Array, shape (nan, 2)
        Essential bars are last, and the order of the others depends on the chunks. With
        ``sort=True`` it does not, but all rows then meet in one chunk.

    Raises
    ------
    ValueError, TypeError
        As in `persistence_line.diagram`. A bad sample raises when the last chunk of the result
        is computed.

    See Also
    --------
    pairs : The indices of the same bars.
    Guide : docs/recipes.md#a-file-larger-than-memory

    Notes
    -----
    Chunks of the result may be empty, which Dask's `max` and `min` accept only on one column: use
    ``bars[:, 0].max()``. The result is a classic Dask array even if ``array.query-planning`` is on.

    Examples
    --------
    >>> import dask.array as da
    >>> import persistence_line.dask as pld
    >>> pld.diagram(da.from_array([3.0, 1.0, 4.0, 2.0, 5.0], chunks=2)).compute()
    array([[ 2.,  4.],
           [ 1., inf]])
    """
    options = Options(
        x,
        dimension=dimension,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        essential=essential,
        sort=sort,
        nan_policy=nan_policy,
        workers=workers,
    )
    return _lazy_rows(x, options, returns_indices=False)


def pairs(
    x: Array,
    *,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    essential: Bool = True,
    sort: Bool = False,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> Array:
    """Return a lazy array with the indices of `persistence_line.pairs`.

    The parameters and the order of the rows are those of `persistence_line.dask.diagram`.
    64-bit integers are compared exactly; long doubles must fit float64.

    See Also
    --------
    diagram : The values of the same bars.
    Guide : docs/recipes.md#a-file-larger-than-memory

    Examples
    --------
    >>> import dask.array as da
    >>> import persistence_line.dask as pld
    >>> pld.pairs(da.from_array([3.0, 1.0, 4.0, 2.0, 5.0], chunks=2)).compute()
    array([[3, 2],
           [1, 5]])
    """
    options = Options(
        x,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        essential=essential,
        sort=sort,
        nan_policy=nan_policy,
        workers=workers,
    )
    return _lazy_rows(x, options, returns_indices=True)


def _lazy_rows(x: Array, options: Options, returns_indices: bool) -> Array:
    if not isinstance(x, (Array, ClassicArray)):
        raise TypeError(
            f"x must be a Dask array; got {type(x).__name__}. See dask.array.from_array"
        )
    dtype = float_type(x.dtype)
    check_shape(x.shape)
    if np.isnan(x.shape[0]):
        raise ValueError("x has chunks of unknown size; call x.compute_chunk_sizes() first")
    wide_integers = returns_indices and x.dtype.kind in "iu" and x.dtype.itemsize == 8
    plan = Plan(options, "int64" if wide_integers else dtype.name, returns_indices)
    token = tokenize(x, vars(options), returns_indices)
    graph: dict[Any, Any] = {}

    def add(step: str, *task: Any) -> tuple[str, int]:
        key = (f"persistence-{step}-{token}", len(graph))
        graph[key] = task
        return key

    origins = accumulate(x.chunks[0], initial=0)
    nodes = [
        add("reduce", partial(plan.reduce, origin), chunk)
        for origin, chunk in zip(origins, x.__dask_keys__(), strict=False)
    ]
    rows = []
    is_whole = False
    while True:
        rows += [add("rows", getitem, node, 0) for node in nodes]
        residues = [add("residue", getitem, node, 1) for node in nodes]
        if is_whole:
            break
        is_whole = len(residues) <= _FAN_IN
        nodes = [
            add("join", partial(plan.join, is_whole), *residues[first : first + _FAN_IN])
            for first in range(0, len(residues), _FAN_IN)
        ]
    rows.append(add("close", partial(plan.close, len(x)), residues[0]))

    name = f"persistence-{token}"
    blocks = [rows] if options.sort else [[part] for part in rows]
    for number, parts in enumerate(blocks):
        graph[name, number, 0] = (partial(plan.result, len(x)), *parts)
    # Dask's newer arrays (its setting array.query-planning) need a known length. The number of bars
    # is not known, so the result is always of the classic kind.
    if isinstance(x, ClassicArray):
        layers = HighLevelGraph.from_collections(name, graph, dependencies=[x])
    else:
        layers = HighLevelGraph.from_collections(name, dict(x.__dask_graph__()) | graph)
    return ClassicArray(
        layers,
        name,
        chunks=((np.nan,) * len(blocks), (2,)),
        meta=np.empty((0, 2), np.intp if returns_indices else dtype),
    )
