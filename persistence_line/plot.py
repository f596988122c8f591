"""Plots of diagrams, matchings, barcodes, signals, merge trees and thresholds.

This module needs the ``plot`` extra. Each function draws on `ax`, or on a new figure, and returns
the axes.

Infinite values lie on a dashed line, which each axes places for itself: so do not share that axis
between panels. Of more than 20,000 points, one is drawn for each cell of a 400 x 400 grid, and more
than 5,000 segments are merged on a grid of 2,000 x 2,000: so plot a slice rather than zoom far in.
Figures can be pickled.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._diagrams.extended import ExtendedDiagram
from ._input.extras import needs_extra
from ._input.options import Bool, Float, Int, NanPolicy, Options, as_count, as_flag
from ._input.units import in_one_unit
from ._peaks.measures import Measures
from ._peaks.remembering import remembered
from ._peaks.results import Peaks
from ._peaks.samples import as_samples
from ._peaks.threshold import ALPHA, tally_and_thresholds
from ._shapes.tree import MergeTree

with needs_extra("plot", "Matplotlib"):
    from matplotlib.axes import Axes

    from ._drawing.areas import as_areas, draw_areas
    from ._drawing.diagrams import (
        Layer,
        as_labels,
        as_layers,
        checked_rows,
        draw_barcode,
        draw_diagram,
        with_earlier_layers,
    )
    from ._drawing.marks import axes
    from ._drawing.moves import as_moves
    from ._drawing.signals import Curve, as_floats, as_timeline, name_of
    from ._drawing.thresholds import METHODS, draw_thresholds

__all__ = ["barcode", "diagram", "matching", "merge_tree", "signal", "thresholds"]


def diagram(
    bars: ArrayLike | ExtendedDiagram | Sequence[ArrayLike],
    *,
    label: str | Sequence[str | None] | None = None,
    color: Any = None,
    min_persistence: Float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each bar as a point (birth, death). Infinite values lie on a dashed line.

    Of more than 200 points, the persistent ones are larger, and those in a crowd darker.

    Parameters
    ----------
    bars : array_like of shape (k, 2), a list of them, or the result of `extended_diagram`
    label : str, or a list with one for each diagram, optional
        The names in the legend. A single one precedes the names of an extended diagram's parts.
    color : Matplotlib colour, or a list with one for each diagram, optional
    min_persistence : float, optional
        Shade the band along the diagonal that this threshold would drop.
    ax : matplotlib.axes.Axes, optional
        Diagrams that are already there stay, and share the line for infinity.

    See Also
    --------
    barcode : The same bars as segments.
    Guide : docs/diagrams.md#reading-a-diagram

    Examples
    --------
    >>> import persistence_line as pl
    >>> from persistence_line import plot
    >>> both = pl.diagrams([[2, 5, 0, 4, 1, 6, 3], [1, 2, 0, 3]])
    >>> plot.diagram(both, label=["before", "after"], min_persistence=2).get_ylabel()
    'death'
    """
    cut = None
    if min_persistence is not None:
        Options(min_persistence=min_persistence)  # checks it
        cut = float(min_persistence) if min_persistence < 2**1023 else np.inf
    layers = as_layers(bars, label, color, cut=cut)
    ax = axes(ax)
    with with_earlier_layers(ax, "diagram", layers) as together:
        draw_diagram(ax, together)
    return ax


def matching(
    a: ArrayLike,
    b: ArrayLike,
    matching: ArrayLike,
    *,
    label: Sequence[str | None] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw two diagrams as `diagram` does, with a line for each move of a matching.

    A move to the diagonal is dotted, and one between infinite bars is green. The longest move is
    red, with a ring at each end. A move's length is the larger change of the bar's two ends.
    Of more than 50 moves the short ones are faint, and of more than 20,000 they are left out.

    Parameters
    ----------
    a, b : array_like, shape (k, 2)
        The diagrams, as they were given to the distance.
    matching : array_like of int, shape (m, 2)
        From `persistence_line.bottleneck_distance` or `persistence_line.wasserstein_distance` with
        ``matching=True``, or one of your own in that form. Its rows may have any order.
    label : list of two str, optional
        The names in the legend. By default they are "a" and "b".
    ax : matplotlib.axes.Axes, optional

    Raises
    ------
    ValueError, TypeError
        Unless the matching has each row of `a` and of `b` once, and only finite moves.

    See Also
    --------
    diagram : The diagrams alone.
    Guide : docs/distances.md

    Examples
    --------
    >>> import persistence_line as pl
    >>> from persistence_line import plot
    >>> a, b = pl.diagrams([[2, 5, 0, 4, 3, 6, 1], [2, 7, 1, 6, 2.5, 3]])
    >>> distance, matching = pl.wasserstein_distance(a, b, matching=True)
    >>> plot.matching(a, b, matching, label=["before", "after"]).get_xlabel()
    'birth'
    """
    first, second = checked_rows(a, "a"), checked_rows(b, "b")
    first_label, second_label = as_labels(["a", "b"] if label is None else label, count=2)
    layers = [
        Layer(first, first_label, colour=None),
        Layer(second, second_label, colour=None, moves=as_moves(first, second, matching)),
    ]
    ax = axes(ax)
    with with_earlier_layers(ax, "diagram", layers) as together:
        draw_diagram(ax, together)
    return ax


def barcode(
    bars: ArrayLike | ExtendedDiagram | Sequence[ArrayLike],
    *,
    label: str | Sequence[str | None] | None = None,
    color: Any = None,
    top: Int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each bar as a segment from birth to death, the most persistent on top.

    Parameters
    ----------
    bars, label, color, ax
        As in `diagram`. Each diagram is drawn below the one before.
    top : int, optional
        Draw only this many bars of each diagram, the longest. By default about 100 are drawn in
        all. A note says how many are left out.

    See Also
    --------
    diagram : The same bars as points.
    Guide : docs/diagrams.md#reading-a-diagram

    Examples
    --------
    >>> import persistence_line as pl
    >>> from persistence_line import plot
    >>> ax = plot.barcode(pl.diagram([2, 5, 0, 4, 1, 6, 3]), top=3)
    >>> ax.texts[0].get_text()
    '1 more bar not shown'
    """
    top = None if top is None else as_count("top", top, least=0)
    layers = as_layers(bars, label, color, top=top)
    ax = axes(ax)
    with with_earlier_layers(ax, "barcode", layers) as together:
        draw_barcode(ax, together)
    return ax


def signal(
    x: ArrayLike,
    *,
    pairs: ArrayLike | None = None,
    peaks: Peaks | Measures | None = None,
    baseline: ArrayLike | Literal["valleys"] = 0,
    time: ArrayLike | Sequence[Any] | None = None,
    periodic: Bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a signal, with its pairs, its peaks or their areas marked.

    Parameters
    ----------
    x : array_like, shape (n,)
        Missing samples leave a gap in the curve.
    pairs : ndarray, optional
        The result of `persistence_line.pairs`. A line runs from each birth to the level and place
        of its death.
    peaks : Peaks or Measures, optional
        For the result of `persistence_line.find_peaks`, a line from each peak or valley shows its
        prominence. For that of `persistence_line.measure_peaks`, each area is shaded and each
        position marked. They must have been measured with the `time` of this plot, or with none.
    baseline : float, array_like of shape (n,) or "valleys"
        The one that `measure_peaks` was given. ``"valleys"`` is the line from each start to its
        stop.
    time : array_like, shape (n,), optional
        Numbers, dates or time spans (shown in seconds), in order. By default the index of a pandas
        or xarray object, if it is such, and otherwise the numbers of the samples. A falling axis is
        drawn falling.
    periodic : bool, optional
        Whether the signal is a circle; by default, whether `peaks` were found on one. A line or an
        area may then leave at one edge and return at the other.
    ax : matplotlib.axes.Axes, optional

    Raises
    ------
    ValueError
        If `peaks` do not fit the length of `x`, or were measured with another `time`.

    See Also
    --------
    merge_tree : Also shows how the bars nest.
    Guide : docs/peaks.md#positions-and-areas

    Examples
    --------
    >>> import persistence_line as pl
    >>> from persistence_line import plot
    >>> x = [1, 3, 9, 7, 2, 4, 1]
    >>> peaks = pl.find_peaks(x)
    >>> ax = plot.signal(x, peaks=peaks)
    >>> measures = pl.measure_peaks(x, peaks, baseline=1)
    >>> ax = plot.signal(x, peaks=measures, baseline=1)
    >>> ax.get_legend_handles_labels()[1]
    ['area', 'position']
    """
    samples = as_floats(x, "x")
    periodic = as_flag("periodic", remembered(peaks)["periodic"] if periodic is None else periodic)
    timeline = as_timeline(x, time, len(samples))
    pair_ends = None if pairs is None else _ends(pairs, len(samples))
    peak_ends = areas = None
    if remembered(peaks)["axis"] is not None:
        raise TypeError("peaks are those of many signals; find those of this one, without axis=")
    if isinstance(peaks, Measures):
        (levels,) = in_one_unit("x", x, baseline=baseline)
        areas = as_areas(peaks, samples, timeline, levels, periodic)
    elif isinstance(peaks, Peaks):
        peak_ends = _ends(np.column_stack([peaks.indices, peaks.saddles]), len(samples))
    elif peaks is not None:
        got = type(peaks).__name__
        raise TypeError(f"peaks must be the result of find_peaks() or measure_peaks(); got {got}")
    if areas is None and not (np.isscalar(baseline) and baseline == 0):
        raise ValueError("baseline is for areas; pass the result of measure_peaks() as peaks")

    beside = () if areas is None or areas.baseline is None else areas.baseline
    curve = Curve(axes(ax), samples, timeline, periodic, beside=beside)
    curve.draw_line(linewidth=0.9)
    if pair_ends is not None:
        curve.draw_pairs(*pair_ends)
    if peak_ends is not None:
        curve.draw_peaks(*peak_ends)
    if areas is not None:
        draw_areas(curve, areas)
    curve.finish(name_of(x, "value"))
    return curve.ax


def merge_tree(
    x: ArrayLike,
    tree: MergeTree,
    *,
    time: ArrayLike | Sequence[Any] | None = None,
    periodic: Bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a merge tree over its signal: each bar stands at its birth and joins its parent.

    Parameters
    ----------
    x : array_like, shape (n,)
    tree : named tuple
        The result of `persistence_line.merge_tree` on `x`. Every root of a forest runs to infinity.
    time, periodic, ax
        As in `signal`.

    See Also
    --------
    signal : The bars without the tree.
    Guide : docs/diagrams.md#how-the-valleys-nest

    Examples
    --------
    >>> import persistence_line as pl
    >>> from persistence_line import plot
    >>> x = [2, 5, 0, 4, 1, 6, 3]
    >>> plot.merge_tree(x, pl.merge_tree(x)).get_xlabel()
    'sample'
    """
    if not isinstance(tree, MergeTree):
        raise TypeError(f"tree must be the result of merge_tree(); got {type(tree).__name__}")
    samples = as_floats(x, "x")
    periodic = as_flag("periodic", periodic)
    timeline = as_timeline(x, time, len(samples))
    births, deaths = _ends(tree.pairs, len(samples))
    periodic = periodic or bool((tree.windows < 0).any())  # only a circle has such windows

    curve = Curve(axes(ax), samples, timeline, periodic, _death_of_roots(samples, tree))
    curve.draw_line(linewidth=0.8, alpha=0.6)
    curve.draw_tree(births, deaths, tree.parents)
    curve.finish(name_of(x, "value"))
    return curve.ax


def thresholds(x: ArrayLike, *, nan_policy: NanPolicy = "raise", ax: Axes | None = None) -> Axes:
    """Draw the number of peaks against `min_persistence`, and what `estimate_threshold` suggests.

    A good threshold lies where the curve is level. Both axes are logarithmic, so the curve leaves
    at the bottom where no peak is left, and a threshold of 0 is an arrow at the left edge. The
    legend gives each method's threshold and the number of peaks that `find_peaks` then finds.
    Methods that agree share one mark.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples. A long signal is read a block at a time, also from a file. For valleys,
        pass ``-x``.
    nan_policy
        As in `find_peaks`.
    ax : matplotlib.axes.Axes, optional

    See Also
    --------
    persistence_line.estimate_threshold : The methods that are marked.
    Guide : docs/peaks.md#thresholds

    Notes
    -----
    The slightest peaks, at most a tenth of all, may lie beyond the left edge. From a million
    samples on, each prominence is counted as up to 0.1% less. Infinite ones are not counted.

    Examples
    --------
    >>> import numpy as np
    >>> from persistence_line import plot
    >>> x = np.random.default_rng(0).normal(size=5000)
    >>> x[250::500] += np.linspace(20, 60, 10)
    >>> ax = plot.thresholds(x)
    >>> ax.get_legend_handles_labels()[1][0]
    '"auto", "otsu" at 14.6: 10 peaks'
    """
    options = Options(essential=False, nan_policy=nan_policy)
    tally, suggested = tally_and_thresholds(as_samples(x, negate=False), METHODS, ALPHA, options)
    ax = axes(ax)
    draw_thresholds(ax, tally, suggested)
    return ax


def _ends(pairs: ArrayLike, length: int) -> tuple[NDArray, NDArray]:
    rows = np.asarray(pairs)
    rows = rows if rows.size else rows.astype(np.intp)  # NumPy takes empty lists for floats.
    if rows.ndim != 2 or rows.shape[1] != 2 or rows.dtype.kind not in "iu":
        raise ValueError(f"pairs must be integers of shape (k, 2); got {rows.dtype} {rows.shape}")
    if (rows < 0).any() or (rows >= [length, length + 1]).any():
        raise ValueError(f"the indices do not belong to a signal of {length} samples")
    return rows[:, 0], rows[:, 1]


def _death_of_roots(samples: NDArray, tree: MergeTree) -> float:
    """-inf in a superlevel tree, where a root is born above other samples of its window."""
    is_root = tree.parents == np.arange(len(tree.parents))
    if not is_root.any():
        return np.nan
    if (tree.pairs[is_root, 1] != len(samples)).any():
        raise ValueError(f"the indices do not belong to a signal of {len(samples)} samples")
    starts, stops = tree.windows[is_root].T
    sizes = stops - starts
    covered = np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)
    born_at = np.repeat(samples[tree.pairs[is_root, 0]], sizes)
    return -np.inf if (samples[covered] < born_at).any() else np.inf
