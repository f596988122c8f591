"""The barcode: a row for each bar, one diagram below the other."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .layers import Layer
from .legends import legend_on_top
from .marks import strokes
from .scale import Scale

_READABLE = 100  # rows
_NOTE_HEIGHT = 14  # points
_NOTE_STYLE = {"color": "#444444", "fontsize": "small", "ha": "center", "va": "center"}


def draw_barcode(ax: Axes, layers: list[Layer]) -> None:
    share = _fair_share([len(layer.bars) for layer in layers])
    shown = [_longest(layer, share if layer.top is None else layer.top) for layer in layers]
    notes = [_note(layer, len(bars)) for layer, bars in zip(layers, shown, strict=True)]
    if not any(notes) and not any(map(len, shown)):
        notes[-1] = "no bars"
    everything = np.concatenate(shown)
    scale = Scale(everything)

    height = ax.bbox.height * 72 / ax.figure.dpi
    note_count = sum(map(bool, notes))
    if note_count * _NOTE_HEIGHT > height / 2:  # no room for a note under each diagram
        left_out = sum(len(layer.bars) for layer in layers) - len(everything)
        notes, note_count = [""] * (len(layers) - 1) + [_left_out(left_out)], 1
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
    bottom, top = edge + edge / 50 + 0.01, -0.5 - edge / 50 - 0.01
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
