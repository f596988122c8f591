"""Peaks remember how they were found."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_equal

import persistence_line as pl

X = np.array([4, 2, 0, 1, np.nan, 0.5, 3, 1, 0, 2])
OPTIONS = {"valleys": True, "periodic": True, "nan_policy": "omit"}
COPIES = {
    "itself": lambda peaks: peaks,
    "select": lambda peaks: peaks.select(slice(None)),
    "_replace": lambda peaks: peaks._replace(indices=peaks.indices.copy()),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda peaks: pickle.loads(pickle.dumps(peaks)),
    "oldest pickle": lambda peaks: pickle.loads(pickle.dumps(peaks, 0)),
    "copy.replace": lambda peaks: peaks.__replace__(),
}
each_function = pytest.mark.parametrize("function", [pl.peak_widths, pl.measure_peaks])


@each_function
@pytest.mark.parametrize("way", COPIES)
def test_the_options_survive(function, way):
    peaks = pl.find_peaks(-X, **OPTIONS)
    assert_equal(function(-X, COPIES[way](peaks)), function(-X, pl.Peaks(*peaks), **OPTIONS))


@each_function
def test_a_given_value_counts_instead(function):
    peaks = pl.find_peaks(X, periodic=True, nan_policy="omit")
    on_a_line = function(X, peaks, periodic=False)
    assert_equal(on_a_line, function(X, pl.Peaks(*peaks), nan_policy="omit"))
    assert not np.array_equal(on_a_line, function(X, peaks), equal_nan=True)
    with pytest.raises(ValueError, match="missing sample"):
        function(X, peaks, nan_policy="raise")


def test_the_width_of_a_peak_on_the_junction():
    x = [4, 2, 0, 0, 0, 0, 0, 2]
    assert pl.peak_widths(x, pl.find_peaks(x, periodic=True)).widths == [2]


def test_what_is_remembered_is_no_field():
    peaks = pl.find_peaks(X, **OPTIONS)
    assert len(peaks) == 4 and list(peaks._asdict()) == list(pl.Peaks._fields)
    assert repr(peaks) == repr(pl.Peaks(*peaks))
