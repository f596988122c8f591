"""Signals whose time runs down the rows are copied by tiles, a few at a time."""

import tracemalloc

import numpy as np
import pytest
from helpers import make
from numpy.testing import assert_array_equal, assert_equal

import persistence_line as pl
from persistence_line._input import tiles

CUBE = np.arange(700 * 6 * 10, dtype="i2").reshape(700, 6, 10)
LAYOUTS = {
    "rows": np.moveaxis(CUBE, 0, -1).copy(),
    "stack": np.moveaxis(CUBE, 0, -1),
    "cropped": np.moveaxis(CUBE[:, 1:, 2:], 0, -1),
    "backwards": np.moveaxis(CUBE[::-1, ::-1, ::-1], 0, -1),
    "middle axis": np.moveaxis(CUBE.reshape(6, 700, 10), 1, -1),
    "stereo": CUBE.reshape(-1, 2).T,
    "repeated": np.broadcast_to(CUBE[:, 0, 0], (9, 700)),
    "no samples": np.moveaxis(CUBE[:0], 0, -1),
}


@pytest.mark.parametrize("array", LAYOUTS.values(), ids=LAYOUTS)
def test_any_signals_in_any_order(array, monkeypatch):
    monkeypatch.setattr(tiles, "_SAMPLES_PER_TILE", 1)
    rows, rng = tiles.SignalRows(array), np.random.default_rng(0)
    table = array.reshape(rows.count, array.shape[-1])
    for start in [*range(rows.count), *rng.integers(rows.count, size=50)]:
        stop = min(start + rng.choice([1, 1, 2, 30]), rows.count)
        assert_array_equal(rows.end_to_end(range(start, stop)), table[start:stop].ravel())


def test_neighbours_share_a_copy_and_rows_need_none():
    rows = tiles.SignalRows(LAYOUTS["stack"])
    first, second = rows.end_to_end(range(1)), rows.end_to_end(range(1, 2))
    assert first.flags.c_contiguous and first.base is second.base
    for name, count in (("rows", 5), ("stereo", 1)):
        assert np.shares_memory(
            tiles.SignalRows(LAYOUTS[name]).end_to_end(range(count)), LAYOUTS[name]
        )


@pytest.mark.parametrize("workers", [1, 2])
def test_long_masked_signals(workers):
    x = make("five levels", 400_000 * 12, "i2").reshape(-1, 12)
    x = np.ma.array(x, mask=x == 2)
    options = {"nan_policy": "omit", "workers": workers}
    assert_equal(pl.summary(x, axis=0, **options), pl.summary(list(x.T), **options))


def test_the_array_is_not_copied_as_a_whole(monkeypatch):
    x = np.zeros((10**6, 32), "i2")
    pl.summary(x[:, :2], axis=0)
    for most_bytes, expected in ((tiles._MOST_BYTES, x.nbytes / 4), (4e6, 4e6)):
        monkeypatch.setattr(tiles, "_MOST_BYTES", int(most_bytes))
        tracemalloc.start()
        pl.summary(x, axis=0)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert most < expected + 35e6
