"""Pictures of the rising water, and of the steps that `walkthrough.py` records."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import walkthrough
from matplotlib.axes import Axes
from walkthrough import Signal, Step

BLUE, ORANGE, GREEN, WATER, GREY = "#0072B2", "#E69F00", "#009E73", "#A6D5F2", "0.82"


def panels(count: int, columns: int = 4, height: float = 2.3, **options: Any) -> list[Axes]:
    """A new figure with that many panels, which read like lines of text."""
    if count == 0:
        return []
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = plt.figure(figsize=(10, height * rows), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, sharey=True, **options).flat)
    for ax in grid[count:]:
        ax.remove()
    for k, ax in enumerate(grid[:count]):
        ax.title.set_fontsize(10)
        if ax.name != "polar":
            ax.set(xlabel="sample" * (k >= count - columns), ylabel="value" * (k % columns == 0))
            ax.locator_params(axis="x", integer=True, nbins=6)
            ax.margins(0.06, 0.12)
    return grid[:count]


def draw_water(ax: Axes, x: Signal, level: float, first: float = 0, last: float = np.inf) -> None:
    """Fill the lakes of that level, from the place `first` to the place `last`."""
    places = np.linspace(max(first, 0), min(last, len(x) - 1), 500)
    ground = np.interp(places, range(len(x)), x)
    ax.fill_between(places, ground, level, where=ground <= level, color=WATER, linewidth=0)


def _effect(x: Signal, step: Step) -> str:
    values = ", ".join(f"{x[i]:g}" for i in step.removed)
    return f"bar ({values})" if len(step.removed) == 2 else f"drop {values}"


def _draw_pattern(ax: Axes, places: Sequence[float], x: Signal, step: Step) -> None:
    """Write its rank on each sample of the pattern. Those that leave are orange."""
    for i, rank in zip(step.pattern, walkthrough.ranks(x, step.pattern), strict=True):
        face = ORANGE if i in step.removed else "white"
        ax.plot(places[i], x[i], "o", markersize=13, color=face, markeredgecolor=BLUE)
        ax.text(places[i], x[i], rank, ha="center", va="center_baseline", fontsize=9)
    ax.title.set_text(f"pattern {step.name}\n{_effect(x, step)}")


def _draw_samples(ax: Axes, x: Signal, samples: Sequence[int]) -> None:
    ax.plot(samples, [x[i] for i in samples], "o-", color=BLUE, markersize=4)


def stack(x: Signal, steps: list[Step], columns: int = 4) -> None:
    """One panel for each step: the signal in grey, and the stack in blue."""
    for ax, step in zip(panels(len(steps), columns), steps, strict=True):
        ax.plot(x, color=GREY)
        _draw_samples(ax, x, step.stack)
        if step.removed:
            _draw_pattern(ax, range(len(x)), x, step)
        else:
            top = step.stack[-1]
            ax.plot(top, x[top], "o", color=BLUE, markersize=9)
            ax.title.set_text(f"push {x[top]:g}")


def _draw_ring(ax: Axes, x: Signal, samples: Sequence[int], closed: bool, **style: Any) -> None:
    """Join the samples by arcs. A sample's angle is its place, and its radius is its value."""
    places = np.array([*samples, samples[0] + len(x)] if closed else samples) + 0.5
    fine = np.arange(places[0], places[-1] + 0.01, 0.05)
    values = np.interp(fine, places, [x[int(place) % len(x)] for place in places])
    ax.plot(2 * np.pi * fine / len(x), values, **style)


def ring(x: Signal) -> None:
    """A circle is cut, reduced, and closed at the junction, which is at the top."""
    everything = list(range(len(x)))
    _, residue = walkthrough.reduce(x, everything)
    steps, left = walkthrough.close_junction(x, residue)
    stages = [
        (Step("cut the circle\nat the dashed line", everything, [], []), False),
        (Step("reduce to the\n2-phase shape", residue, [], []), False),
        *((step, True) for step in steps),
        (Step("the minimum and\nthe maximum are left", left, [], []), True),
    ]
    angles = 2 * np.pi * (np.arange(len(x)) + 0.5) / len(x)
    extent = max(x) - min(x) or 1
    low, high = min(x) - 0.15 * extent, max(x) + 0.15 * extent
    axes = panels(len(stages), 3, height=3.6, subplot_kw={"projection": "polar"})
    axes[0].figure.get_layout_engine().set(hspace=0.08)
    for ax, (step, closed) in zip(axes, stages, strict=True):
        ax.set(theta_zero_location="N", theta_direction=-1, ylim=(low, high), yticks=[])
        ax.set_rorigin(low - 0.5 * extent)
        ax.set_xticks(angles[step.stack], [f"{x[i]:g}" for i in step.stack], color=BLUE)
        ax.grid(color="0.92")
        ax.spines[:].set_color(GREY)
        ax.plot([0, 0], [low, high], "--", color="0.3", linewidth=1)
        _draw_ring(ax, x, everything, closed, color=GREY)
        _draw_ring(ax, x, step.stack, closed, color=BLUE)
        ax.plot(angles[step.stack], [x[i] for i in step.stack], "o", color=BLUE, markersize=4)
        ax.set_title(step.name, fontsize=10, y=1.12)
        if step.removed:
            _draw_pattern(ax, angles, x, step)


def segments(x: Signal, size: int) -> None:
    """A signal is split, each segment is reduced, the residues are joined, and the ends closed."""
    everything = list(range(len(x)))
    apart, residues = walkthrough.reduce_segments(x, size)
    joining, residue = walkthrough.reduce(x, residues)
    closing, _ = walkthrough.close_ends(x, residue)
    stages = [
        ("split", everything, [], size),
        ("reduce each, in parallel", everything, apart, size),
        ("join the residues", residues, joining, len(x)),
        ("close the ends", residue, closing, len(x)),
    ]
    for ax, (name, samples, steps, width) in zip(panels(4, height=2.8), stages, strict=True):
        ax.plot(x, color=GREY)
        for start in range(0, len(x), width):
            _draw_samples(ax, x, [i for i in samples if start <= i < start + width])
            if start:
                ax.axvline(start - 0.5, color="0.3", linestyle="--", linewidth=1)
        removed = [i for step in steps for i in step.removed]
        ax.plot(removed, [x[i] for i in removed], "o", color=ORANGE, markersize=9, mec=BLUE)
        count = len(walkthrough.bars(x, steps))
        effect = f"{len(removed)} removed, {count} bar{'s' * (count != 1)}"
        ax.title.set_text(f"{name}\n{effect if steps else f'{len(x)} samples'}")
