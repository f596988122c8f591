"""Drawing diagrams, with a point for each bar, and barcodes, with a row for each.

Each diagram on an axes is a `Layer`. A new one is drawn together with those that are there already.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, is_color_like, to_rgb
from matplotlib.patches import Polygon
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from .._diagrams.extended import ExtendedDiagram
from .._input.batches import nesting
from .._input.containers import as_ends, is_sequence
from .._input.options import brief_repr
from .._input.signal import FLOAT64
from .marks import GREY, MANY_ITEMS, STYLES, Scale, legend_in_corner, legend_on_top, strokes
from .moves import Moves, draw_moves

_READABLE = 100  # rows
_POINTS_PER_INCH = 72
_NOTE_HEIGHT = 14  # points
_NOTE_STYLE = {"color": "#444444", "fontsize": "small", "ha": "center", "va": "center"}

_CROWD = 200  # more points than this hide each other
_DENSE = 30  # bars under one dot, at least, for the darkest shade
_THINNED = 20_000  # of more points than this, one is drawn for each cell
_CELLS = 400  # along each axis
_REACH = 5  # cells across a dot
_SMALL, _LARGE = 2.5, 6.0  # sizes of dots, in points


class Layer(NamedTuple):
    """One diagram, with the `min_persistence` (`cut`) or the `top` that it is drawn with.

    The second diagram of a matching has its `moves`.
    """

    bars: NDArray
    label: str | None
    colour: Any
    marker: str = "o"
    cut: float | None = None
    top: int | None = None
    moves: Moves | None = None

    def lengths(self) -> NDArray:
        births, deaths = self.bars.T
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(births == deaths, 0, np.abs(deaths - births))


def as_layers(bars: Any, label: Any, color: Any, **settings: Any) -> list[Layer]:
    """A layer for each diagram in `bars`. A colour that is not given stays None."""
    found = list(_diagrams(bars, "bars"))
    count = len(found)
    if label is None:
        labels = [_default_label(name, part, rows, count) for name, part, rows in found]
    elif isinstance(label, str) and isinstance(bars, ExtendedDiagram):
        labels = [f"{label}: {part}" if len(rows) else None for _, part, rows in found]
    else:
        labels = as_labels(label, count)
    if color is None or is_color_like(color):
        colours = [color] * count
    else:
        colours = list(color) if is_sequence(color) else [color]
        for colour in colours:
            if not is_color_like(colour):
                got = brief_repr(colour)
                raise ValueError(f"color must be a Matplotlib colour or a list; got {got}")
        colours = _one_each(colours, count, "color")
    return [
        Layer(rows, text, colour, **settings)
        for (_, _, rows), text, colour in zip(found, labels, colours, strict=True)
    ]


def as_labels(label: Any, count: int) -> list[str | None]:
    """A label, or a list of them, for that many diagrams."""
    labels = _one_each(list(label) if is_sequence(label) else [label], count, "label")
    return [None if text is None else str(text) for text in labels]


def _diagrams(bars: Any, name: str) -> Iterator[tuple[str, str | None, NDArray]]:
    """Each diagram in nested lists: its place, its name in an extended diagram, and its rows."""
    if isinstance(bars, ExtendedDiagram):
        for part, rows in bars._asdict().items():
            yield name, part.replace("_", " "), checked_rows(rows, f"{name}.{part}")
    elif _holds_diagrams(bars):
        for number, item in enumerate(bars):
            yield from _diagrams(item, f"{name}[{number}]")
    else:
        yield name, None, checked_rows(bars, name)


def checked_rows(bars: Any, name: str) -> NDArray:
    ends = as_ends(bars, name)
    ends.require_complete(hint=False)
    return ends.values.astype(FLOAT64).reshape(-1, 2)


def _holds_diagrams(bars: Any) -> bool:
    """Whether the first item is a diagram, perhaps an empty one, and not a (birth, death) row."""
    if not isinstance(bars, (list, tuple, np.ndarray)) or not is_sequence(bars) or not len(bars):
        return False
    first = bars[0]
    has_two_axes = len(getattr(first, "shape", ())) > 1 or nesting(first) > 1
    return has_two_axes or (is_sequence(first) and not len(first))


def _default_label(name: str, part: str | None, rows: NDArray, count: int) -> str | None:
    if part is not None:
        return part if len(rows) else None
    has_own_colour = 1 < count <= len(STYLES)
    return "diagram " + ", ".join(re.findall(r"\d+", name)) if has_own_colour else None


def _one_each(items: list[Any], count: int, name: str) -> list[Any]:
    if len(items) != count:
        raise ValueError(f"{name} needs one item for each of {count} diagrams; got {len(items)}")
    return items


@contextmanager
def with_earlier_layers(ax: Axes, kind: str, layers: list[Layer]) -> Iterator[list[Layer]]:
    """Erase the earlier plot of this kind, and give its layers and the new ones to draw together.

    So they share one place for infinity, and each gets a style of its own.
    """
    for record in list(ax.artists):
        if isinstance(record, _EarlierPlot) and record.kind == kind:
            layers = record.layers + layers
            for artist in {record, *record.artists} & set(ax.get_children()):
                artist.remove()
    styled = []
    for number, layer in enumerate(layers):
        colour, marker = STYLES[number % len(STYLES)]
        colour = colour if layer.colour is None else layer.colour
        styled.append(layer._replace(colour=colour, marker=marker))
    before = set(ax.get_children())
    yield styled
    drawn = [child for child in ax.get_children() if child not in before]
    ax.add_artist(_EarlierPlot(kind, layers, drawn))


class _EarlierPlot(Artist):
    """What a call drew. As an artist, it goes when its axes are cleared."""

    def __init__(self, kind: str, layers: list[Layer], artists: list[Artist]) -> None:
        super().__init__()
        self.kind = kind
        self.layers = layers
        self.artists = artists
        self.set_visible(False)


def draw_diagram(ax: Axes, layers: list[Layer]) -> None:
    everything = np.concatenate([layer.bars for layer in layers])
    scale = Scale(everything)
    ax.plot(scale.limits, scale.limits, color=GREY, linewidth=0.8, zorder=1)
    is_crowd = len(everything) > _CROWD
    for layer in layers:
        bars = layer.bars
        births, deaths = scale.place(bars[np.isinf(bars).any(axis=1)] if is_crowd else bars).T
        style = _dot_style(layer.colour, layer.marker)
        ax.plot(births, deaths, label=layer.label, rasterized=len(births) > MANY_ITEMS, **style)
    if is_crowd:
        _draw_crowds(ax, layers, scale)
    for cut in sorted({layer.cut for layer in layers if layer.cut is not None}):
        _draw_cut(ax, cut, everything, scale)
    for layer in layers:
        if layer.moves is not None:
            draw_moves(ax, layer.moves, scale)
    ax.set(xlabel="birth", ylabel="death", aspect="equal")
    scale.mark(ax, "x", everything[:, 0])
    scale.mark(ax, "y", everything[:, 1])
    legend_in_corner(ax, scale.place(everything))


def _dot_style(colour: Any, marker: str) -> dict[str, Any]:
    outline = {"markeredgecolor": "white", "markeredgewidth": 0.5, "markersize": _LARGE + 0.5}
    return {"color": colour, "marker": marker, "linestyle": "none", "zorder": 3, **outline}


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
            rasterized=len(counts) > MANY_ITEMS,
            zorder=2,
        )
    key = _shades(crowds[0][0].colour if len(crowds) == 1 else GREY)
    middle = int(float(f"{np.sqrt(most):.1g}"))  # This rounds it to one digit.
    for count in sorted({1, middle, most}):
        label = "1 bar" if count == 1 else f"{count:,} overlapping"
        ax.plot([], [], label=label, **_dot_style(key(np.log(count) / darkest), "o"))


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


def _finite_by_style(layers: list[Layer]) -> list[Layer]:
    """Diagrams that look alike make one crowd, so a thousand of them draw as fast as a few."""
    alike = defaultdict(list)
    for layer in layers:
        finite = layer.bars[np.isfinite(layer.bars).all(axis=1)]
        alike[to_rgb(layer.colour), layer.marker, layer.cut].append(finite)
    return [Layer(np.concatenate(bars), None, *style) for style, bars in alike.items()]


def _shades(colour: Any) -> LinearSegmentedColormap:
    """From a light tint of a colour, through the colour, to nearly black."""
    pure = np.array(to_rgb(colour))
    return LinearSegmentedColormap.from_list("crowd", [0.62 + 0.38 * pure, pure, 0.12 * pure])


def _draw_cut(ax: Axes, cut: float, bars: NDArray, scale: Scale) -> None:
    """Shade the band along the diagonal that a threshold drops. It stops short of infinity."""
    low, high = scale.finite
    reach = min(cut, high - low)
    edge = np.array([[low, low + reach], [high - reach, high]])
    above = (bars[:, 0] < bars[:, 1]).any()
    below = (bars[:, 0] > bars[:, 1]).any()
    edges = [edge] if above or not below else []
    if below:
        edges.append(edge[:, ::-1])
    label = f"cut at {cut:.4g}"
    for side in edges:
        band = np.concatenate([side, [[high, high], [low, low]]])
        ax.add_patch(Polygon(band, facecolor=GREY, alpha=0.13, linewidth=0, zorder=0.9))
        ax.plot(*side.T, color="#222222", linewidth=1, linestyle="-.", zorder=4, label=label)
        label = "_once"  # The legend skips a label that starts with an underscore.


def draw_barcode(ax: Axes, layers: list[Layer]) -> None:
    share = _fair_share([len(layer.bars) for layer in layers])
    shown = [_longest(layer, share if layer.top is None else layer.top) for layer in layers]
    notes = [_note(layer, len(bars)) for layer, bars in zip(layers, shown, strict=True)]
    if not any(notes) and not any(map(len, shown)):
        notes[-1] = "no bars"
    everything = np.concatenate(shown)
    scale = Scale(everything)

    height = ax.bbox.height * _POINTS_PER_INCH / ax.figure.dpi
    note_count = sum(map(bool, notes))
    if note_count * _NOTE_HEIGHT > height / 2:  # no room for a note under each diagram
        left_out = sum(len(layer.bars) for layer in layers) - len(everything)
        notes = [""] * (len(layers) - 1) + [_left_out(left_out)]
        note_count = 1
    row_height = max(height - note_count * _NOTE_HEIGHT, height / 2) / max(len(everything), 4)
    width = float(np.clip(0.55 * row_height, 0.6, 5))

    edge = -0.5  # below what is drawn so far
    for layer, bars, note in zip(layers, shown, notes, strict=True):
        births, deaths = scale.place(bars).T
        rows = edge + 0.5 + np.arange(len(bars))
        strokes(ax, rows, births, deaths, vertical=False, color=layer.colour, linewidth=width)
        ax.plot([], [], color=layer.colour, linewidth=3, label=layer.label)
        edge += len(bars)
        if note:
            room = _NOTE_HEIGHT / row_height
            ax.text(0.5, edge + 0.6 * room, note, _NOTE_STYLE, transform=ax.get_yaxis_transform())
            edge += room
    margin = edge / 50 + 0.01
    bottom, top = edge + margin, -0.5 - margin
    ax.set(xlabel="value", ylabel="bars, longest first", yticks=[])
    ax.set_ylim(bottom, legend_on_top(ax, bottom, top))
    scale.mark(ax, "x", everything)


def _fair_share(counts: list[int]) -> int:
    """The most bars that each diagram can show while all rows together stay readable."""
    shares = np.arange(1, _READABLE + 1)
    totals = np.minimum.outer(counts, shares).sum(axis=0)
    return int(shares[totals <= _READABLE].max(initial=1))


def _longest(layer: Layer, count: int) -> NDArray:
    return layer.bars[np.argsort(-layer.lengths(), kind="stable")[:count]]


def _note(layer: Layer, shown: int) -> str:
    if layer.label is not None and not len(layer.bars):
        return f"{layer.label}: no bars"
    return _left_out(len(layer.bars) - shown)


def _left_out(count: int) -> str:
    if not count:
        return ""
    return "1 more bar not shown" if count == 1 else f"{count:,} more bars not shown"
