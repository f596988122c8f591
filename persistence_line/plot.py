"""Plots of diagrams, barcodes, signals and merge trees. Needs the ``plot`` extra.

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine.rows import persistence
from ._extended import ExtendedDiagram
from ._extras import needs_extra
from ._input.containers import as_signal
from ._input.signal import FLOAT64
from ._merge_tree import MergeTree
from ._peaks import Peaks

with needs_extra("plot", "Matplotlib"):
    from matplotlib.axes import Axes

    from ._drawing import BLUE, GREY, ORANGE, STYLES, Scale, axes, dots, legend, strokes

__all__ = ["barcode", "diagram", "merge_tree", "signal"]


def _parts(bars: ArrayLike | ExtendedDiagram) -> dict[str | None, NDArray]:
    """The arrays to draw, by their label."""
    labelled: dict[str | None, Any] = {None: bars}
    if isinstance(bars, ExtendedDiagram):
        labelled = {name.replace("_", " "): part for name, part in bars._asdict().items()}
    for label, part in labelled.items():
        rows = np.asarray(part)
        if rows.shape != (0,) and (rows.ndim != 2 or rows.shape[1] != 2):
            raise ValueError(f"bars must have shape (k, 2); got {rows.shape}")
        values = as_signal(rows.reshape(-1), "bars.ravel()")
        values.require_complete(hint=False)
        labelled[label] = values.keys(0, len(values), FLOAT64).reshape(-1, 2)
    return labelled


def _samples(x: ArrayLike) -> NDArray:
    """The signal as floats, with NaN for what is missing."""
    checked = as_signal(x)
    values = checked.keys(0, len(checked), FLOAT64)
    return values if checked.mask is None else np.where(checked.mask, np.nan, values)


def _ends(pairs: ArrayLike, length: int) -> tuple[NDArray, NDArray]:
    rows = np.asarray(pairs)
    if rows.ndim != 2 or rows.shape[1] != 2 or rows.dtype.kind not in "iu":
        raise ValueError(f"pairs must be integers of shape (k, 2); got {rows.dtype} {rows.shape}")
    if (rows < 0).any() or (rows >= [length, length + 1]).any():
        raise ValueError(f"the indices do not belong to a signal of {length} samples")
    return rows[:, 0], rows[:, 1]


def diagram(bars: ArrayLike | ExtendedDiagram, *, ax: Axes | None = None) -> Axes:
    """Draw each bar as a point (birth, death). Infinite values lie on a dashed line.

    Parameters
    ----------
    bars : array_like of shape (k, 2), or the result of `extended_diagram`
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import persistence_line as pl
    >>> from persistence_line import plot
    >>> plot.diagram(pl.diagram([2, 5, 0, 4, 1, 6, 3])).get_ylabel()
    'death'
    """
    parts = _parts(bars)
    ax, everything = axes(ax), np.concatenate(list(parts.values()))
    scale = Scale(everything)
    ax.plot(scale.limits, scale.limits, color=GREY, linewidth=0.8)
    for (label, part), (colour, marker) in zip(parts.items(), STYLES, strict=False):
        births, deaths = scale.place(part).T
        finite = np.isfinite(part).all(axis=1)  # the others stay large among a million dots
        dots(ax, births[finite], deaths[finite], colour, marker, label)
        dots(ax, births[~finite], deaths[~finite], colour, marker, None if finite.any() else label)
    ax.set(xlabel="birth", ylabel="death", aspect="equal")
    scale.mark(ax, "x", everything[:, 0])
    scale.mark(ax, "y", everything[:, 1])
    legend(ax)
    return ax


def barcode(bars: ArrayLike | ExtendedDiagram, *, ax: Axes | None = None) -> Axes:
    """Draw each bar as a segment from birth to death, the most persistent on top.

    The parameters are those of `diagram`.
    """
    parts = _parts(bars)
    ax, everything = axes(ax), np.concatenate(list(parts.values()))
    scale, first = Scale(everything), 0
    width = float(np.clip(120 / max(len(everything), 1), 0.6, 4))
    for (label, part), (colour, _) in zip(parts.items(), STYLES, strict=False):
        births, deaths = scale.place(part[np.argsort(-persistence(part))]).T
        rows = first + np.arange(len(part))
        strokes(
            ax, rows, births, deaths, vertical=False, color=colour, linewidth=width, label=label
        )
        first += len(part)
    margin = 0.5 + first / 40
    ax.set(xlabel="value", ylabel="bar", ylim=(max(first, 1) - 1 + margin, -margin))
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    scale.mark(ax, "x", everything)
    legend(ax)
    return ax


def signal(
    x: ArrayLike,
    *,
    pairs: ArrayLike | None = None,
    peaks: Peaks | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a signal, with its pairs or its peaks marked.

    Parameters
    ----------
    x : array_like, shape (n,)
        Missing samples leave a gap in the curve.
    pairs : ndarray, optional
        The result of `pairs`. A line runs from each birth to the level and place of its death.
    peaks : named tuple, optional
        The result of `find_peaks`. A line below each peak shows its prominence.
    ax : matplotlib.axes.Axes, optional
    """
    samples = _samples(x)
    scale = Scale(samples)
    values, ax = scale.place(samples), axes(ax)
    ax.plot(values, color=GREY, linewidth=0.9)
    if pairs is not None:
        births, deaths = _ends(pairs, len(values))
        born, dies = births[deaths < len(values)], deaths[deaths < len(values)]
        strokes(ax, born, values[born], values[dies], vertical=True, color=BLUE, linewidth=1)
        strokes(ax, values[dies], born, dies, vertical=False, color=ORANGE, linewidth=1)
        dots(ax, born, values[born], *STYLES[0], "birth")
        dots(ax, dies, values[dies], *STYLES[1], "death")
        roots = births[deaths == len(values)]
        dots(ax, roots, values[roots], *STYLES[2], "essential birth")
    if peaks is not None:
        if not isinstance(peaks, Peaks):
            raise TypeError(f"peaks must be the result of find_peaks(); got {type(peaks).__name__}")
        tops, saddles = _ends(np.column_stack([peaks.indices, peaks.saddles]), len(values))
        strokes(
            ax, tops, values[tops], values[saddles], vertical=True, color=BLUE, label="prominence"
        )
        dots(ax, tops, values[tops], ORANGE, "v", "peak")
    ax.set(xlabel="sample", ylabel="value")
    scale.mark(ax, "y", samples)
    legend(ax)
    return ax


def merge_tree(x: ArrayLike, tree: MergeTree, *, ax: Axes | None = None) -> Axes:
    """Draw a merge tree over its signal: each bar stands at its birth and joins its parent.

    Parameters
    ----------
    x : array_like, shape (n,)
    tree : named tuple
        The result of `merge_tree` on `x`.
    ax : matplotlib.axes.Axes, optional
    """
    if not isinstance(tree, MergeTree):
        raise TypeError(f"tree must be the result of merge_tree(); got {type(tree).__name__}")
    samples = _samples(x)
    births, deaths = _ends(tree.pairs, len(samples))
    # The root is born at the minimum, or in a superlevel tree at the maximum.
    is_superlevel = len(births) and samples[births[-1]] > samples.min()
    samples_and_end = np.append(samples, [-np.inf if is_superlevel else np.inf][: len(births)])
    scale = Scale(samples_and_end)
    values, ax = scale.place(samples_and_end), axes(ax)
    ax.plot(values[: len(samples)], color=GREY, linewidth=0.8, alpha=0.6)
    strokes(ax, births, values[births], values[deaths], vertical=True, color=BLUE)
    strokes(ax, values[deaths], births, births[tree.parents], vertical=False, color=ORANGE)
    dots(ax, births, values[births], *STYLES[0], None)
    ax.set(xlabel="sample", ylabel="value")
    scale.mark(ax, "y", samples_and_end)
    return ax
