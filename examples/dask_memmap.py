"""The longest bars of a memory-mapped .npy file, with Dask and a progress bar.

Usage: python examples/dask_memmap.py [signal.npy]
Without a file, it writes a random walk to a temporary one.
"""

import sys
import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
from dask.diagnostics import ProgressBar

import persistence_line.dask as pld


def longest_bars(path: Path, min_persistence: float = 100) -> None:
    # name=False spares Dask from reading the whole file to hash it.
    x = da.from_array(np.load(path, mmap_mode="r"), chunks=1_000_000, name=False)
    with ProgressBar():
        bars = pld.diagram(x, min_persistence=min_persistence, sort=True).compute()
    print(f"{len(bars)} bars longer than {min_persistence} in {len(x):,} samples:")
    print(bars[:5])


if __name__ == "__main__":
    if len(sys.argv) > 1:
        longest_bars(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            walk = Path(folder, "walk.npy")
            np.save(walk, np.random.default_rng(0).standard_normal(20_000_000).cumsum())
            longest_bars(walk)
