import pickle

import matplotlib.figure
import numpy as np
import pandas as pd
import persim
import pytest
import sklearn
from helpers import assert_same_rows, gudhi_cubical, make, peer
from numpy.testing import assert_array_equal, assert_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import persistence_line as pl
from persistence_line.sklearn import CubicalPersistence

SIGNALS = [make("noise", 50), make("walk", 300), make("five levels", 99)]


@pytest.mark.parametrize(
    "arguments", [(0,), (1,), ([0, 1, 2],), ([0],), (0, "vertices", 2, 0.5, -1)], ids=str
)
def test_replaces_gudhi(arguments):
    ours = CubicalPersistence(*arguments).fit_transform(iter(SIGNALS))
    for mine, theirs in zip(ours, gudhi_cubical(*arguments).fit_transform(SIGNALS), strict=True):
        assert type(mine) is type(theirs)
        for a, b in zip(mine, theirs, strict=True) if type(mine) is list else [(mine, theirs)]:
            assert a.shape == b.shape
            assert_same_rows(a, b)


TABLE = make("noise", 360).reshape(12, 30)
LAYOUTS = {
    "columns": lambda: TABLE[:, :, None],
    "rows": lambda: TABLE[:, None, :],
    "four axes": lambda: TABLE[:, None, :, None],
    "nested lists": lambda: TABLE[:, :, None].tolist(),
    "list of columns": lambda: [x[:, None] for x in SIGNALS],
    "mixed": lambda: (SIGNALS[0], SIGNALS[1][None], SIGNALS[2][:, None], [[3.0]]),
    "generator": lambda: (x[:, None] for x in SIGNALS),
    "frames": lambda: [pd.DataFrame(x) for x in SIGNALS],
    "series of columns": lambda: pd.Series([x[:, None] for x in SIGNALS]),
    "empty signals": lambda: [np.empty((0, 1)), np.empty((1, 0))],
    "no signals": lambda: np.empty((0, 30, 1)),
}


@pytest.mark.parametrize("input_type", ["top_dimensional_cells", "vertices"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_takes_the_layouts_that_gudhi_takes(layout, input_type):
    ours = CubicalPersistence([0, 1], input_type).fit_transform(LAYOUTS[layout]())
    theirs = gudhi_cubical([0, 1]).fit_transform(LAYOUTS[layout]())
    for mine, expected in zip(ours, theirs, strict=True):
        for a, b in zip(mine, expected, strict=True):
            assert_same_rows(a, b)


def test_a_table_is_read_by_rows():
    assert_equal(CubicalPersistence().transform(pd.DataFrame(TABLE)), pl.diagrams(TABLE))


def test_columns_keep_their_masks_and_large_integers():
    masked = np.ma.masked_equal([[[1], [-999], [3], [2]]], -999)
    for X in (masked, list(masked)):
        assert_equal(CubicalPersistence(nan_policy="omit").transform(X), [[[2, 3], [1, np.inf]]])
    with pytest.raises(ValueError, match="float64"):
        CubicalPersistence().transform([[[0.5], [2**60 + 1], [1]]])


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (np.zeros((3, 30, 2)), ValueError, r"signal 0 has shape \(30, 2\)"),
        ([[1, 2], [[1, 2], [3, 4]]], ValueError, r"signal 1 has shape \(2, 2\)"),
        (np.zeros(30), ValueError, "signal 0 must be one-dimensional"),
        ([1, 2, 3], ValueError, "signal 0 must be one-dimensional"),
        ({(1, 2): [1, 2]}, TypeError, "got dict"),
        (None, TypeError, "got NoneType"),
    ],
)
def test_what_is_no_list_of_signals_is_refused(X, error, message):
    with pytest.raises(error, match=message):
        CubicalPersistence().transform(X)


def test_methods_take_the_arguments_of_gudhi_and_of_sklearn():
    transformer, labels, expected = CubicalPersistence(), [0, 1, 0], pl.diagrams(SIGNALS)
    assert_equal(transformer.fit(X=SIGNALS, Y=labels).transform(X=SIGNALS, Y=labels), expected)
    assert_equal(transformer.fit(SIGNALS, labels).transform(SIGNALS, labels), expected)
    assert_equal(transformer.fit(SIGNALS, y=labels).fit_transform(SIGNALS, Y=labels), expected)


@pytest.mark.parametrize("periodic", [False, True])
def test_negate_gives_the_diagrams_of_the_negated_signals(periodic):
    plain = CubicalPersistence([0, 1], periodic=periodic)
    negating = clone(plain).set_params(superlevel=True)
    assert_equal(negating.transform(SIGNALS), plain.transform([-x for x in SIGNALS]))


def test_negated_bars_mean_to_gudhi_what_they_should():
    gudhi, vectorisers = peer("gudhi"), peer("gudhi.representations")
    transformer = CubicalPersistence(superlevel=True, essential=False)
    signals = [[0, 4, 2, 9], [0, 5, 2, 9]]
    assert gudhi.bottleneck_distance(*transformer.transform(signals)) == pytest.approx(1)
    landscape = vectorisers.Landscape(1, resolution=5, sample_range=[-5, -1], keep_endpoints=True)
    tents = make_pipeline(transformer, landscape).fit_transform(signals)
    assert tents / np.sqrt(2) == pytest.approx(np.array([[0, 0, 1, 0, 0], [0, 1, 1, 0, 0]]))


@pytest.mark.parametrize(("superlevel", "negate"), [(True, False), (False, False), (False, True)])
def test_other_settings_keep_the_values_of_x(superlevel, negate):
    found = CubicalPersistence(superlevel=superlevel, negate=negate).transform(SIGNALS)
    assert_equal(found, pl.diagrams(SIGNALS, superlevel=superlevel))


@pytest.mark.parametrize("negate", ["no", None])
def test_negate_is_a_flag(negate):
    with pytest.raises(TypeError, match="negate"):
        CubicalPersistence(negate=negate).fit(SIGNALS)


def test_a_new_pickle_keeps_negating():
    loaded = pickle.loads(pickle.dumps(CubicalPersistence(superlevel=True)))
    assert_equal(loaded.transform(SIGNALS), pl.diagrams([-x for x in SIGNALS]))


@pytest.mark.parametrize("nan_policy", ["raise", "omit", "split"])
def test_tags_are_true(nan_policy):
    transformer = CubicalPersistence(nan_policy=nan_policy)
    try:
        transformer.transform([[0, np.nan, 1]])
        takes_nan = True
    except ValueError:
        takes_nan = False
    if hasattr(sklearn.utils, "get_tags"):
        tags = sklearn.utils.get_tags(transformer)
        inputs, preserved = tags.input_tags, tags.transformer_tags.preserves_dtype
        found = inputs.allow_nan, inputs.three_d_array, tags.requires_fit, preserved
        assert tags.no_validation
    else:
        tags = transformer._get_tags()
        takes_3d = "3darray" in tags["X_types"]
        found = tags["allow_nan"], takes_3d, tags["requires_fit"], tags["preserves_dtype"]
        assert tags["no_validation"] and tags["stateless"]
    assert found == (takes_nan, True, False, [])


def test_set_output():
    count = FunctionTransformer(
        lambda found: np.array([[len(bars)] for bars in found]),
        feature_names_out=lambda *_: ["bars"],
    )
    pipeline = make_pipeline(CubicalPersistence(), count, StandardScaler())
    expected = pipeline.fit_transform(TABLE)
    assert_array_equal(pipeline.set_output(transform="default").fit_transform(TABLE), expected)
    assert pipeline[0].set_output() is pipeline[0]
    with sklearn.config_context(transform_output="pandas"):
        assert_equal(CubicalPersistence().fit_transform(TABLE), pl.diagrams(TABLE))
    with pytest.raises(ValueError, match="cannot be 'pandas'"):
        pipeline.set_output(transform="pandas")


def test_clone_and_pickle_keep_the_options():
    options = {"periodic": True, "superlevel": True, "essential": False, "min_persistence": 0.2}
    transformer = CubicalPersistence(**options, negate=False).fit(SIGNALS)
    for copy in (clone(transformer), pickle.loads(pickle.dumps(transformer))):
        assert_equal(make_pipeline(copy).transform(SIGNALS), pl.diagrams(SIGNALS, **options))


def test_grid_search_in_a_pipeline():
    labels, vectorisers = np.arange(40) % 2, peer("gudhi.representations")
    phases = np.linspace(0, 2 * np.pi, 200) * (2 + 3 * labels[:, None])
    table = np.sin(phases) + make("noise", phases.size).reshape(phases.shape) / 5
    pipeline = make_pipeline(
        CubicalPersistence(),
        vectorisers.DiagramSelector(use=True),
        vectorisers.Landscape(resolution=10, sample_range=[-1, 1.2]),
        LogisticRegression(),
    )
    name = "cubicalpersistence__min_persistence"
    search = GridSearchCV(pipeline, {name: [100, 0.5]}, cv=2, error_score="raise").fit(
        table, labels
    )
    assert search.best_params_ == {name: 0.5}
    assert search.best_score_ == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [("homology_dimensions", -1), ("input_type", "edges"), ("min_persistence", -1)],
)
def test_bad_parameters_fail_in_fit(name, value):
    with pytest.raises(ValueError, match=name):
        CubicalPersistence(**{name: value}).fit(SIGNALS)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_arrays_go_into_gudhi_and_persim(dtype):
    x = make("walk", 200, dtype)
    bars = pl.diagram(x)
    assert peer("gudhi").bottleneck_distance(bars, pl.diagram(x + 0.25)) == pytest.approx(0.25)
    ax = matplotlib.figure.Figure().subplots()
    persim.plot_diagrams(bars, ax=ax)
    assert_array_equal(ax.collections[0].get_offsets()[:-1], bars[:-1])
