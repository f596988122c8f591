"""What docs/proofs.md says of ranks and of windows."""

from itertools import accumulate, combinations_with_replacement

import numpy as np
import pytest
from helpers import assert_same_rows
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import label

import persistence_line as pl


def as_bounds(values):
    return np.sort(np.reshape(values[: len(values) // 2 * 2], (-1, 2))).T.astype(float)


TIED = st.lists(st.integers(0, 6), min_size=2, max_size=28).map(as_bounds)
DISTINCT = st.permutations(range(28)).map(as_bounds)


def pools(is_wet, periodic=False):
    """One row for each pool, which flags its samples."""
    labels, _ = label(is_wet)
    if periodic and labels[0] and labels[-1]:
        labels[labels == labels[-1]] = labels[0]
    return labels == np.unique(labels[labels > 0])[:, None]


def ranks(f, g, levels, periodic=False):
    """For each s <= t, the ranks of the matrices of G → G, F → F and G → F."""
    in_f, in_g = ({t: pools(x <= t, periodic) for t in levels} for x in (f, g))
    maps = (in_g, in_g), (in_f, in_f), (in_g, in_f)
    return {
        (s, t): [rank_of(end[t] @ start[s].T) for start, end in maps]
        for s, t in combinations_with_replacement(levels, 2)
    }


def rank_of(matrix):
    return np.linalg.matrix_rank(matrix.astype(float)) if matrix.size else 0


@given(TIED, st.booleans(), st.booleans())
def test_three_diagrams_give_every_rank(bounds, periodic, superlevel):
    options = {"periodic": periodic, "superlevel": superlevel}
    sign, (lower, upper) = (-1, -bounds[::-1]) if superlevel else (1, bounds)
    diagrams = [pl.diagram(sign * x, **options) for x in bounds[::-1]]
    diagrams.append(pl.image_diagram(lower, upper, **options))
    for (s, t), expected in ranks(*bounds, range(7), periodic).items():
        alive = [(sign * bars[:, 0] <= s) & (t < sign * bars[:, 1]) for bars in diagrams]
        assert np.array_equal([flags.sum() for flags in alive], expected)


@pytest.mark.parametrize(
    ("function", "f", "g", "bars", "mirrored_bars"),
    [
        (pl.cokernel_diagram, [0, 9, 1], [2, 9, 3], [[0, 2], [1, 3]], [[0, 3], [1, 2]]),
        (pl.kernel_diagram, [0, 1, 0, 2, 0], [0, 3, 0, 4, 0], [[1, 3], [2, 4]], [[1, 4], [2, 3]]),
    ],
)
def test_the_ranks_determine_neither_kernel_nor_cokernel(function, f, g, bars, mirrored_bars):
    f, g = np.array([f, g])
    assert ranks(f, g, range(10)) == ranks(f, g[::-1], range(10))
    assert_same_rows(function(f, g), bars)
    assert_same_rows(function(f, g[::-1]), mirrored_bars)


def sweep(f, g):
    steps = zip(f, g, strict=True)
    return list(accumulate(steps, lambda level, step: np.clip(level, *step), initial=np.inf))[1:]


def pool_at(is_wet, index):
    return next(pool for pool in pools(is_wet) if pool[index])


@given(st.one_of(TIED, DISTINCT))
def test_the_window_of_an_image_bar_is_its_pool_under_f(bounds):
    f, g = bounds
    r = np.minimum(sweep(f, g), sweep(f[::-1], g[::-1])[::-1])
    assert_same_rows(pl.diagram(r), pl.image_diagram(f, g))
    tree = pl.merge_tree(r)
    for (b, d), (start, stop) in zip(tree.pairs[:-1], tree.windows[:-1], strict=True):
        window, death = np.isin(np.arange(len(f)), range(start, stop)), r[d]
        assert g[window].min() == r[b]
        assert (pool_at(f < death, b) <= window).all()
        assert (window <= pool_at(f <= death, b)).all()
        if np.count_nonzero((f == death) | (g == death)) == 1:
            assert (window == pool_at(f < death, b)).all()
