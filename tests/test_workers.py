import os

import numba
import numpy as np
import pytest
from helpers import SHAPES, check_against_oracle, make, run_python, with_gaps
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._engine import reducer as _reducer
from persistence_line._kernels.sieve import SEGMENT


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periodic", [False, True])
def test_rows_and_their_order_equal_the_serial_ones(shape, periodic):
    x = make(shape, 27 * SEGMENT + 1, np.float32 if periodic else np.float64)
    for function in (pl.diagram, pl.pairs):
        expected = function(x, periodic=periodic)
        for workers in (2, -1, 1000):
            assert_array_equal(function(x, periodic=periodic, workers=workers), expected)


def test_against_the_oracle():
    check_against_oracle(make("walk", 4 * SEGMENT + 3, np.int32), workers=2, superlevel=True)


@pytest.mark.parametrize("nan_policy", ["omit", "split"])
def test_gaps_between_parallel_waves(nan_policy):
    x = make("five levels", 40 * SEGMENT)
    x[15 * SEGMENT : 16 * SEGMENT] = with_gaps(x[:SEGMENT], 0.01)
    options = {"nan_policy": nan_policy, "periodic": True, "min_persistence": 1}
    assert_array_equal(pl.pairs(x, workers=2, **options), pl.pairs(x, **options))


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two cores")
def test_only_long_signals_launch_threads(monkeypatch):
    threads, kernel = [], _reducer.reduce_wave

    def spy(*arguments):
        threads.append(numba.get_num_threads())
        return kernel(*arguments)

    monkeypatch.setattr(_reducer, "reduce_wave", spy)
    pl.diagram(np.zeros(2 * SEGMENT), workers=2)
    assert not threads
    pl.diagram(np.zeros(8 * SEGMENT), workers=2)
    assert set(threads) == {2}


CONCURRENT = """
import os, numba, numpy as np, persistence_line as pl
from concurrent.futures import ThreadPoolExecutor
x = np.random.default_rng(0).random(2_000_000)
def run(workers):
    rows = pl.diagrams(x.reshape(1000, -1), workers=workers)
    image = pl.image_diagram(x, x + 0.1, workers=workers)
    return np.concatenate([pl.diagram(x, workers=workers), image, *rows]).tobytes()
expected = run(1)
numba.set_num_threads(3)
assert run(2) == run(5) == expected and numba.get_num_threads() == 3
try:
    pl.diagram(np.append(x, np.nan), workers=2)
except ValueError:
    assert numba.get_num_threads() == 3
with ThreadPoolExecutor(4) as pool:
    assert all(result == expected for result in pool.map(run, [2] * 16))
if hasattr(os, "fork"):
    if os.fork() == 0:
        os._exit(run(2) != expected)
    assert os.wait()[1] == 0
print(numba.threading_layer())
"""

IMPORTED_AFTER_FORK = """
import os, numba, numpy as np
numba.njit(parallel=True)(lambda x: x.sum())(np.ones(1000))
if os.fork() == 0:
    import persistence_line as pl
    os._exit(len(pl.diagram(np.ones(10**6), workers=2)) != 1)
print(os.wait()[1])
"""


@pytest.fixture(params=["omp", "workqueue"])
def layer(request):
    if request.param == "omp":
        pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    return {"NUMBA_THREADING_LAYER": request.param, "NUMBA_NUM_THREADS": "5"}


def test_threads_forks_and_the_thread_count(layer):
    assert run_python("-c", CONCURRENT, **layer).split() == [layer["NUMBA_THREADING_LAYER"]]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_first_import_in_a_forked_child(layer):
    assert run_python("-c", IMPORTED_AFTER_FORK, **layer).split() == ["0"]
