"""Pictures of the steps that `walkthrough_two_functions.py` records."""

from collections.abc import Sequence

import numpy as np
import walkthrough_two_functions
from matplotlib.axes import Axes
from pictures import BLUE, GREEN, ORANGE, draw_water, panels
from walkthrough import Signal, rising

import persistence_line as pl

PURPLE = "#AA4499"


def draw_bounds(ax: Axes, f: Signal, g: Signal) -> None:
    ax.fill_between(range(len(f)), f, g, color="0.92")
    ax.plot(g, color=PURPLE, label="g")
    ax.plot(f, color=GREEN, label="f")


def _legend(ax: Axes) -> None:
    """One legend for the whole figure, of what `ax` shows."""
    ax.figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )


def moves(f: Signal, g: Signal) -> None:
    """The two functions, and then one panel for each move. What it cuts away is orange."""
    found, _, _ = walkthrough_two_functions.normalize(f, g)
    first, *others = panels(1 + len(found))
    draw_bounds(first, f, g)
    first.title.set_text("at the start")
    for ax, move in zip(others, found, strict=True):
        for before, after in ((f, move.f), (g, move.g)):
            ax.fill_between(range(len(f)), before, after, color=ORANGE, linewidth=0)
        f, g = move.f, move.g
        draw_bounds(ax, f, g)
        for place in (move.first, move.last):
            ax.axvline(place, color="0.3", linestyle=":", linewidth=1)
        ax.title.set_text(f"{move.name} to {move.level:g}")
    _legend(first)


def sweep(f: Signal, g: Signal, counts: Sequence[int]) -> None:
    """One panel for each count: the sweep over that many samples."""
    h = np.array(walkthrough_two_functions.sweep(f, g))
    for ax, count in zip(panels(len(counts), height=2.8), counts, strict=True):
        change = np.diff(h[:count], prepend=np.inf)
        draw_bounds(ax, f, g)
        ax.plot(h[:count], ".-", color="0.1", label="h")
        for pushed, marker, colour, name in (
            (change > 0, "^", GREEN, "f pushes it up"),
            (change < 0, "v", PURPLE, "g pushes it down"),
        ):
            places = np.flatnonzero(pushed)
            ax.plot(places, h[places], marker, color=colour, mec="0.1", markersize=8, label=name)
        ax.title.set_text(f"after {count} samples")
    _legend(ax)


def _draw_both(ax: Axes, x: Signal, y: Signal) -> None:
    ax.plot(np.minimum(x, y), color="0.8", linewidth=6, label="c = min(x, y)")
    ax.plot(x, color=BLUE, label="x")
    ax.plot(y, color=ORANGE, label="y")


def matching(x: Signal, y: Signal) -> None:
    """The two signals, and then one panel for each meeting of two lakes of their minimum."""
    found = walkthrough_two_functions.meetings(x, y)
    first, *others = panels(1 + len(found), 2, height=3)
    _draw_both(first, x, y)
    first.title.set_text("the two signals, and the lower of them")
    for ax, meeting in zip(others, found, strict=True):
        left, right = meeting.lakes
        draw_water(ax, np.minimum(x, y), meeting.level, left.start - 1, right.stop)
        _draw_both(ax, x, y)
        ax.axvline(meeting.place, color="0.3", linestyle=":", linewidth=1)
        picks = []
        for name, signal, pick, colour in (
            ("x", x, meeting.x_pick, BLUE),
            ("y", y, meeting.y_pick, ORANGE),
        ):
            for lowest in (rising(signal, lake)[0] for lake in meeting.lakes):
                face = colour if lowest == pick else "white"
                ax.plot(lowest, signal[lowest], "o", color=face, mec=colour, mew=1.5, markersize=8)
            kind = "a birth" if pick in pl.pairs(signal, essential=False)[:, 0] else "no birth"
            picks.append(f"{name} picks {signal[pick]:g} ({kind})")
        verdict = "a match" if meeting.is_match else "no match"
        ax.title.set_text(f"two lakes meet at {meeting.level:g}: {verdict}\n{', '.join(picks)}")
    _legend(first)
