import numpy as np
import oracle
import pytest
from helpers import GAPPY, OPTIONS, POLICIES, SHAPES, assert_same_rows, make
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK
from persistence_line._input.options import Options
from persistence_line._two_functions.bounds import Bounds
from persistence_line._two_functions.image import _Normalization

FUNCTIONS = {
    "image": pl.image_diagram,
    "kernel": pl.kernel_diagram,
    "cokernel": pl.cokernel_diagram,
}
LEVELS = st.sampled_from([-np.inf, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0])
BOUNDS = st.lists(st.tuples(LEVELS, LEVELS), max_size=14).map(
    lambda rows: np.sort(np.reshape(rows, (-1, 2))).T
)
GAPS = st.sets(st.integers(0, 27), max_size=3)


def longer_than(bars, threshold):
    return bars[(np.abs(np.diff(bars))[:, 0] > threshold)]


@pytest.mark.parametrize("kind", FUNCTIONS)
@settings(max_examples=300)
@given(BOUNDS, st.sampled_from([0, 0, 1]), st.sampled_from([np.float32, np.float64]))
def test_against_the_ranks(kind, bounds, threshold, dtype):
    f, g = bounds.astype(dtype)
    expected = longer_than(oracle.two_function_diagram(kind, f, g), threshold)
    assert_same_rows(FUNCTIONS[kind](f, g, min_persistence=threshold), expected)
    mirrored = FUNCTIONS[kind](-g, -f, min_persistence=threshold, superlevel=True, sort=True)
    assert_same_rows(-mirrored, expected)
    lengths = mirrored[:, 0] - mirrored[:, 1]
    assert (lengths[:-1] >= lengths[1:]).all()


def punched(bounds, gaps, nan_policy):
    """The bounds with NaN at the flat positions `gaps`, and what the oracle should see of them."""
    bounds = bounds.copy()
    bounds.flat[[i for i in gaps if i < bounds.size]] = np.nan
    missing = np.isnan(bounds).any(axis=0)
    clean = bounds[:, ~missing] if nan_policy == "omit" else np.where(missing, np.nan, bounds)
    return bounds, clean


def both_directions(bounds):
    """(sign, f, g, superlevel) such that `sign` times the bars is the diagram of `bounds`."""
    return (1, *bounds, False), (-1, *-bounds[::-1], True)


@pytest.mark.parametrize("kind", FUNCTIONS)
@settings(max_examples=400)
@given(BOUNDS, st.booleans(), POLICIES, GAPS, st.sampled_from([0, 0, 1]))
def test_on_circles_and_with_gaps(kind, bounds, periodic, nan_policy, gaps, threshold):
    bounds, clean = punched(bounds, gaps, nan_policy)
    expected = longer_than(oracle.two_function_diagram(kind, *clean, periodic), threshold)
    options = {"periodic": periodic, "nan_policy": nan_policy, "min_persistence": threshold}
    for sign, f, g, superlevel in both_directions(bounds):
        assert_same_rows(sign * FUNCTIONS[kind](f, g, superlevel=superlevel, **options), expected)


@settings(max_examples=300)
@given(BOUNDS, st.booleans(), POLICIES, GAPS, st.sampled_from([0, 0, 1]))
def test_loops(bounds, periodic, nan_policy, gaps, threshold):
    bounds, clean = punched(bounds, gaps, nan_policy)
    options = {"dimension": 1, "periodic": periodic, "nan_policy": nan_policy}
    loop_of_f, loop_of_g = (pl.diagram(x, **options) for x in clean)
    between = np.column_stack([loop_of_f[:, 0], loop_of_g[:, 0]])
    between = between[between[:, 1] > between[:, 0] + threshold]
    for sign, f, g, superlevel in both_directions(bounds):
        options |= {"superlevel": superlevel, "min_persistence": threshold}
        assert_array_equal(sign * pl.image_diagram(f, g, **options), loop_of_g)
        assert_array_equal(sign * pl.cokernel_diagram(f, g, **options), between)


@settings(max_examples=600)
@given(BOUNDS, OPTIONS, GAPS, st.booleans(), st.sampled_from([0, 0, 0, 1]))
def test_image_indices_hold_the_values_of_the_bars(bounds, options, gaps, sort, dimension):
    bounds, _ = punched(bounds, gaps, options["nan_policy"])
    options = options | {"sort": sort, "dimension": dimension}
    bars, pairs = pl.image_diagram(*bounds, return_indices=True, **options)
    assert_array_equal(bars, pl.image_diagram(*bounds, **options))
    assert pairs.dtype == np.intp
    f, g = np.where(np.isnan(bounds).any(axis=0), np.nan, bounds)
    valleys, passes = (f, g) if options["superlevel"] else (g, f)
    assert_array_equal(valleys[pairs[:, 0]], bars[:, 0])
    assert_array_equal(oracle.values_at(passes, pairs[:, 1], options["superlevel"]), bars[:, 1])


@settings(max_examples=400)
@given(BOUNDS, st.booleans())
def test_image_indices_are_the_valley_and_its_pass(bounds, periodic):
    for sign, f, g, superlevel in both_directions(bounds):
        options = {"periodic": periodic, "superlevel": superlevel, "essential": False}
        bars, pairs = pl.image_diagram(f, g, return_indices=True, **options)
        lower, upper = bounds.tolist()
        assert len(np.unique(pairs[:, 0])) == len(np.unique(pairs[:, 1])) == len(pairs)
        for (birth, death), (b, d) in zip(sign * bars, pairs, strict=True):
            ways = [range(b, d + 1), range(b, d - 1, -1)]
            if periodic:
                ways += [range(b - len(f), d + 1), range(b, d - len(f) - 1, -1)]
            # From the valley to the pass, no certain level is lower and no certain pass higher.
            assert any(
                all(upper[i] >= birth and lower[i] <= death for i in way) for way in ways if way
            )


@given(GAPPY, OPTIONS)
def test_image_indices_of_equal_functions_are_their_pairs(x, options):
    pairs = pl.image_diagram(x, x, return_indices=True, sort=True, **options)[1]
    assert_array_equal(pairs, oracle.pairs(x, **options))


def test_image_indices_across_blocks_and_the_junction():
    f, g = np.zeros(6 * BLOCK), np.full(6 * BLOCK, 9.0)
    f[[10, 3 * BLOCK]], g[[BLOCK, 2 * BLOCK, 5 * BLOCK]] = (7, 5), (3, 2, 1)
    for workers in (1, 2):
        bars, pairs = pl.image_diagram(f, g, periodic=True, workers=workers, return_indices=True)
        assert bars.tolist() == [[2, 5], [1, np.inf]]
        assert pairs.tolist() == [[2 * BLOCK, 3 * BLOCK], [5 * BLOCK, len(f)]]
    bars, pairs = pl.image_diagram(f, g, periodic=True, dimension=1, return_indices=True)
    assert (bars.tolist(), pairs.tolist()) == ([[9, np.inf]], [[len(f) - 1, len(f)]])


def test_a_pass_is_never_a_sample_that_the_other_bound_misses():
    f, g = [0, 5, 5, 0, 0], [0, 6, np.nan, 6, 1]
    pairs = pl.image_diagram(f, g, nan_policy="omit", return_indices=True)[1]
    assert pairs.tolist() == [[4, 1], [0, 5]]


def test_the_middle_sample_is_reached_from_both_sides():
    assert pl.cokernel_diagram([1, 0, 9], [2, 9, 9]).tolist() == [[0, 2]]
    assert pl.cokernel_diagram([9, 0, 1], [9, 9, 2]).tolist() == [[0, 2]]


def test_return_indices_is_a_flag():
    with pytest.raises(TypeError, match="return_indices must be True or False"):
        pl.image_diagram([0], [1], return_indices="yes")


def test_equal_lengths_sort_by_birth_index():
    f = np.array([3, 9, 0, 9, 2, 9, 1])
    assert pl.cokernel_diagram(f, f + 1, sort=True)[:, 0].tolist() == [3, 0, 2, 1]


@pytest.mark.parametrize("seed", range(40))
def test_kernel_of_a_circle_with_many_bridged_gaps(seed):
    rng = np.random.default_rng(seed)
    f = rng.integers(0, 8, 16) * (np.arange(16) % 2)
    g = np.maximum(f, np.where(f, 14 - f, 0) + rng.integers(0, 4, 16))
    expected = oracle.two_function_diagram("kernel", f, g, periodic=True)
    for sign, lower, upper, superlevel in both_directions(np.array([f, g])):
        for threshold in (0, 6):
            options = {"superlevel": superlevel, "min_persistence": threshold, "sort": True}
            found = sign * pl.kernel_diagram(lower, upper, periodic=True, **options)
            assert_same_rows(found, longer_than(expected, threshold))
            assert (np.diff(found[:, 1] - found[:, 0]) <= 0).all()


def test_the_kernel_of_a_circle_lists_successors():
    f, g = np.zeros((2, 2000))
    f[1::2] = np.random.default_rng(0).permutation(1000) + 1
    g[1::2] = 5000 - f[1::2]
    expected = [(k, 5000 - (k + 1)) for k in range(1, 1000)]
    assert_same_rows(pl.kernel_diagram(f, g, periodic=True), expected)


@pytest.mark.parametrize("function", FUNCTIONS.values())
@pytest.mark.parametrize("nan_policy", ["omit", "split"])
def test_masks_hide_their_samples(function, nan_policy):
    f = make("five levels", 300, int)
    g = f + make("five levels", 300, int, seed=1)
    in_f, in_g = np.arange(300) % 37 == 5, np.arange(300) % 41 == 7
    options = {"periodic": True, "nan_policy": nan_policy, "sort": True}
    expected = function(np.where(in_f | in_g, np.nan, f), g, **options)
    masked = np.ma.array(f + 99 * in_f, mask=in_f), np.ma.array(g - 99 * in_g, mask=in_g)
    assert len(expected) > 10
    assert_array_equal(function(*masked, **options), expected)


def test_the_tempting_approach_is_wrong():
    f, g = [0, 2, 0, 0, 0], [0, 4, 3, 4, 1]
    assert_array_equal(pl.image_diagram(f, g), [[1, 2], [0, np.inf]])  # not (1, 3)
    assert_same_rows(pl.kernel_diagram(f, g), [[2, 4], [3, 4]])
    assert_array_equal(pl.cokernel_diagram(f, g), [[0, 1]])


def test_infinite_bounds():
    f, g = [0, 2, 1], [np.inf] * 3
    assert_array_equal(pl.image_diagram(f, g), [[np.inf, np.inf]])
    assert_same_rows(pl.cokernel_diagram(f, g), pl.diagram(f))


@pytest.mark.parametrize("shape", SHAPES)
def test_equal_functions(shape):
    x = make(shape, 2 * BLOCK + 9)
    for options in ({}, {"periodic": True, "superlevel": True, "sort": True, "essential": False}):
        assert_array_equal(pl.image_diagram(x, x, **options), pl.diagram(x, **options))
    assert pl.kernel_diagram(x, x).shape == pl.cokernel_diagram(x, x).shape == (0, 2)


@pytest.mark.parametrize("shape", ["five levels", "walk", "beats"])
def test_dimensions_add_up_at_every_level(shape):
    f = make(shape, 2 * BLOCK + 9)
    g = f + make("five levels", len(f), seed=1)
    image, kernel, cokernel = (function(f, g) for function in FUNCTIONS.values())
    levels = np.unique([f, g])

    def reached(values):
        return np.searchsorted(np.sort(values), levels, "right")

    def alive(bars):
        return reached(bars[:, 0]) - reached(bars[:, 1])

    def components(x):
        return reached(x) - reached(np.maximum(x[:-1], x[1:]))  # samples less edges

    assert_array_equal(alive(kernel) + alive(image), components(g))
    assert_array_equal(alive(image) + alive(cokernel), components(f))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("nan_policy", ["raise", "omit", "split"])
def test_a_level_that_is_carried_across_blocks(periodic, nan_policy):
    f, g = np.zeros(20 * BLOCK), np.full(20 * BLOCK, 9.0)
    places = np.arange(1, 8) * 170_000
    f[places] = g[places] = [5, 1, 7, 2, 4, 3, 8]
    if nan_policy != "raise":
        g[[600_000, 900_000]] = np.nan
    essence = np.union1d(np.r_[places, places + 1], [0, 600_000, 600_001, 900_000, 900_001])
    options = {"periodic": periodic, "nan_policy": nan_policy, "sort": True}
    expected = pl.image_diagram(f[essence], g[essence], **options)
    for workers in (1, 2):
        assert_array_equal(pl.image_diagram(f, g, workers=workers, **options), expected)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("nan_policy", ["omit", "split"])
def test_a_sweep_can_be_read_in_any_order(periodic, nan_policy):
    f, g = np.zeros(100_000), np.full(100_000, 9.0)
    f[[5_000, 45_000, 99_000]], g[[30_000, 60_000, 70_000]] = (7, 5, 3), (2, np.nan, 1)
    bounds = Bounds.of(f, g, Options(periodic=periodic, nan_policy=nan_policy))
    h, sweep = _Normalization(bounds, False).read(0, len(f)).values, _Normalization(bounds, False)
    for start in np.random.default_rng(0).permutation(25) * 4000:
        assert_array_equal(sweep.read(start, start + 4000).values, h[start : start + 4000])


def test_workers_keep_the_order():
    f = make("walk", 11 * BLOCK + 5, np.float32)
    g = f + make("five levels", len(f), np.float32)
    assert_array_equal(pl.image_diagram(f, g, workers=2), pl.image_diagram(f, g))


@pytest.mark.parametrize("function", FUNCTIONS.values())
@pytest.mark.parametrize("superlevel", [False, True])
def test_bad_input(function, superlevel):
    long = np.zeros(3 * BLOCK)
    for f, g, message in (
        ([0, 1], [2], "same length; got 2 and 1"),
        ([0, 3, 9], [1, 2.5, 0], "at index 1, f is 3 and g is 2.5"),
        ([0, 0, np.nan], [1, np.nan, 1], "g has a missing sample .* index 1"),
        (np.ma.masked_equal([0, 1], 1), [1, 1], "f has a missing sample .* index 1"),
        (np.float32([0.1]), [0.1], "at index 0, f is 0.10000000149.* and g is 0.1$"),
        (np.uint8([200]), np.int8([-56]), "f is 200 and g is -56"),
        ([2**53 + 1], [2.0**53], "float64 cannot hold f"),
        (np.append(long, 1), np.append(long, 0), f"at index {3 * BLOCK},"),
    ):
        with pytest.raises(ValueError, match=message):
            function(f, g, superlevel=superlevel)


def test_disorder_is_found_by_workers_and_in_dimension_1():
    f, g = np.zeros((2, 9 * BLOCK))
    f[[3 * BLOCK, 7 * BLOCK]] = 1
    for function, options in (
        (pl.image_diagram, {"workers": 2}),
        (pl.image_diagram, {"dimension": 1}),
        (pl.cokernel_diagram, {"dimension": 1}),
        *((function, {"nan_policy": "omit", "periodic": True}) for function in FUNCTIONS.values()),
    ):
        with pytest.raises(ValueError, match=f"at index {3 * BLOCK},"):
            function(f, g, **options)
