"""What the releases promised: their signatures, the fields of their tuples, and their pickles."""

import inspect
import pickle
import pkgutil

import pytest
from helpers import TESTS, assert_same_rows, run_python
from numpy import inf
from numpy.testing import assert_allclose, assert_equal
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
GAPS = "nan_policy='raise'"
ADDED_IN_0_2 = {
    "diagram": f"x, *, dimension=0, top=None, {OPTIONS}",
    "pairs": f"x, *, top=None, {OPTIONS}",
    "diagrams": f"signals, *, axis=-1, dimension=0, top=None, {OPTIONS}",
    "image_diagram": f"f, g, *, dimension=0, return_indices=False, {OPTIONS}",
    "kernel_diagram": f"f, g, *, periodic=False, {LEVELS}, sort=False, {GAPS}",
    "cokernel_diagram": f"f, g, *, dimension=0, periodic=False, {LEVELS}, sort=False, {GAPS}",
    "merge_tree": f"x, *, periodic=False, {LEVELS}, {GAPS}",
    "find_peaks": "x, *, min_persistence=0, height=None, distance=None, prominence=None, "
    f"width=None, top=None, valleys=False, edges=False, periodic=False, {GAPS}, workers=1",
    "peak_widths": f"x, peaks, *, rel_height=0.5, valleys=False, periodic=False, {GAPS}",
    "PeakStream": f"min_persistence, *, valleys=False, {GAPS}",
    "PeakStream.update": "self, chunk",
    "estimate_threshold": f"x, *, method='noise', alpha=0.05, {GAPS}",
    "summary": f"x, *, axis=-1, window=None, step=1, periodic=False, {LEVELS}, {GAPS}, workers=1",
    "betti_curve": f"x, levels, *, axis=-1, periodic=False, {LEVELS}, {GAPS}, workers=1",
    "rainflow": f"x, *, residue='half', min_persistence=0, {GAPS}, workers=1",
    "sklearn.PersistenceFeatures": "*, n_longest=5, n_levels=20, periodic=False, "
    f"min_persistence=0.0, {GAPS}, n_jobs=None",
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


each_release = pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])


def load(release, name):
    return pickle.loads((TESTS / "released" / release / f"{name}.pickle").read_bytes())


def positional(parameters):
    return [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]


@pytest.mark.parametrize(("name", "signature"), [*SIGNATURES.items(), *ADDED_IN_0_2.items()])
def test_old_calls_mean_the_same(name, signature):
    old = inspect.signature(eval(f"lambda {signature}: None")).parameters
    new = inspect.signature(pkgutil.resolve_name(f"persistence_line.{name}")).parameters
    assert positional(new)[: len(positional(old))] == positional(old)
    assert {key: new[key].default for key in old} == {key: old[key].default for key in old}
    assert all(new[key].default is not new[key].empty for key in new.keys() - old.keys())


@pytest.mark.parametrize("name", TUPLES)
@each_release
def test_pickled_tuples_load_whole_and_unpack_as_before(release, name):
    function, fields = TUPLES[name]
    loaded = load(release, name)
    assert type(loaded) is type(function(X))
    assert loaded._fields == tuple(fields)
    assert {field: array.tolist() for field, array in loaded._asdict().items()} == fields
    assert repr(loaded).startswith(f"{type(loaded).__name__}({loaded._fields[0]}=")
    assert_equal(pickle.loads(pickle.dumps(loaded)), loaded)


@each_release
def test_a_pickled_transformer_works(release):
    loaded = load(release, "transformer")
    fresh = CubicalPersistence([0, 1], min_persistence=1.5, periodic=True)
    for transformer in (loaded, clone(loaded), pickle.loads(pickle.dumps(loaded))):
        assert transformer.get_params() == fresh.get_params()
        assert repr(transformer) == repr(fresh)
        ((components, loops),) = transformer.transform([X])
        assert_same_rows(components, [[1, 4], [2, 5], [0, inf]])
        assert_same_rows(loops, [[7, inf]])


@each_release
def test_a_pickled_superlevel_transformer_keeps_its_signs(release):
    loaded = load(release, "superlevel_transformer")
    with pytest.warns(UserWarning, match="negate"):
        assert_same_rows(loaded.transform([X])[0], [[4, 1], [5, 0]])
    assert_same_rows(loaded.set_params(negate=True).transform([X])[0], [[-4, -1], [-5, 0]])


@pytest.mark.parametrize(("release", "count"), [("0.1.0", 18), ("0.2.0", 31)])
def test_every_pickled_name_is_todays_object(release, count):
    names = load(release, "names")
    assert len(names) == count
    assert names == {name: pkgutil.resolve_name(name) for name in names}


def test_pickles_load_before_the_package_is_imported():
    script = "import pickle, sys; print(type(pickle.load(open(sys.argv[1], 'rb'))).__name__)"
    for name, kind in (("summary", "Summary"), ("features", "tuple")):
        path = TESTS / "released" / "0.2.0" / f"{name}.pickle"
        assert run_python("-W", "ignore", "-c", script, path).split() == [kind]


@each_release
def test_a_pickled_function_transformer_works(release):
    assert_same_rows(load(release, "function_transformer").transform(X), [[4, 9]])


def test_the_further_results_and_transformer_of_the_second_release():
    results = pl.peak_widths(X, pl.find_peaks(X)), pl.summary(X), pl.rainflow(X)
    for name, result in zip(("widths", "summary", "cycles"), results, strict=True):
        loaded = load("0.2.0", name)
        assert type(loaded) is type(result)
        for old, new in zip(loaded, result, strict=True):
            assert_allclose(old, new)
    features, table = load("0.2.0", "features")
    for transformer in (features, clone(features).fit([X])):
        assert_allclose(transformer.transform([X]), table)
        assert len(transformer.get_feature_names_out()) == table.shape[1]


@pytest.mark.parametrize("module", ["", ".dask", ".plot", ".sklearn"])
def test_new_pickles_name_only_public_modules(module):
    module = pkgutil.resolve_name(f"persistence_line{module}")
    for name in module.__all__:
        assert pickle.dumps(getattr(module, name), 0).startswith(f"c{module.__name__}\n".encode())
