"""What release 0.1.0 promised: its signatures, the fields of its tuples, and its pickles."""

import inspect
import pickle
import pkgutil

import pytest
from helpers import TESTS, assert_same_rows
from numpy import inf
from numpy.testing import assert_equal
from sklearn.base import clone

import persistence_line as pl
from persistence_line.sklearn import CubicalPersistence

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

X = [2, 5, 0, 4, 1, 7, 3]  # the signal behind the pickles

LEVELS = "superlevel=False, min_persistence=0"
OPTIONS = f"periodic=False, {LEVELS}, essential=True, sort=False, nan_policy='raise', workers=1"
SIGNATURES = {
    "diagram": f"x, *, dimension=0, {OPTIONS}",
    "pairs": f"x, *, {OPTIONS}",
    "diagrams": f"signals, *, axis=-1, dimension=0, {OPTIONS}",
    "image_diagram": f"f, g, *, dimension=0, {OPTIONS}",
    "kernel_diagram": f"f, g, *, {LEVELS}, sort=False",
    "cokernel_diagram": f"f, g, *, {LEVELS}, sort=False",
    "extended_diagram": "x, *, periodic=False, min_persistence=0, nan_policy='raise', workers=1",
    "find_peaks": "x, *, min_persistence=0, top=None, edges=False, periodic=False, "
    "nan_policy='raise'",
    "merge_tree": f"x, *, {LEVELS}",
    "simplify": "x, min_persistence, *, method='fill', periodic=False, superlevel=False, "
    "nan_policy='raise'",
    "Stream": f"*, periodic=False, {LEVELS}, nan_policy='raise', return_indices=False",
    "Stream.update": "self, chunk",
    "Stream.pending": "self",
    "plot.barcode": "bars, *, ax=None",
    "plot.diagram": "bars, *, ax=None",
    "plot.merge_tree": "x, tree, *, ax=None",
    "plot.signal": "x, *, pairs=None, peaks=None, ax=None",
    "dask.diagram": f"x, *, dimension=0, {OPTIONS}",
    "dask.pairs": f"x, *, {OPTIONS}",
    "sklearn.CubicalPersistence": "homology_dimensions=0, input_type='top_dimensional_cells', "
    "homology_coeff_field=11, min_persistence=0.0, n_jobs=None, *, periodic=False, "
    "superlevel=False, essential=True, nan_policy='raise'",
    "sklearn.CubicalPersistence.fit": "self, X, y=None",
    "sklearn.CubicalPersistence.transform": "self, X",
}
TUPLES = {
    "peaks": (
        pl.find_peaks,
        {
            "indices": [1, 3, 5],
            "heights": [5, 4, 7],
            "prominences": [3, 3, 4],
            "saddles": [0, 4, 6],
        },
    ),
    "merge_tree": (
        pl.merge_tree,
        {
            "pairs": [[4, 3], [0, 1], [6, 5], [2, 7]],
            "parents": [3, 3, 3, 3],
            "windows": [[4, 5], [0, 1], [6, 7], [0, 7]],
        },
    ),
    "extended_diagram": (
        pl.extended_diagram,
        {
            "ordinary": [[1, 4], [2, 5], [3, 7]],
            "relative": [[4, 1], [5, 0]],
            "extended_plus": [[0, 7]],
            "extended_minus": [],
        },
    ),
}


def load(name):
    return pickle.loads((TESTS / "released" / f"{name}.pickle").read_bytes())


def positional(parameters):
    return [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]


@pytest.mark.parametrize("name", SIGNATURES)
def test_old_calls_mean_the_same(name):
    old = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    new = inspect.signature(pkgutil.resolve_name(f"persistence_line.{name}")).parameters
    assert positional(new)[: len(positional(old))] == positional(old)
    assert {key: new[key].default for key in old} == {key: old[key].default for key in old}
    assert all(new[key].default is not new[key].empty for key in new.keys() - old.keys())


@pytest.mark.parametrize("name", TUPLES)
def test_pickled_tuples_load_whole_and_unpack_as_before(name):
    function, fields = TUPLES[name]
    loaded = load(name)
    assert type(loaded) is type(function(X))
    assert loaded._fields == tuple(fields)
    assert {field: array.tolist() for field, array in loaded._asdict().items()} == fields
    assert repr(loaded).startswith(f"{type(loaded).__name__}({loaded._fields[0]}=")
    assert_equal(pickle.loads(pickle.dumps(loaded)), loaded)


def test_a_pickled_transformer_works():
    loaded = load("transformer")
    fresh = CubicalPersistence([0, 1], min_persistence=1.5, periodic=True)
    for transformer in (loaded, clone(loaded), pickle.loads(pickle.dumps(loaded))):
        assert transformer.get_params() == fresh.get_params()
        assert repr(transformer) == repr(fresh)
        ((components, loops),) = transformer.transform([X])
        assert_same_rows(components, [[1, 4], [2, 5], [0, inf]])
        assert_same_rows(loops, [[7, inf]])


def test_a_pickled_superlevel_transformer_keeps_its_signs():
    loaded = load("superlevel_transformer")
    with pytest.warns(UserWarning, match="negate"):
        assert_same_rows(loaded.transform([X])[0], [[4, 1], [5, 0]])
    assert_same_rows(loaded.set_params(negate=True).transform([X])[0], [[-4, -1], [-5, 0]])
