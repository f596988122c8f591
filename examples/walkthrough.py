"""Pictures for the first notebook: the rising water, and the paper's algorithm step by step."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import persistence_line as pl


class Step(NamedTuple):
    pattern: str
    stack: list[int]  # the samples that are left, before this step
    removed: list[int]  # one sample that does not matter, or a pair (birth, death)


def steps(x: Sequence[float]) -> Iterator[Step]:
    """Every simplification, from left to right and then at the two ends."""
    stack: list[int] = []

    def shape(samples: list[int]) -> str:
        """The name of a pattern: the rank of each sample. Of equals, the earlier is lower."""
        ordered = sorted(samples, key=lambda i: (x[i], i))
        return "".join(str(ordered.index(i) + 1) for i in samples)

    def remove(pattern: str, *removed: int) -> Step:
        step = Step(pattern, stack.copy(), list(removed))
        for sample in removed:
            stack.remove(sample)
        return step

    for sample in range(len(x)):
        stack.append(sample)
        if shape(stack[-3:]) in ("123", "321"):
            yield remove(shape(stack[-3:]), stack[-2])
        while shape(stack[-4:]) in ("1324", "4231"):
            birth, death = sorted(stack[-3:-1], key=lambda i: (x[i], i))
            yield remove(shape(stack[-4:]), birth, death)

    # The 2-phase shape is left. Each end of the line acts as a very high sample.
    if shape(stack[:2]) == "21":
        yield remove("start 21", stack[0])
    while shape(stack[:3]) == "231":
        yield remove("start 231", stack[0], stack[1])
    if shape(stack[-2:]) == "12":
        yield remove("end 12", stack[-1])
    while shape(stack[-3:]) == "132":
        yield remove("end 132", stack[-1], stack[-2])


def diagram(x: Sequence[float]) -> list[tuple[float, float]]:
    """The bars that the steps find, in sorted order."""
    pairs = [step.removed for step in steps(x) if len(step.removed) == 2]
    bars = [(x[birth], x[death]) for birth, death in pairs if x[birth] < x[death]]
    return sorted(bars + [(min(x), float("inf"))]) if len(x) else []


def draw(x: Sequence[float], chosen: list[Step]) -> None:
    """One panel for each step: the signal, the stack, and what leaves it."""
    _, panels = plt.subplots(
        1, len(chosen), figsize=(2.6 * len(chosen), 2.4), sharey=True, layout="constrained"
    )
    for ax, (pattern, stack, removed) in zip(panels, chosen, strict=True):
        ax.plot(x, color="0.85")
        ax.plot(stack, [x[i] for i in stack], "o-", color="#0072B2")
        ax.plot(removed, [x[i] for i in removed], "X", color="#E69F00", markersize=11)
        values = ", ".join(f"{x[i]:g}" for i in removed)
        action = f"pair ({values})" if len(removed) == 2 else f"drop {values}"
        ax.set(title=f"{pattern}: {action}", xlabel="sample")
    panels[0].set_ylabel("value")


def flood(x: Sequence[float], levels: Sequence[float]) -> None:
    """One panel for each level: the lakes, and beside them the bars so far."""
    places = np.linspace(0, len(x) - 1, 500)
    ground = np.interp(places, range(len(x)), x)
    births, deaths = pl.diagram(x, sort=True).T
    columns = len(x) + np.arange(len(births)) / 2
    _, panels = plt.subplots(
        1, len(levels), figsize=(2.6 * len(levels), 2.6), sharey=True, layout="constrained"
    )
    for ax, level in zip(panels, levels, strict=True):
        born, dead = births <= level, deaths <= level
        ax.fill_between(places, ground, level, where=ground <= level, color="#A6D5F2")
        ax.plot(x, color="0.3")
        ax.axhline(level, color="#0072B2", linewidth=0.8, linestyle=":")
        ax.vlines(columns[born], births[born], np.minimum(deaths, level)[born], color="#0072B2")
        ax.plot(columns[born], births[born], "o", color="#0072B2", label="birth")
        ax.plot(columns[dead], deaths[dead], "s", color="#E69F00", label="death")
        ax.set_xticks([(len(x) - 1) / 2, columns.mean()], ["signal", "bars"])
        lakes = int(np.sum(born & ~dead))
        ax.set(title=f"level {level:g}: {lakes} lake{'s' * (lakes != 1)}")
        ax.set_xlim(-0.5, columns[-1] + 0.5)
    panels[0].set_ylabel("value")
    panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
