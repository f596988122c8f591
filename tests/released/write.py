"""Write the signatures of the release on the path, and those of its pickles that are new.

Run it with NumPy 1.24 and scikit-learn 1.3, whose pickles the later versions read too.
"""

import inspect
import json
import pickle
from importlib import import_module
from pathlib import Path

from sklearn.preprocessing import FunctionTransformer

import persistence_line as pl
from persistence_line import sklearn

x = [2, 5, 0, 4, 1, 7, 3]
modules = ["persistence_line", *(f"persistence_line.{m}" for m in ("dask", "plot", "sklearn"))]
features = sklearn.PersistenceFeatures(n_longest=2, n_levels=3).fit([x])
editable = pl.EditableSignal(x, superlevel=True, min_persistence=2.5)
editable.replace(2, 3, [-1])
objects = {
    "names": {
        f"{module}:{name}": getattr(import_module(module), name)
        for module in modules
        for name in import_module(module).__all__
    },
    "peaks": pl.find_peaks(x),
    "batch_peaks": pl.find_peaks([x, x[::-1]], axis=1, valleys=True),
    "merge_tree": pl.merge_tree(x),
    "extended_diagram": pl.extended_diagram(x),
    "transformer": sklearn.CubicalPersistence(
        [0, 1], min_persistence=1.5, periodic=True, negate=False
    ).fit([x]),
    "superlevel_transformer": sklearn.CubicalPersistence(
        superlevel=True, essential=False, negate=False
    ).fit([x]),
    "function_transformer": FunctionTransformer(
        pl.kernel_diagram, kw_args={"g": [9, 9, 3, 9, 4, 9, 9]}
    ),
    "widths": pl.peak_widths(x, pl.find_peaks(x)),
    "summary": pl.summary(x),
    "cycles": pl.rainflow(x),
    "features": (features, features.transform([x])),
    "measures": pl.measure_peaks(x, pl.find_peaks(x)),
    "matching": pl.betti_matching(x, x[::-1]),
    "editable": editable,
}


def signature(function):
    """The parameters and their defaults, as in a lambda."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))[1:-1]


signatures = {}
for name, public in objects["names"].items():
    signatures[name] = signature(public)
    for method, function in inspect.getmembers(public, inspect.isfunction):
        is_ours = function.__module__.startswith("persistence_line")
        if is_ours and not method.startswith("_"):
            signatures[f"{name}.{method}"] = signature(function)

if __name__ == "__main__":  # pytest imports this file, which must not replace what is stored.
    released = Path(__file__).parent
    (released / "signatures.json").write_text(json.dumps(signatures, indent=0) + "\n")
    stored = {path.read_bytes() for path in released.glob("*/*.pickle")}
    folder = released / pl.__version__
    folder.mkdir(exist_ok=True)
    for name, value in objects.items():
        if pickle.dumps(value) not in stored:
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
