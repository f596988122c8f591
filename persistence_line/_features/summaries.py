"""A few numbers that describe the bars of each signal, or of each sliding window."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._input.batches import Batch, Table, as_batch
from .._input.options import NanPolicy, Options, as_count
from .columns import Summaries, fold
from .windows import window_summaries


class Summary(NamedTuple):
    """The number of finite bars, and five statistics of their lengths."""

    n_bars: NDArray[np.intp]
    total: NDArray[np.float64]
    longest: NDArray[np.float64]
    mean: NDArray[np.float64]
    std: NDArray[np.float64]
    entropy: NDArray[np.float64]


def summary(
    x: ArrayLike | Iterable[ArrayLike],
    *,
    axis: int = -1,
    window: int | None = None,
    step: int = 1,
    periodic: bool = False,
    superlevel: bool = False,
    min_persistence: float = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Summary:
    """Describe the lengths of the finite bars of each signal, without keeping the bars.

    Parameters
    ----------
    x : array_like with one or more axes, or list of 1-D array_like
        The signals. Those of a list may differ in length.
    axis : int
        The axis along which each signal runs.
    window, step : int
        Describe ``x[i : i + window]`` for ``i = 0, step, ...``, each as a line. The cost of a
        step hardly depends on the window. Samples that are in no window are not read.
    periodic, superlevel, min_persistence, nan_policy, workers
        As in `diagram`.

    Returns
    -------
    n_bars, total, longest, mean, std, entropy
        Each has the shape of `x` without `axis`, and with `window` a last axis for the windows;
        for signals of different lengths it is then a list of arrays. `std` has ``ddof=0``, and
        `entropy` is that of the lengths over their total, in nats. With no bar, all are 0.

    Raises
    ------
    ValueError, TypeError
        If `window` or `step` is under 1, or `window` exceeds a signal or comes with `periodic`;
        and as in `diagram`, naming the signal as well as the sample.

    Notes
    -----
    A bar that starts or ends at an infinite sample has no finite length, and is left out.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.summary([[0, 5, 1, 3, 2, 4], [0, 1, 2, 3, 4, 5]]).total
    array([5., 0.])
    >>> pl.summary([0, 5, 1, 3, 2, 4], window=4).longest
    array([4., 1., 1.])
    """
    options = Options(
        periodic,
        superlevel,
        min_persistence,
        essential=False,
        nan_policy=nan_policy,
        workers=workers,
    )
    step = as_count("step", step, 1)
    batch = as_batch(x, axis, "x", any_rank=True)
    if window is not None:
        if options.periodic:
            raise ValueError("window cannot go with periodic=True: a window is a line")
        return _of_windows(batch, as_count("window", window, 1), step, options)
    if step != 1:
        raise ValueError(f"step={step} needs a window")
    found = Summaries(len(batch))
    fold(batch, options, found)
    return _shaped(found.finish(), batch.shape)


def _shaped(fields: NDArray, shape: tuple[int, ...]) -> Summary:
    n_bars, *statistics = fields.reshape(len(fields), *shape)
    return Summary(n_bars.astype(np.intp), *statistics)


def _of_windows(batch: Batch, window: int, step: int, options: Options) -> Summary:
    def of_table(table: Table, name: str) -> Summary:
        if window > table.length:
            raise ValueError(f"window={window} is longer than {name}, of {table.length} samples")
        fields = window_summaries(table, window, min(step, table.length), options)
        return _shaped(fields, fields.shape[1:])

    if isinstance(batch, Table):
        return of_table(batch, "the signals" if batch.shape else "x")
    signals = map(batch.signal, range(len(batch)))
    each = [of_table(Table(s.values, s.mask, s.name), s.name) for s in signals]
    fields: list[Any] = [list(field) for field in zip(*each, strict=True)]
    is_regular = len(set(np.diff(batch.offsets))) == 1
    return Summary._make(map(np.stack, fields) if is_regular else fields)
