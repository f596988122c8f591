"""Draw the pictures of the README and the manual.

Usage: python docs/figures.py docs
"""

import doctest
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import persistence_line as pl
from persistence_line import plot

DOCS = Path(__file__).resolve().parent


def draw_examples(page: Path, folder: Path) -> None:
    """Run the examples of a page, and save their figures under the names that it links to."""
    text = page.read_text("utf-8")
    plt.close("all")
    with plt.rc_context({"figure.figsize": (7, 3.6)}):
        examples = doctest.DocTestParser().get_examples(text)
        exec("".join(example.source for example in examples), {})
    names = re.findall(r"\]\((\S+\.png)\)", text)
    for name, number in zip(names, plt.get_fignums(), strict=True):
        plt.figure(number).savefig(folder / name)


def draw_overview(folder: Path) -> None:
    x = np.fromfile(get_sample_data("membrane.dat", asfileobj=False), "<f4")[7250:]
    _, (left, right) = plt.subplots(
        1, 2, figsize=(9, 3.2), width_ratios=[2, 1], layout="constrained"
    )
    plot.signal(x, peaks=pl.find_peaks(x, min_persistence=0.2), ax=left)
    plot.diagram(pl.diagram(x, superlevel=True), min_persistence=0.2, ax=right)
    plt.savefig(folder / "overview.png")


def draw_stack(folder: Path) -> None:
    sys.path.insert(0, str(DOCS.parent / "examples" / "lessons"))
    import pictures
    import walkthrough

    x = [60, 30, 45, 70, 40, 55, 10, 65, 35, 90, 20, 50]
    steps, residue = walkthrough.reduce(x, range(len(x)))
    closing, _ = walkthrough.close_ends(x, residue)
    pictures.stack(x, [step for step in steps + closing if step.removed])
    plt.gcf().set_figheight(4.5)  # Old Matplotlib would round the default down by a pixel.
    plt.savefig(folder / "stack.png")


if __name__ == "__main__":  # pytest imports the files of docs/
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    draw_examples(DOCS / "diagrams.md", folder)
    draw_examples(DOCS / "peaks.md", folder)
    draw_examples(DOCS / "distances.md", folder)
    draw_overview(folder)
    draw_stack(folder)
