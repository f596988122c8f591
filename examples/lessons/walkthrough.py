"""The paper's stack, circle and segments in plain Python, with a record of every step.

A sample is named by its index in `x`. `pictures.py` draws the steps.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

Signal = Sequence[float]
Bars = list[tuple[float, float]]

MONOTONE, PAIRED = ("123", "321"), ("1324", "4231")


class Step(NamedTuple):
    name: str  # "push", or the pattern that was found
    stack: list[int]  # what is there when the pattern is found, or after the push
    pattern: list[int]  # the samples that form the pattern
    removed: list[int]  # nothing, one sample that does not matter, or a birth and a death


def rising(x: Signal, samples: Iterable[int]) -> list[int]:
    """The samples from the lowest to the highest. Of two equal ones, the earlier is lower."""
    return sorted(samples, key=lambda i: (x[i], i))


def ranks(x: Signal, samples: list[int]) -> str:
    """The name of a pattern: the values 10, 65, 35, 90 have the ranks 1324."""
    return "".join(str(rising(x, samples).index(i) + 1) for i in samples)


def _remove(x: Signal, stack: list[int], pattern: list[int], part: slice, where: str = "") -> Step:
    """Take that part of the pattern off the stack."""
    step = Step(ranks(x, pattern) + where, stack.copy(), pattern, rising(x, pattern[part]))
    for sample in step.removed:
        stack.remove(sample)
    return step


def reduce(x: Signal, samples: Iterable[int]) -> tuple[list[Step], list[int]]:
    """Push the samples and remove each pattern that appears. Return the steps and the residue."""
    steps: list[Step] = []
    stack: list[int] = []
    for sample in samples:
        stack.append(sample)
        steps.append(Step("push", stack.copy(), [], []))
        if ranks(x, stack[-3:]) in MONOTONE:
            steps.append(_remove(x, stack, stack[-3:], slice(1, -1)))
        while ranks(x, stack[-4:]) in PAIRED:
            steps.append(_remove(x, stack, stack[-4:], slice(1, -1)))
    return steps, stack


def close_ends(x: Signal, residue: list[int]) -> tuple[list[Step], list[int]]:
    """Simplify at the two ends of a line, until only the minimum is left."""
    steps, stack = [], residue.copy()
    while ranks(x, stack[:2]) == "21" or ranks(x, stack[:3]) == "231":
        size = 2 if ranks(x, stack[:2]) == "21" else 3
        steps.append(_remove(x, stack, stack[:size], slice(0, -1), " at the start"))
    while ranks(x, stack[-2:]) == "12" or ranks(x, stack[-3:]) == "132":
        size = 2 if ranks(x, stack[-2:]) == "12" else 3
        steps.append(_remove(x, stack, stack[-size:], slice(1, None), " at the end"))
    return steps, stack


def close_junction(x: Signal, residue: list[int]) -> tuple[list[Step], list[int]]:
    """Simplify where the last sample of a circle meets the first, until two samples are left."""
    steps, stack = [], residue.copy()
    while len(stack) > 2:
        # The residue has no pattern inside, so a pattern takes samples from both of its ends.
        across = [stack[-k:] + stack[: size - k] for size in (3, 4) for k in range(1, size)]
        pattern = next(samples for samples in across if ranks(x, samples) in MONOTONE + PAIRED)
        steps.append(_remove(x, stack, pattern, slice(1, -1)))
    return steps, stack


def reduce_segments(x: Signal, size: int) -> tuple[list[Step], list[int]]:
    """Reduce each segment on its own. Return all steps, and the residues laid end to end.

    To join the residues, pass them to `reduce`.
    """
    steps, residues = [], []
    for start in range(0, len(x), size):
        more, residue = reduce(x, range(len(x))[start : start + size])
        steps += more
        residues += residue
    return steps, residues


def bars(x: Signal, steps: list[Step], left: Sequence[int] = ()) -> Bars:
    """The bars that the steps found, sorted. The lowest sample that is `left` never dies."""
    pairs = [step.removed for step in steps if len(step.removed) == 2]
    finite = [(x[birth], x[death]) for birth, death in pairs if x[birth] < x[death]]
    return sorted(finite + [(x[i], float("inf")) for i in rising(x, left)[:1]])


def as_bars(diagram: Iterable[Sequence[float]]) -> Bars:
    """A diagram of the package in the form of `bars`, so that the two can be compared."""
    return sorted((float(birth), float(death)) for birth, death in diagram)
