"""What the releases promised: their signatures, the fields of their tuples, and their pickles."""

import inspect
import json
import pickle
import pkgutil

import numpy as np
import pytest
from helpers import TESTS, assert_same_rows, run_python
from numpy import inf
from numpy.testing import assert_allclose, assert_equal
from sklearn.base import clone

import persistence_line as pl
from persistence_line.sklearn import CubicalPersistence

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

X = [2, 5, 0, 4, 1, 7, 3]  # the signal behind the pickles

RELEASED = TESTS / "released"
RELEASES = sorted(folder.name for folder in RELEASED.glob("*.*.*"))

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


def releases_with(name):
    """Those that wrote a pickle of this name that differs from the earlier ones."""
    return [release for release in RELEASES if (RELEASED / release / f"{name}.pickle").exists()]


def load(release, name):
    return pickle.loads((RELEASED / release / f"{name}.pickle").read_bytes())


def each_release_with(name):
    return pytest.mark.parametrize("release", releases_with(name))


def positional(parameters):
    return [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]


def test_this_version_and_every_kind_of_result_is_stored():
    assert RELEASES[-1] == pl.__version__ and len(RELEASES) >= 3
    stored = {type(pickle.loads(path.read_bytes())) for path in RELEASED.glob("*/*.pickle")}
    tuples = {getattr(pl, name) for name in pl.__all__ if hasattr(getattr(pl, name), "_fields")}
    assert tuples | {pl.EditableSignal} <= stored


@pytest.mark.parametrize(
    ("name", "signature"), json.loads((RELEASED / "signatures.json").read_text()).items()
)
def test_old_calls_mean_the_same(name, signature):
    old = inspect.signature(eval(f"lambda {signature}: None")).parameters
    new = inspect.signature(pkgutil.resolve_name(name)).parameters
    assert positional(new)[: len(positional(old))] == positional(old)
    assert {key: new[key].default for key in old} == {key: old[key].default for key in old}
    assert all(new[key].default is not new[key].empty for key in new.keys() - old.keys())


@pytest.mark.parametrize(
    ("name", "release"), [(name, each) for name in TUPLES for each in releases_with(name)]
)
def test_pickled_tuples_load_whole_and_unpack_as_before(release, name):
    function, fields = TUPLES[name]
    loaded = load(release, name)
    assert type(loaded) is type(function(X))
    assert loaded._fields == tuple(fields)
    assert {field: array.tolist() for field, array in loaded._asdict().items()} == fields
    assert repr(loaded).startswith(f"{type(loaded).__name__}({loaded._fields[0]}=")
    assert_equal(pickle.loads(pickle.dumps(loaded)), loaded)


@each_release_with("transformer")
def test_a_pickled_transformer_works(release):
    loaded = load(release, "transformer")
    fresh = CubicalPersistence([0, 1], min_persistence=1.5, periodic=True, negate=False)
    for transformer in (loaded, clone(loaded), pickle.loads(pickle.dumps(loaded))):
        assert transformer.get_params() == fresh.get_params()
        assert repr(transformer) == repr(fresh)
        ((components, loops),) = transformer.transform([X])
        assert_same_rows(components, [[1, 4], [2, 5], [0, inf]])
        assert_same_rows(loops, [[7, inf]])


@each_release_with("superlevel_transformer")
def test_a_pickled_superlevel_transformer_keeps_its_signs(release):
    loaded = load(release, "superlevel_transformer")
    for transformer in (loaded, clone(loaded), pickle.loads(pickle.dumps(loaded))):
        assert_same_rows(transformer.transform([X])[0], [[4, 1], [5, 0]])
    assert_same_rows(loaded.set_params(negate=True).transform([X])[0], [[-4, -1], [-5, 0]])


@each_release_with("names")
def test_every_pickled_name_is_todays_object(release):
    names = load(release, "names")
    assert len(names) >= 18
    assert names == {name: pkgutil.resolve_name(name) for name in names}


def test_pickles_load_before_the_package_is_imported():
    script = "import pickle, sys; print(type(pickle.load(open(sys.argv[1], 'rb'))).__name__)"
    for name, kind in (("summary", "Summary"), ("features", "tuple")):
        path = TESTS / "released" / "0.2.0" / f"{name}.pickle"
        assert run_python("-W", "ignore", "-c", script, path).split() == [kind]


@each_release_with("function_transformer")
def test_a_pickled_function_transformer_works(release):
    assert_same_rows(load(release, "function_transformer").transform(X), [[4, 9]])


FURTHER_TUPLES = {
    "widths": lambda: pl.peak_widths(X, pl.find_peaks(X)),
    "batch_peaks": lambda: pl.find_peaks([X, X[::-1]], axis=1, valleys=True),
    "summary": lambda: pl.summary(X),
    "cycles": lambda: pl.rainflow(X),
    "measures": lambda: pl.measure_peaks(X, pl.find_peaks(X)),
    "matching": lambda: pl.betti_matching(X, X[::-1]),
}


@pytest.mark.parametrize(
    ("name", "release"), [(name, each) for name in FURTHER_TUPLES for each in releases_with(name)]
)
def test_the_tuples_of_later_releases(name, release):
    loaded, result = load(release, name), FURTHER_TUPLES[name]()
    assert type(loaded) is type(result)
    for old, new in zip(loaded, result, strict=True):
        assert_allclose(old, new)


@each_release_with("batch_peaks")
def test_pickled_peaks_remember_how_they_were_found(release):
    signals = [X, X[::-1]]
    expected = pl.peak_widths(signals, FURTHER_TUPLES["batch_peaks"]())
    assert_equal(pl.peak_widths(signals, load(release, "batch_peaks")), expected)


@each_release_with("editable")
def test_a_pickled_editable_signal_keeps_its_samples_and_options(release):
    signal = load(release, "editable")
    assert list(signal) == [2, 5, -1, 4, 1, 7, 3]
    assert_same_rows(signal.diagram(), [[5, -1], [4, 1], [7, -inf]])
    assert_equal(signal.replace(4, 5, [2]), ([[4, 1]], np.empty((0, 2))))


@each_release_with("features")
def test_pickled_features_give_the_same_table(release):
    features, table = load(release, "features")
    for transformer in (features, clone(features).fit([X])):
        assert_allclose(transformer.transform([X]), table)
        assert len(transformer.get_feature_names_out()) == table.shape[1]


@pytest.mark.parametrize("module", ["", ".dask", ".plot", ".sklearn"])
def test_new_pickles_of_functions_name_only_public_modules(module):
    module = pkgutil.resolve_name(f"persistence_line{module}")
    for public in (getattr(module, name) for name in module.__all__):
        if not isinstance(public, type):
            assert pickle.dumps(public, 0).startswith(f"c{module.__name__}\n".encode())


def test_the_package_shows_only_its_public_names():
    shown = {name for name in dir(pl) if not name.startswith("_")}
    assert shown - {"dask", "plot", "sklearn"} == set(pl.__all__)
