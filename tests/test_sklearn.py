import pickle

import gudhi
import matplotlib.figure
import numpy as np
import persim
import pytest
from gudhi.representations import DiagramSelector, Landscape
from gudhi.sklearn.cubical_persistence import CubicalPersistence as GudhiPersistence
from helpers import assert_same_rows, make
from numpy.testing import assert_array_equal, assert_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import persistence_line as pl
from persistence_line.sklearn import CubicalPersistence

SIGNALS = [make("noise", 50), make("walk", 300), make("five levels", 99)]


@pytest.mark.parametrize(
    "arguments", [(0,), (1,), ([0, 1, 2],), ([0],), (0, "vertices", 2, 0.5, -1)], ids=str
)
def test_replaces_gudhi(arguments):
    ours = CubicalPersistence(*arguments).fit_transform(iter(SIGNALS))
    for mine, theirs in zip(ours, GudhiPersistence(*arguments).fit_transform(SIGNALS), strict=True):
        assert type(mine) is type(theirs)
        for a, b in zip(mine, theirs, strict=True) if type(mine) is list else [(mine, theirs)]:
            assert a.shape == b.shape
            assert_same_rows(a, b)


def test_clone_and_pickle_keep_the_options():
    options = {"periodic": True, "superlevel": True, "essential": False, "min_persistence": 0.2}
    transformer = CubicalPersistence(**options).fit(SIGNALS)
    for copy in (clone(transformer), pickle.loads(pickle.dumps(transformer))):
        assert_equal(make_pipeline(copy).transform(SIGNALS), pl.diagrams(SIGNALS, **options))


def test_grid_search_in_a_pipeline():
    labels = np.arange(40) % 2
    phases = np.linspace(0, 2 * np.pi, 200) * (2 + 3 * labels[:, None])
    table = np.sin(phases) + make("noise", phases.size).reshape(phases.shape) / 5
    pipeline = make_pipeline(
        CubicalPersistence(),
        DiagramSelector(use=True),
        Landscape(resolution=10, sample_range=[-1, 1.2]),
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
    assert gudhi.bottleneck_distance(bars, pl.diagram(x + 0.25)) == pytest.approx(0.25)
    ax = matplotlib.figure.Figure().subplots()
    persim.plot_diagrams(bars, ax=ax)
    assert_array_equal(ax.collections[0].get_offsets()[:-1], bars[:-1])
