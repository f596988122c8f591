"""The load cycles of a whole record."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._input.containers import as_source
from .._input.options import Float, Int, NanPolicy, Options
from .counter import CycleCounter, Cycles, ResidueRule, check_residue_rule


def rainflow(
    x: ArrayLike,
    *,
    residue: ResidueRule = "half",
    min_persistence: Float = 0,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> Cycles:
    """Count the load cycles of a signal by the four-point rainflow method, in linear time.

    From left to right, four turning points a, b, c, d close the cycle (b, c) if ``|b - c|`` is at
    most ``|a - b|`` and at most ``|c - d|``. A flat turning point is its first sample.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. They need not be turning points. A memory map, or an h5py or Zarr array, is
        read a few blocks at a time.
    residue : {"half", "repeat", "keep"}
        What to do with the turning points that close no cycle. ``"half"`` counts each step between
        them as half a cycle, as ASTM E1049 does. ``"repeat"`` closes them all, as if the signal
        were repeated without end. ``"keep"`` counts nothing for them.
    min_persistence : float
        Keep the cycles whose range is greater than this.
    nan_policy, workers
        As in `diagram`. Under ``"split"`` each piece is counted as a record of its own.

    Returns
    -------
    Cycles
        The `ranges`, `means`, `counts` and ``pairs`` of the cycles, and the `residue`.

    Raises
    ------
    ValueError, TypeError
        If `residue` is unknown, and as in `diagram`.

    See Also
    --------
    RainflowStream : The same count for a record that arrives in chunks.

    Examples
    --------
    >>> import persistence_line as pl
    >>> cycles = pl.rainflow([0, 3, -2, 6, 1, 4, -3, 2])
    >>> cycles.ranges, cycles.counts
    (array([3., 3., 5., 8., 9., 5.]), array([1. , 0.5, 0.5, 0.5, 0.5, 0.5]))
    """
    options = Options(x, min_persistence=min_persistence, nan_policy=nan_policy, workers=workers)
    check_residue_rule(residue)
    source = as_source(x, "x", "; use RainflowStream for a record in chunks")
    counter = CycleCounter(options, len(source))
    counter.add(source)
    return counter.cycles(residue)
