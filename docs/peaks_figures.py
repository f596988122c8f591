"""Draw the pictures in docs/peaks.md, by running the examples on that page.

Usage: python docs/peaks_figures.py docs
"""

import doctest
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt


def draw(folder: Path) -> None:
    page = Path(__file__).with_name("peaks.md").read_text("utf-8")
    plt.rcParams["figure.figsize"] = 7, 3.6
    exec("".join(example.source for example in doctest.DocTestParser().get_examples(page)), {})
    names = re.findall(r"\]\((\S+\.png)\)", page)
    for name, number in zip(names, plt.get_fignums(), strict=True):
        plt.figure(number).savefig(folder / name)


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
