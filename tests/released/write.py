"""Write the pickles of the release that is on the path, into a folder named after it.

Run it with NumPy 1.24 and scikit-learn 1.3, whose pickles the later versions read too.
"""

import pickle
from importlib import import_module
from pathlib import Path

from sklearn.preprocessing import FunctionTransformer

import persistence_line as pl
from persistence_line import sklearn

x = [2, 5, 0, 4, 1, 7, 3]
modules = ["persistence_line", *(f"persistence_line.{m}" for m in ("dask", "plot", "sklearn"))]
objects = {
    "names": {
        f"{module}:{name}": getattr(import_module(module), name)
        for module in modules
        for name in import_module(module).__all__
    },
    "peaks": pl.find_peaks(x),
    "merge_tree": pl.merge_tree(x),
    "extended_diagram": pl.extended_diagram(x),
    "transformer": sklearn.CubicalPersistence([0, 1], min_persistence=1.5, periodic=True).fit([x]),
    "superlevel_transformer": sklearn.CubicalPersistence(superlevel=True, essential=False).fit([x]),
    "function_transformer": FunctionTransformer(
        pl.kernel_diagram, kw_args={"g": [9, 9, 3, 9, 4, 9, 9]}
    ),
}
if pl.__version__ != "0.1.0":
    features = sklearn.PersistenceFeatures(n_longest=2, n_levels=3).fit([x])
    objects |= {
        "widths": pl.peak_widths(x, pl.find_peaks(x)),
        "summary": pl.summary(x),
        "cycles": pl.rainflow(x),
        "features": (features, features.transform([x])),
    }
folder = Path(__file__).with_name(pl.__version__)
folder.mkdir(exist_ok=True)
for name, value in objects.items():
    (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
