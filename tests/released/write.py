"""Wrote the pickles here, with release 0.1.0 on NumPy 1.24 and scikit-learn 1.3."""

import pickle
from pathlib import Path

import persistence_line as pl
from persistence_line.sklearn import CubicalPersistence

x = [2, 5, 0, 4, 1, 7, 3]
objects = {
    "peaks": pl.find_peaks(x),
    "merge_tree": pl.merge_tree(x),
    "extended_diagram": pl.extended_diagram(x),
    "transformer": CubicalPersistence([0, 1], min_persistence=1.5, periodic=True).fit([x]),
    "superlevel_transformer": CubicalPersistence(superlevel=True, essential=False).fit([x]),
}
for name, value in objects.items():
    Path(__file__).with_name(f"{name}.pickle").write_bytes(pickle.dumps(value))
