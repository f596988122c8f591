"""A few numbers that describe the bars of each signal, or of each sliding window."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.many import Diagrams
from .._input.batches import ArrayBatch, Batch, as_batch
from .._input.options import Bool, Float, Int, NanPolicy, Options, as_count, as_flag
from .feeding import add_bars, add_ranges, diagram_if_short
from .totals import FIELDS, Summaries, add_totals, summarise
from .windows import window_summaries


class Summary(NamedTuple):
    """The result of `summary`: the number of bars, and five statistics of their lengths.

    With no bar, all are 0.

    Attributes
    ----------
    n_bars : ndarray of intp
        The number of bars. With the default options, that is the number of peaks of `find_peaks`.
        On a circle it is one fewer: count those with ``find_peaks(periodic=True, prominence=)``.
    total : ndarray of float64
        The sum of their lengths.
    longest : ndarray of float64
        The greatest length. With the default options, that is the greatest prominence.
    mean : ndarray of float64
        The mean length.
    std : ndarray of float64
        The standard deviation of the lengths, with ``ddof=0``.
    entropy : ndarray of float64
        The entropy of the lengths over their total, in nats.
    """

    n_bars: NDArray[np.intp]
    total: NDArray[np.float64]
    longest: NDArray[np.float64]
    mean: NDArray[np.float64]
    std: NDArray[np.float64]
    entropy: NDArray[np.float64]


def summary(
    x: ArrayLike | Iterable[ArrayLike],
    *,
    axis: Int = -1,
    window: Int | None = None,
    step: Int = 1,
    periodic: Bool = False,
    superlevel: Bool = False,
    min_persistence: Float = 0,
    essential: Bool = False,
    nan_policy: NanPolicy = "raise",
    workers: Int = 1,
) -> Summary:
    """Describe the lengths of the bars of each signal, without keeping the bars.

    Parameters
    ----------
    x : array_like with one or more axes, list of 1-D array_like, or column of lists
        The signals. Those of a list or a column may differ in length.
    axis : int
        The axis along which each signal runs.
    window, step : int
        Describe ``x[i : i + window]`` for ``i = 0, step, ...``, each as a line. Samples that are in
        no window are not read.
    essential : bool
        Also count the bar that never dies, which is that of the deepest valley, or with
        `superlevel` of the highest peak. Its length is taken as ``max - min``, and it counts unless
        that is 0, whatever `min_persistence` is. Under ``nan_policy="split"`` each piece has one.
    periodic, superlevel, min_persistence, nan_policy, workers
        As in `diagram`.

    Returns
    -------
    Summary
        `n_bars`, `total`, `longest`, `mean`, `std` and `entropy`. Each has the shape of `x` without
        `axis`, and with `window` a last axis for the windows; for signals of different lengths it
        is then a list of arrays.

    Raises
    ------
    ValueError, TypeError
        If `window` or `step` is under 1, or `window` exceeds a signal or comes with `periodic`;
        and as in `diagram`, naming the signal as well as the sample.

    See Also
    --------
    diagrams : The bars themselves.
    persistence_line.sklearn.PersistenceFeatures : These numbers and more, for a classifier.
    Guide : docs/recipes.md#a-table-whose-time-runs-down-the-rows

    Notes
    -----
    A bar that starts or ends at an infinite sample has no finite length, and is left out.

    On noise and most recordings, the cost of a step grows with `step` and hardly with `window`.
    It is proportional to `window` if `step` is over ``window / 32``, or if the swings grow or
    shrink steadily throughout a window, as those of a clean tone that fades.

    References
    ----------
    H. Chintakunta et al., "An entropy-based persistence barcode", Pattern Recognition 48, 2015, for
    the entropy.

    Examples
    --------
    >>> import persistence_line as pl
    >>> pl.summary([[0, 5, 1, 3, 2, 4], [0, 1, 2, 3, 4, 5]]).total
    array([5., 0.])
    >>> pl.summary([0, 5, 1, 3, 2, 4], window=4).longest
    array([4., 1., 1.])
    >>> pl.summary([[0, 7, 0, 1, 0]], min_persistence=2).n_bars  # the number of peaks
    array([1])
    """
    # The engine gives an essential bar no length. So it finds none, and `add_ranges` stands in.
    options = Options(
        x,
        periodic=periodic,
        superlevel=superlevel,
        min_persistence=min_persistence,
        essential=False,
        nan_policy=nan_policy,
        workers=workers,
    )
    step = as_count("step", step, least=1)
    essential = as_flag("essential", essential)
    if window is None and step == 1 and not essential:
        found = diagram_if_short(x, axis, options)
        if found is not None:
            return _of_one_diagram(found)
    batch = as_batch(x, axis, "x", options.nan_policy, any_rank=True)
    if window is not None:
        if options.periodic:
            raise ValueError("window cannot go with periodic=True: a window is a line")
        return _of_windows(batch, as_count("window", window, least=1), step, essential, options)
    if step != 1:
        raise ValueError(f"step={step} needs a window")
    summaries = Summaries(len(batch))
    add_bars(batch, options, summaries)
    if essential:
        add_ranges(batch, options, summaries)
    return _shaped(summaries.finish(), batch.shape)


def _of_one_diagram(found: Diagrams) -> Summary:
    """The same as `Summaries` and `_shaped` give, which take too long for a short signal."""
    fields = np.zeros((FIELDS, 1))
    add_totals(found.bars, found.row_numbers, fields, first=0)
    summarise(fields, first=0, stop=1)
    n_bars, *statistics = fields.flat
    return Summary(np.intp(int(n_bars)), *statistics)  # type: ignore[arg-type]


def _shaped(fields: NDArray, shape: tuple[int, ...]) -> Summary:
    n_bars, *statistics = fields.reshape(len(fields), *shape)
    return Summary(n_bars.astype(np.intp), *statistics)


def _of_windows(batch: Batch, window: int, step: int, essential: bool, options: Options) -> Summary:
    def of_array(array: ArrayBatch, name: str) -> Summary:
        if window > array.length:
            raise ValueError(f"window={window} is longer than {name}, of {array.length} samples")
        fields = window_summaries(array, window, min(step, array.length), essential, options)
        return _shaped(fields, fields.shape[1:])

    if isinstance(batch, ArrayBatch):
        return of_array(batch, "the signals" if batch.shape else "x")
    signals = map(batch.signal, range(len(batch)))
    each = [of_array(ArrayBatch(s.values, s.mask, s.name), s.name) for s in signals]
    fields: list[Any] = [[one[k] for one in each] for k in range(FIELDS)]
    is_regular = len(set(np.diff(batch.offsets))) == 1
    return Summary._make(map(np.stack, fields) if is_regular else fields)
