"""The diagrams on one axes: checked, named and coloured."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from numpy.typing import NDArray

from .._diagrams.extended import ExtendedDiagram
from .._input.containers import as_signal, unwrap
from .._input.limits import brief_repr
from .._input.signal import FLOAT64
from .._input.unwrapping import is_sequence
from .marks import STYLES


class Layer(NamedTuple):
    """One diagram, with the `min_persistence` (`cut`) or the `top` that it is drawn with."""

    bars: NDArray
    label: str | None
    colour: Any
    marker: str = "o"
    cut: float | None = None
    top: int | None = None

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
        labels = _one_each(label, not is_sequence(label), count, "label")
    if color is None or is_color_like(color):
        colours = [color] * count
    else:
        colours = list(color) if is_sequence(color) else [color]
        for colour in colours:
            if not is_color_like(colour):
                got = brief_repr(colour)
                raise ValueError(f"color must be a Matplotlib colour or a list; got {got}")
        colours = _one_each(colours, False, count, "color")
    return [
        Layer(rows, None if text is None else str(text), colour, **settings)
        for (_, _, rows), text, colour in zip(found, labels, colours, strict=True)
    ]


def _one_each(given: Any, is_single: bool, count: int, name: str) -> list[Any]:
    items = [given] if is_single else list(given)
    if len(items) != count:
        raise ValueError(f"{name} needs one item for each of {count} diagrams; got {len(items)}")
    return items


def _default_label(name: str, part: str | None, rows: NDArray, count: int) -> str | None:
    if part is not None:
        return part if len(rows) else None
    has_own_colour = 1 < count <= len(STYLES)
    return "diagram " + ", ".join(re.findall(r"\d+", name)) if has_own_colour else None


def _diagrams(bars: Any, name: str) -> Iterator[tuple[str, str | None, NDArray]]:
    """Each diagram in nested lists: its place, its name in an extended diagram, and its rows."""
    if isinstance(bars, ExtendedDiagram):
        for part, rows in bars._asdict().items():
            yield name, part.replace("_", " "), _rows(rows, f"{name}.{part}")
    elif _holds_diagrams(bars):
        for number, item in enumerate(bars):
            yield from _diagrams(item, f"{name}[{number}]")
    else:
        yield name, None, _rows(bars, name)


def _holds_diagrams(bars: Any) -> bool:
    """Whether the first item is a diagram, perhaps an empty one, and not a (birth, death) row."""
    if not isinstance(bars, (list, tuple, np.ndarray)) or not is_sequence(bars) or not len(bars):
        return False
    first = bars[0]
    if hasattr(first, "shape"):
        return len(first.shape) > 1 or first.shape == (0,)
    return is_sequence(first) and (len(first) == 0 or is_sequence(first[0]))


def _rows(bars: Any, name: str) -> NDArray:
    rows, mask = unwrap(bars, name)
    if rows.shape != (0,) and (rows.ndim != 2 or rows.shape[1] != 2):
        raise ValueError(f"{name} must have shape (k, 2); got {rows.shape}")
    flat = np.ma.array(rows, mask=np.ma.nomask if mask is None else mask).ravel()
    values = as_signal(flat, f"{name}.ravel()")
    values.require_complete(hint=False)
    return values.values.astype(FLOAT64).reshape(-1, 2)


class _Record(Artist):
    """What a call drew. As an artist, it goes when its axes are cleared."""

    def __init__(self, kind: str, layers: list[Layer], artists: list[Artist]) -> None:
        super().__init__()
        self.kind, self.layers, self.artists = kind, layers, artists
        self.set_visible(False)


@contextmanager
def with_earlier(ax: Axes, kind: str, layers: list[Layer]) -> Iterator[list[Layer]]:
    """Erase the earlier plot of this kind, and give its layers and the new ones to draw together.

    So they share one place for infinity, and each gets a style of its own.
    """
    for record in list(ax.artists):
        if isinstance(record, _Record) and record.kind == kind:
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
    ax.add_artist(_Record(kind, layers, drawn))
