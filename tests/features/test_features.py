import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import make
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import persistence_line as pl
from persistence_line._engine.top import add_longest
from persistence_line._features import transformer as _transformer
from persistence_line.sklearn import PersistenceFeatures

TABLE = make("noise", 6 * 2 * 50).reshape(6, 2, 50) * [[1], [100]]


def by_hand(x, levels, n_longest=5, **options):
    row = []
    for superlevel in (False, True):
        bars = pl.diagram(x, superlevel=superlevel, essential=False, top=n_longest, **options)
        row += pl.summary(x, superlevel=superlevel, **options)
        row += [*np.abs(bars[:, 1] - bars[:, 0]), *[0] * (n_longest - len(bars))]
        row += [*pl.betti_curve(x, levels, superlevel=superlevel, **options)]
    return row


@pytest.mark.parametrize("nan_policy", ["raise", "split"])
def test_passes_the_checks_of_scikit_learn(nan_policy):
    features = PersistenceFeatures(nan_policy=nan_policy)
    estimator_checks.check_estimator(features)
    for check in (
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform_pandas",
    ):
        getattr(estimator_checks, check)("PersistenceFeatures", features)


def test_channels_have_their_own_levels_and_names():
    features = PersistenceFeatures(n_levels=4, periodic=True).fit(TABLE)
    quantiles = np.quantile(TABLE, [0.125, 0.375, 0.625, 0.875], axis=(0, 2))
    assert_allclose(features.levels_, quantiles.T)
    table = features.set_output(transform="pandas").transform(TABLE)
    for signal, row in zip(TABLE, table.to_numpy(), strict=True):
        expected = [by_hand(*each, periodic=True) for each in zip(signal, quantiles.T, strict=True)]
        assert_allclose(row, np.ravel(expected))
    peaks = pl.summary(TABLE[:, 1], superlevel=True, periodic=True)
    assert_array_equal(table["channel1_peaks_total"], peaks.total)


def test_ragged_lists_with_gaps_and_a_long_signal():
    signals = [[], [1], [0, 3, np.nan, 1, 4], make("walk", 900_000), np.ma.masked_equal([0, 9], 9)]
    options = {"nan_policy": "omit", "min_persistence": 1}
    features = PersistenceFeatures(n_jobs=2, **options).fit(signals)
    assert_allclose(features.levels_[0, 10], np.quantile(signals[3], 0.525), atol=10)
    expected = [by_hand(x, features.levels_[0], **options) for x in signals]
    for X in (signals, iter(signals), pd.Series(signals)):
        assert_allclose(features.transform(X), expected)


def test_essential_bars_are_among_the_longest_and_leave_the_curves_alone():
    X, options = np.array([[0, 7, 0, 1, 0, np.nan, 2, 5]]), {"nan_policy": "split", "n_longest": 4}
    plain, full = (
        PersistenceFeatures(essential=essential, **options)
        .set_output(transform="pandas")
        .fit_transform(X)
        for essential in (False, True)
    )
    assert plain.filter(like="peaks_length").values.tolist() == [[1, 0, 0, 0]]
    assert full.filter(like="peaks_length").values.tolist() == [[7, 3, 1, 0]]
    assert full.filter(like="valleys_length").values.tolist() == [[7, 7, 3, 1]]
    assert full.filter(like="betti").equals(plain.filter(like="betti"))
    expected = pl.summary(X[0], essential=True, nan_policy="split")
    assert_array_equal(full.iloc[0, :6], expected)


def test_a_pickle_without_essential_leaves_those_bars_out():
    features = PersistenceFeatures().fit(TABLE)
    expected = features.transform(TABLE)
    del features.essential
    loaded = pickle.loads(pickle.dumps(features))
    assert loaded.get_params()["essential"] is False
    assert_array_equal(loaded.transform(TABLE), expected)


@pytest.mark.parametrize("shape", ["expanding", "noise", "five levels"])
@pytest.mark.parametrize("n_longest", [1, 2, 100, 600])
def test_many_longest_lengths(shape, n_longest):
    x = make(shape, 1000)
    found = PersistenceFeatures(n_longest=n_longest, n_levels=0).fit_transform([x])
    assert_allclose(found[0], by_hand(x, [], n_longest))


def test_a_new_longest_length_moves_few_others():
    class Counting(np.ndarray):
        writes = 0

        def __setitem__(self, place, value):
            Counting.writes += 1
            super().__setitem__(place, value)

    bars = np.column_stack([np.zeros(1000), np.arange(1000) + 1])
    add_longest.py_func(bars, np.array([[0, 1000, 1000]]), np.zeros((1, 255)).view(Counting))
    assert 1000 <= Counting.writes <= 1000 * 8


def test_a_ragged_list_with_channels():
    ragged = [signal[:, : 10 + k] for k, signal in enumerate(TABLE)]
    features = PersistenceFeatures(n_longest=0, n_levels=0).fit(ragged)
    assert_array_equal(features.transform(ragged), [features.transform(x[None])[0] for x in ragged])
    assert features.transform(ragged).shape == (6, len(features.get_feature_names_out())) == (6, 24)


def test_levels_are_learnt_from_many_small_groups(monkeypatch):
    monkeypatch.setattr(_transformer, "_ENOUGH_FOR_QUANTILES", 10)
    signals = [np.full(8, 50, dtype) for dtype in ["f4", "f8"] * 20]
    assert PersistenceFeatures(n_levels=2).fit(signals).levels_.tolist() == [[50, 50]]


def test_goes_straight_into_a_classifier():
    labels = np.arange(60) % 2
    waves = np.sin(np.linspace(0, 2 * np.pi, 200) * (3 + 2 * labels[:, None]))
    X = waves + make("noise", waves.size).reshape(waves.shape) / 2
    model = make_pipeline(PersistenceFeatures(), RandomForestClassifier(random_state=0))
    assert model.fit(X[:30], labels[:30]).score(X[30:], labels[30:]) == 1


def _with(value):
    table = TABLE.copy()
    table[4, 1, 7] = value
    return table


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (_with(np.nan), r"channel 1, signal 4 has a missing sample .* index 7\b"),
        (list(_with(-np.inf)), r"channel 1, signal 4 is infinite at index 7\b"),
        (TABLE[:, :1], "X has 1 channels, but fit saw 2"),
        (TABLE[None], r"shape \(signals, time\) or"),
        ([TABLE[0], TABLE[1, :1]], r"signal 1 must have shape \(2 channels, time\)"),
        (TABLE * 1e306, "rescale"),
    ],
)
def test_bad_input(X, message):
    with pytest.raises(ValueError, match=message):
        PersistenceFeatures().fit(TABLE).transform(X)


def test_essential_is_a_flag():
    with pytest.raises(TypeError, match="essential"):
        PersistenceFeatures(essential="no").fit(TABLE)


@pytest.mark.parametrize("name", ["n_longest", "n_levels", "min_persistence"])
def test_bad_parameters_fail_in_fit(name):
    with pytest.raises(ValueError, match=name):
        PersistenceFeatures(**{name: -1}).fit(TABLE)
