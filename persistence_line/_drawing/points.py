"""The persistence diagram: a point for each bar, shaded where the points crowd."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.patches import Polygon
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from .layers import Layer
from .legends import legend_in_corner
from .marks import GREY, MANY
from .scale import Scale

_CROWD = 200  # more points than this hide each other
_DENSE = 30  # bars under one dot, at least, for the darkest shade
_THINNED = 20_000  # of more points than this, one is drawn for each cell
_CELLS = 400  # along each axis
_REACH = 5  # cells across a dot
_SMALL, _LARGE = 2.5, 6.0  # sizes of dots, in points


def draw_diagram(ax: Axes, layers: list[Layer]) -> None:
    everything = np.concatenate([layer.bars for layer in layers])
    scale = Scale(everything)
    ax.plot(scale.limits, scale.limits, color=GREY, linewidth=0.8, zorder=1)
    is_crowd = len(everything) > _CROWD
    for layer in layers:
        bars = layer.bars
        births, deaths = scale.place(bars[np.isinf(bars).any(axis=1)] if is_crowd else bars).T
        style = _dot_style(layer.colour, layer.marker)
        ax.plot(births, deaths, label=layer.label, rasterized=len(births) > MANY, **style)
    if is_crowd:
        _draw_crowds(ax, layers, scale)
    for cut in sorted({layer.cut for layer in layers if layer.cut is not None}):
        _draw_cut(ax, cut, everything, scale)
    ax.set(xlabel="birth", ylabel="death", aspect="equal")
    scale.mark(ax, "x", everything[:, 0])
    scale.mark(ax, "y", everything[:, 1])
    legend_in_corner(ax, scale.place(everything))


def _dot_style(colour: Any, marker: str) -> dict[str, Any]:
    outline = {"markeredgecolor": "white", "markeredgewidth": 0.5, "markersize": _LARGE + 0.5}
    return {"color": colour, "marker": marker, "linestyle": "none", "zorder": 3, **outline}


def _draw_cut(ax: Axes, cut: float, bars: NDArray, scale: Scale) -> None:
    """Shade the band along the diagonal that a threshold drops. It stops short of infinity."""
    low, high = scale.finite
    reach = min(cut, high - low)
    edge = np.array([[low, low + reach], [high - reach, high]])
    above, below = (bars[:, 0] < bars[:, 1]).any(), (bars[:, 0] > bars[:, 1]).any()
    edges = [edge] if above or not below else []
    if below:
        edges.append(edge[:, ::-1])
    label = f"cut at {cut:.4g}"
    for side in edges:
        band = np.concatenate([side, [[high, high], [low, low]]])
        ax.add_patch(Polygon(band, facecolor=GREY, alpha=0.13, linewidth=0, zorder=0.9))
        ax.plot(*side.T, color="#222222", linewidth=1, linestyle="-.", zorder=4, label=label)
        label = "_once"


def _draw_crowds(ax: Axes, layers: list[Layer], scale: Scale) -> None:
    """The finite bars: the longer the larger, and the more of them under one dot the darker."""
    crowds = [_counted(layer, scale) for layer in _finite_by_style(layers) if len(layer.bars)]
    if not crowds:
        return
    most = max(int(counts.max()) for _, counts in crowds)
    darkest = np.log(max(most, _DENSE))
    longest = max(layer.lengths().max() for layer, _ in crowds)
    for layer, counts in crowds:
        # Full size from the cut on, or else from a third of the longest bar.
        full = layer.cut or longest / 3 or 1
        sizes = _SMALL + (_LARGE - 1 - _SMALL) * np.minimum(layer.lengths(), full) / full
        shades = _shades(layer.colour)(np.log(counts) / darkest)
        outlines: Any = np.where(counts[:, None] <= 2, to_rgb(layer.colour), shades[:, :3])
        ax.scatter(
            layer.bars[:, 0],
            layer.bars[:, 1],
            s=sizes**2,
            c=shades,
            marker=layer.marker,
            edgecolors=outlines,
            linewidths=0.7,
            alpha=None if len(crowds) == 1 else 0.8,
            rasterized=len(counts) > MANY,
            zorder=2,
        )
    key = _shades(crowds[0][0].colour if len(crowds) == 1 else GREY)
    middle = int(float(f"{np.sqrt(most):.1g}"))
    for count in sorted({1, middle, most}):
        label = "1 bar" if count == 1 else f"{count:,} overlapping"
        ax.plot([], [], label=label, **_dot_style(key(np.log(count) / darkest), "o"))


def _finite_by_style(layers: list[Layer]) -> list[Layer]:
    """Diagrams that look alike make one crowd, so a thousand of them draw as fast as a few."""
    alike = defaultdict(list)
    for layer in layers:
        finite = layer.bars[np.isfinite(layer.bars).all(axis=1)]
        alike[to_rgb(layer.colour), layer.marker, layer.cut].append(finite)
    return [Layer(np.concatenate(bars), None, *style) for style, bars in alike.items()]


def _counted(layer: Layer, scale: Scale) -> tuple[Layer, NDArray]:
    """The bars worth drawing, the most crowded last, and how many lie under the dot of each."""
    low, high = scale.finite
    across, up = ((layer.bars - low) / (high - low) * (_CELLS - 1)).astype(np.intp).T
    cells = across * _CELLS + up
    grid = np.bincount(cells, minlength=_CELLS**2).reshape(_CELLS, _CELLS)
    for axis in (0, 1):
        grid = convolve1d(grid, np.ones(_REACH), axis, mode="constant")
    rows = np.arange(len(cells))
    if len(cells) > _THINNED:
        rows = np.unique(cells, return_index=True)[1]
    counts = grid.ravel()[cells[rows]]
    order = np.argsort(counts, kind="stable")
    return layer._replace(bars=layer.bars[rows[order]]), counts[order]


def _shades(colour: Any) -> LinearSegmentedColormap:
    """From a light tint of a colour, through the colour, to nearly black."""
    pure = np.array(to_rgb(colour))
    return LinearSegmentedColormap.from_list("crowd", [0.62 + 0.38 * pure, pure, 0.12 * pure])
