"""Types, containers, missing samples and options, through every public function."""

from decimal import Decimal
from fractions import Fraction

import dask.array as da
import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import awkward_copies, make
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK


def _streamed(x):
    stream = pl.Stream()
    return np.concatenate([stream.update(x), stream.pending()])


def _bound(x, level):
    """A constant beside `x`: the kernel and the cokernel of a signal with itself are empty."""
    return np.full(len(x) if hasattr(x, "__len__") else 1, level, np.float32)


RETURN_VALUES = {
    "diagram": pl.diagram,
    "superlevel": lambda x: pl.diagram(x, superlevel=True),
    "sorted": lambda x: pl.diagram(x, sort=True),
    "loop": lambda x: pl.diagram(x, periodic=True, dimension=1),
    "diagrams": lambda x: pl.diagrams([x, x])[1],
    "stream": _streamed,
    "extended": lambda x: pl.extended_diagram(x).relative,
    "image": lambda x: pl.image_diagram(x, x),
    "kernel": lambda x: pl.kernel_diagram(_bound(x, -np.inf), x),
    "cokernel": lambda x: pl.cokernel_diagram(x, _bound(x, np.inf)),
    "peaks": lambda x: pl.find_peaks(x).prominences,
    "edge peaks": lambda x: pl.find_peaks(x, edges=True).heights,
    "rainflow": lambda x: pl.rainflow(x).ranges,
    "top": lambda x: pl.diagram(x, top=3),
    "fill": lambda x: pl.simplify(x, 1),
    "pchip": lambda x: pl.simplify(x, 1, method="pchip"),
}
RETURN_INDICES = {"pairs": pl.pairs, "tree": lambda x: pl.merge_tree(x, superlevel=True).windows}
DIAGRAMS = {"diagram", "superlevel", "sorted", "top", "loop", "pairs"}


def each(functions):
    return pytest.mark.parametrize("function", functions.values(), ids=functions)


every_function = each(RETURN_VALUES | RETURN_INDICES)
needs_long_double = pytest.mark.skipif(
    np.finfo(np.longdouble).eps >= np.finfo(float).eps, reason="long double is float64 here"
)


@every_function
def test_containers_give_the_result_of_a_clean_array(function, tmp_path):
    x = make("five levels", 300)
    expected = function(x.copy())
    assert expected.size
    for name, copy in awkward_copies(x, tmp_path).items():
        result = function(copy)
        assert_array_equal(result, expected, name)
        assert type(result) is np.ndarray and result.dtype == expected.dtype, name
        assert_array_equal(np.asarray(copy, float), x, name)
    assert_equal(function(range(5, 0, -1)), function([5.0, 4.0, 3.0, 2.0, 1.0]))
    assert_equal(function(x > 2), function(1.0 * (x > 2)))


def test_containers_of_one_signal_for_features(tmp_path):
    def features(x):
        return pl.summary(x), pl.summary(x, window=64), pl.betti_curve(x, [1, 3])

    x = make("five levels", 300)
    for name, copy in awkward_copies(x, tmp_path).items():
        assert_equal(features(copy), features(x), name)


def test_containers_of_several_blocks(tmp_path):
    x = make("five levels", BLOCK + 100)
    for name, copy in awkward_copies(x, tmp_path).items():
        assert_array_equal(pl.pairs(copy, superlevel=True), pl.pairs(-x), name)


def test_input_stays_writable():
    x = np.zeros(3)
    pl.diagram(x)
    assert x.flags.writeable


@each({name: call for name, call in RETURN_VALUES.items() if name != "rainflow"})  # it is float64
@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4"])
def test_narrow_floats_give_float32(function, dtype):
    x = make("five levels", 100)
    result = function(x.astype(dtype))
    assert result.dtype == np.float32
    assert_array_equal(result, function(x).astype(np.float32))


@every_function
def test_empty_input(function):
    assert function([]).shape == (0, *function([1.0, 0.0]).shape[1:])


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"])
@pytest.mark.parametrize("superlevel", [False, True])
def test_integer_extremes_do_not_overflow(dtype, superlevel):
    low, high = int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)
    x = np.array([low, high, low + 1, high - 1, low, high, low], dtype)
    for threshold in (0, high - low - 2, high - low - 1):
        options = {"superlevel": superlevel, "min_persistence": threshold}
        assert_array_equal(pl.pairs(x, sort=True, **options), oracle.pairs(x, **options))
        if x.itemsize < 8:
            assert_array_equal(pl.diagram(x, sort=True, **options), oracle.diagram(x, **options))


def test_differences_too_small_for_float32():
    assert_array_equal(pl.diagram([1, 1 + 2e-12, 1 + 1e-12])[0], [1 + 1e-12, 1 + 2e-12])


STEPS = [0, 3, 1, 4, 2]
TOO_PRECISE = [
    np.array(STEPS) + 2**53,
    np.array(STEPS, np.uint64) + np.uint64(2**64 - 5),
    pd.Series([2**62 + step for step in STEPS], dtype="Int64"),
    [-0.5] + [2**53 + step for step in STEPS[1:]],
    [-1] + [2**63 + step for step in STEPS[1:]],
    [10**400 + step for step in STEPS],
    [Fraction(1, 3) + step for step in STEPS],
    [Decimal("0.1") + step for step in STEPS],
    pytest.param(np.array(STEPS, np.longdouble) + np.longdouble(2.0**60), marks=needs_long_double),
]


@pytest.mark.parametrize("x", TOO_PRECISE)
def test_values_that_float64_cannot_hold(x):
    assert_array_equal(pl.pairs(x, sort=True), [[0, 5], [2, 1], [4, 3]])
    assert_array_equal(pl.pairs(x, min_persistence=2), [[0, 5]])
    assert_array_equal(pl.pairs(x, superlevel=True, min_persistence=1.5), [[1, 2], [3, 5]])
    assert_equal(pl.merge_tree(x), pl.merge_tree(STEPS))
    for function in RETURN_VALUES.values():
        with pytest.raises(ValueError, match=r"float64 cannot hold .*pairs\(\)"):
            function(x)


def test_large_integers_that_float64_holds():
    x = np.array([0, 2**60, 1])
    assert_array_equal(pl.diagram(x), [[1, 2.0**60], [0, np.inf]])
    assert len(pl.diagram(x, min_persistence=2**60 - 1)) == 1


def test_huge_integers_beside_infinity():
    assert_array_equal(pl.pairs([10**400, np.inf, 0, np.inf], sort=True), [[0, 1], [2, 4]])


def test_integer_options_of_numpy_types():
    x = make("noise", 2000)
    for number in (np.uint8, np.int8, np.uint64):
        assert_equal(pl.find_peaks(x, top=number(2)), pl.find_peaks(x, top=2))
        assert_equal(pl.diagrams([x], axis=number(1), workers=number(2)), [pl.diagram(x)])


@needs_long_double
def test_long_doubles_with_gaps():
    x = np.array([0, 3, np.nan, 1, 4], np.longdouble) + np.longdouble(2.0**60)
    assert_array_equal(pl.pairs(x, nan_policy="omit"), [[3, 1], [0, 5]])


@every_function
@pytest.mark.parametrize(
    "x",
    [
        [1j, 2],
        ["1", "2"],
        "12",
        [b"1"],
        np.array(["2020-01-01"], "M8[D]"),
        np.array([1], "m8[s]"),
        pd.Series(["1", "2"]),
        pd.Series(pd.date_range("2020", periods=2, tz="UTC")),
        np.zeros(2, "f8,f8"),
        [1, None],
        None,
        {1, 2},
    ],
)
def test_what_is_not_real_numbers(function, x):
    with pytest.raises(TypeError, match="real numbers"):
        function(x)


@every_function
def test_wrong_shapes(function):
    for x, shape in ((np.zeros((4, 1)), r"\(4, 1\).*ravel"), ([[1, 2]], r"\(1, 2")):
        with pytest.raises(ValueError, match=f"one-dimensional; got shape {shape}"):
            function(x)
    with pytest.raises(ValueError, match="no regular shape"):
        function([[1, 2], [3]])


@each({name: call for name, call in (RETURN_VALUES | RETURN_INDICES).items() if name != "stream"})
def test_a_single_number_is_no_signal(function):
    with pytest.raises(ValueError, match=r"one-dimensional; got shape \(\)"):
        function(3.0)


@each({name: f for name, f in (RETURN_VALUES | RETURN_INDICES).items() if name not in DIAGRAMS})
@pytest.mark.parametrize("x", [np.zeros((4, 3)), [[1, 2], [3]]])
def test_diagrams_is_not_recommended_where_it_cannot_help(function, x):
    with pytest.raises(ValueError, match="shape") as caught:
        function(x)
    assert "diagrams" not in str(caught.value)


GAP_AT_2 = [
    [0, 3, np.nan, 1, 4],
    [0, 3, pd.NA, 1, 4],
    np.ma.array([0, 3, 2**62 + 1, 1, 4], mask=[0, 0, 1, 0, 0]),
    np.ma.array([0, 3, np.nan, 1, 4], mask=False),
    da.ma.masked_equal(da.from_array(np.array([0, 3, -9, 1, 4])), -9),
    np.float16([0, 3, np.nan, 1, 4]),
    pd.Series([0, 3, None, 1, 4], dtype="Int16"),
    pd.array([0, 3, None, 1, 4], dtype="Float32"),
]


@pytest.mark.parametrize("x", GAP_AT_2)
def test_missing_samples(x):
    for function in (RETURN_VALUES | RETURN_INDICES).values():
        with pytest.raises(ValueError, match=r"missing sample .* at index 2\b"):
            function(x)
    assert_array_equal(pl.pairs(x, nan_policy="omit"), [[3, 1], [0, 5]])
    assert_array_equal(pl.pairs(x, nan_policy="split"), [[0, 5], [3, 5]])
    assert_array_equal(pl.diagram(x, nan_policy="split"), [[0, np.inf], [1, np.inf]])
    assert_array_equal(pl.simplify(x, 5, nan_policy="omit"), [0, 3, np.nan, 3, 4])
    assert_array_equal(pl.find_peaks(x, nan_policy="omit").indices, [1])


@pytest.mark.parametrize("workers", [1, 2])
def test_the_first_missing_sample_is_named(workers):
    x = np.ma.array(make("noise", 9 * BLOCK))
    x[[5 * BLOCK, 8 * BLOCK]] = np.nan
    with pytest.raises(ValueError, match=f"index {5 * BLOCK};"):
        pl.diagram(x, workers=workers)
    x[6 * BLOCK] = np.ma.masked
    with pytest.raises(ValueError, match=f"index {5 * BLOCK};"):
        pl.diagram(x, workers=workers)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("min_persistence", -1e-9, ValueError),
        ("min_persistence", np.nan, ValueError),
        ("min_persistence", "1", TypeError),
        ("min_persistence", None, TypeError),
        ("min_persistence", np.ones(2), TypeError),
        ("nan_policy", "propagate", ValueError),
        ("nan_policy", None, ValueError),
        ("workers", 0, ValueError),
        ("workers", -2, ValueError),
        ("workers", 1.5, TypeError),
        ("dimension", 2, ValueError),
        ("dimension", [0, 1], TypeError),
        ("periodic", "no", TypeError),
        ("sort", None, TypeError),
    ],
)
def test_bad_options(name, value, error):
    with pytest.raises(error, match=name):
        pl.diagram([], **{name: value})


@pytest.mark.parametrize("option", ["periodic", "nan_policy", "workers", "top", "min_persistence"])
def test_a_wrong_option_is_not_echoed_whole(option):
    with pytest.raises((TypeError, ValueError), match=option) as error:
        pl.diagram([0, 1], **{option: list(range(3000))})
    assert len(str(error.value)) < 200


@pytest.mark.parametrize("option", ["periodic", "workers", "top", "min_persistence"])
def test_a_time_span_is_no_number(option):
    with pytest.raises(TypeError, match=option):
        pl.diagram([0, 1], **{option: np.timedelta64(1, "ns")})
