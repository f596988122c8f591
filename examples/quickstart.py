"""Print the most persistent valleys and peaks of a signal.

Usage: python examples/quickstart.py [signal.npy]
The default is the recording of a neuron's membrane potential that Matplotlib ships.
"""

import argparse
import sys

import numpy as np
from numpy.typing import NDArray

import persistence_line as pl


def load(path: str | None) -> NDArray:
    if path is not None:
        return np.lib.format.open_memmap(path, mode="r")
    try:
        from matplotlib.cbook import get_sample_data
    except ImportError:
        sys.exit(
            "The default recording needs Matplotlib: install the plot extra, or pass a .npy file"
        )
    return np.fromfile(str(get_sample_data("membrane.dat", asfileobj=False)), "<f4")


def report(x: NDArray, top: int) -> None:
    for title, superlevel in (("valleys", False), ("peaks", True)):
        count = len(pl.diagram(x, superlevel=superlevel, nan_policy="omit"))
        print(f"\n{count} {title} in {len(x)} samples; the most persistent:")
        print(f"{'birth':>12} {'at':>9} {'death':>12} {'at':>9} {'persistence':>12}")
        for born, dies in pl.pairs(x, superlevel=superlevel, top=top, nan_policy="omit"):
            if dies == len(x):
                death, where = (-np.inf if superlevel else np.inf), "-"
            else:
                death, where = float(x[dies]), str(dies)
            birth = float(x[born])
            print(f"{birth:12.5g} {born:9} {death:12.5g} {where:>9} {abs(death - birth):12.5g}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the most persistent bars of a signal.")
    parser.add_argument("path", nargs="?", help="a .npy file with a 1-D array")
    parser.add_argument("--top", type=int, default=5, help="how many bars to print")
    arguments = parser.parse_args()
    if arguments.top < 0:
        parser.error("--top must be 0 or more")
    try:
        report(load(arguments.path), arguments.top)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        pass
    except (OSError, TypeError, ValueError) as error:
        sys.exit(f"Cannot use {arguments.path} as a 1-D .npy signal: {error}")


if __name__ == "__main__":
    main()
