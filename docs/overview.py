"""Draw the picture in the README.

Usage: python docs/overview.py docs/overview.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import persistence_line as pl
from persistence_line import plot

if __name__ == "__main__":  # pytest imports the files of docs/
    x = np.fromfile(get_sample_data("membrane.dat", asfileobj=False), "<f4")[7250:]
    _, (left, right) = plt.subplots(
        1, 2, figsize=(9, 3.2), width_ratios=[2, 1], layout="constrained"
    )
    plot.signal(x, peaks=pl.find_peaks(x, min_persistence=0.2), ax=left)
    plot.diagram(pl.diagram(x, superlevel=True), min_persistence=0.2, ax=right)
    if len(sys.argv) > 1:
        plt.savefig(sys.argv[1])
    else:
        plt.show()
