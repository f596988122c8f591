"""`diagram` and `pairs` inside users' compiled functions."""

import numpy as np
import pytest
from helpers import make, run_python, signals
from hypothesis import given
from hypothesis import strategies as st
from numba import njit, prange
from numba.core.errors import TypingError
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK


def _both(x, periodic, superlevel, threshold, essential):
    return (
        pl.diagram(
            x,
            periodic=periodic,
            superlevel=superlevel,
            min_persistence=threshold,
            essential=essential,
        ),
        pl.pairs(x, essential=essential, min_persistence=threshold, superlevel=superlevel),
    )


both = njit(_both)


@given(signals(), st.booleans(), st.booleans(), st.sampled_from([0.0, 1.5]), st.booleans())
def test_equals_python(x, periodic, superlevel, threshold, essential):
    arguments = x.astype(float), periodic, superlevel, threshold, essential
    assert_equal(both(*arguments), _both(*arguments))


def test_long_strided_float32_with_an_integer_threshold():
    x = make("walk", 5 * BLOCK, np.float32)[::-2]
    for threshold in (0, 40):
        found = both(x, True, False, threshold, True)
        assert_equal(found, _both(x, True, False, threshold, True))
    assert (found[0].dtype, found[1].dtype) == (np.float32, np.int64)


def test_in_prange_with_literals_and_temporaries():
    # In a process of its own, as Numba's threads would outlive the test.
    assert run_python("-c", "import diagrams.test_in_njit as t; t.check_prange()") == ""


def check_prange():
    @njit(parallel=True)
    def totals(table):
        result = np.empty(table.shape[1])
        for k in prange(table.shape[1]):
            bars = pl.diagram(table[:, k] * 2, essential=False, min_persistence=0)
            result[k] = (bars[:, 1] - bars[:, 0]).sum() + len(pl.pairs(table[:, k]))
        return result

    table = make("five levels", 60_000).reshape(300, -1)
    assert_array_equal(totals(table), totals.py_func(table))


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_a_bad_value_in_prange_loses_no_other_signal(layer):
    script = "import diagrams.test_in_njit as t; t.check_bad_values_in_prange()"
    assert run_python("-c", script, NUMBA_THREADING_LAYER=layer) == ""


def check_bad_values_in_prange():
    @njit(parallel=True)
    def counts_and_first_rows(table, thresholds):
        found = np.zeros((len(table), 5))
        for k in prange(len(table)):
            bars = pl.diagram(table[k], min_persistence=thresholds[k])
            found[k, 0] = len(bars)
            found[k, 1:3] = bars[0]
            found[k, 3:] = pl.pairs(table[k], min_persistence=thresholds[k])[0]
        return found

    table = make("noise", 400).reshape(8, -1)
    expected = [[len(pl.diagram(x)), *pl.diagram(x)[0], *pl.pairs(x)[0]] for x in table]
    table[1, [7, 30]] = table[4, 0] = np.nan
    for k, index in {1: 7, 2: -1, 4: 0, 5: -1}.items():
        expected[k] = [1, np.nan, np.nan, index, index]
    thresholds = np.array([0, 0, -1, 0, np.nan, np.nan, 0, 0])
    assert_array_equal(counts_and_first_rows(table, thresholds), expected)


def test_bad_values():
    with pytest.raises(ValueError, match="NaN"):
        both(np.array([0, np.nan, 1]), False, False, 0.0, True)
    for threshold in (-1.0, np.nan):
        with pytest.raises(ValueError, match="min_persistence"):
            both(np.zeros(3), False, False, threshold, True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: pl.diagram(x, sort=True), "sort is not available"),
        (lambda x: pl.pairs(x, nan_policy="omit"), "nan_policy is not available"),
        (lambda x: pl.diagram(x, colour=3), "colour"),
        (lambda x: pl.diagram(x, periodic=1.5), "periodic must be True or False"),
        (lambda x: pl.diagram(x, min_persistence="1"), "min_persistence must be a real number"),
        (lambda x: pl.diagram(x > 0), r"1-D array of float32 or float64; got array\(bool"),
        (lambda x: pl.diagram(x.reshape(1, -1)), "1-D array .* 2d"),
    ],
)
def test_typing_errors_name_the_cause(call, message):
    with pytest.raises(TypingError, match=message):
        njit(call)(np.zeros(3))


CACHED = """
import numba, numpy as np, persistence_line as pl
@numba.njit(cache=True)
def count(x):
    return len(pl.pairs(x))
print(count(np.array([0.0, 2, 1, 3])), count.stats.cache_hits.total())
"""


def test_in_a_cached_function(tmp_path):
    (tmp_path / "user.py").write_text(CACHED)
    assert [run_python(tmp_path / "user.py").split() for _ in range(2)] == [["2", "0"], ["2", "1"]]


TWO_CACHED = """
import sys, numba, numpy as np, persistence_line as pl
@numba.njit(cache=True)
def bars(x):
    return pl.diagram(x)
@numba.njit(cache=True)
def pairs(x):
    return pl.pairs(x)
for name in sys.argv[1:]:
    print(globals()[name](np.array([0.0, 2, 1, 3])).tolist())
"""


def test_functions_cached_by_different_processes_keep_their_own_code(tmp_path):
    (tmp_path / "user.py").write_text(TWO_CACHED)
    right = {"bars": "[[1.0, 2.0], [0.0, inf]]", "pairs": "[[2, 1], [0, 4]]"}
    for names in (["bars"], ["pairs"], ["bars", "pairs"], ["pairs", "bars"]):
        assert run_python(tmp_path / "user.py", *names).splitlines() == [right[n] for n in names]


FASTMATH = """
import numba, numpy as np, persistence_line as pl
x = np.array([0, np.nan, 1, 3])
for call in (numba.njit(fastmath=True)(lambda x: pl.diagram(x)), pl.diagram):
    try:
        call(x)
    except ValueError as error:
        print("NaN" in str(error))
"""


@pytest.mark.slow
def test_the_flags_of_the_first_caller_do_not_reach_the_kernels(tmp_path):
    assert run_python("-c", FASTMATH, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["True", "True"]
