"""Draw the pictures in docs/algorithm.md.

Usage: python docs/algorithm_figures.py docs
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

LESSONS = Path(__file__).resolve().parents[1] / "examples" / "lessons"


def draw(folder: Path) -> None:
    sys.path.insert(0, str(LESSONS))
    import pictures
    import pictures_two_functions
    import walkthrough

    x = [60, 30, 45, 70, 40, 55, 10, 65, 35, 90, 20, 50]
    steps, residue = walkthrough.reduce(x, range(len(x)))
    closing, _ = walkthrough.close_ends(x, residue)
    pictures.stack(x, [step for step in steps + closing if step.removed])
    plt.savefig(folder / "stack.png")

    pictures.ring(x)
    plt.savefig(folder / "circle.png")

    f = [20, 0, 30, 40, 15, 10, 5, 45, 30, 60, 20, 25]
    g = [30, 10, 60, 80, 50, 70, 25, 65, 90, 70, 35, 65]
    pictures_two_functions.sweep(f, g, counts=[3, 6, 9, 12])
    plt.savefig(folder / "sweep.png")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
