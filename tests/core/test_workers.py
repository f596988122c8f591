import _thread
import os
import threading

import numba
import numpy as np
import pytest
from helpers import SHAPES, check_against_oracle, make, run_python, with_gaps
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK
from persistence_line._engine import reducer, threads


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periodic", [False, True])
def test_rows_and_their_order_equal_the_serial_ones(shape, periodic):
    x = make(shape, 4 * BLOCK + 1, np.float32 if periodic else np.float64)
    for function in (pl.diagram, pl.pairs):
        expected = function(x, periodic=periodic)
        for workers in (2, -1, 1000):
            assert_array_equal(function(x, periodic=periodic, workers=workers), expected)


def test_against_the_oracle():
    check_against_oracle(make("walk", BLOCK + 3, np.int32), workers=2, superlevel=True)


@pytest.mark.parametrize("nan_policy", ["omit", "split"])
def test_gaps_in_some_blocks(nan_policy):
    x = make("five levels", 10 * BLOCK)
    x[5 * BLOCK : 6 * BLOCK] = with_gaps(x[:BLOCK], 0.01)
    options = {"nan_policy": nan_policy, "periodic": True, "min_persistence": 1}
    assert_array_equal(pl.pairs(x, workers=2, **options), pl.pairs(x, **options))


@pytest.fixture
def five_cores(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 5)


@pytest.mark.parametrize("dtype", ["i2", "i4", "i8", ">f8"])
def test_conversions_and_a_growing_output_on_many_threads(five_cores, dtype):
    x = make("five levels", 11 * BLOCK + 5)
    x[: 3 * BLOCK] = 0  # the output starts small
    expected = pl.diagram(x, superlevel=True)
    assert_array_equal(pl.diagram(x.astype(dtype), superlevel=True, workers=5), expected)


def test_blocks_are_converted_and_reduced_side_by_side(five_cores, monkeypatch):
    meeting, kernel = threading.Barrier(3), reducer.reduce_block

    def spy(*arguments):
        meeting.wait(timeout=60)
        return kernel(*arguments)

    monkeypatch.setattr(reducer, "reduce_block", spy)
    assert pl.diagram(np.zeros(3 * BLOCK, np.int32), workers=3).tolist() == [[0, np.inf]]


def test_turns_come_in_order_and_the_earliest_error_wins(five_cores):
    order, later_has_failed = [], threading.Event()

    def task(number):
        if number == 42:
            later_has_failed.set()
        if number in (40, 42):
            assert later_has_failed.wait(60)
            raise LookupError(number)
        yield
        order.append(number)
        yield

    with pytest.raises(LookupError, match="40"):
        threads.run(task, 100, workers=5)
    assert order == list(range(40))


def test_a_slow_task_holds_up_only_the_turns(five_cores):
    third_has_started = threading.Event()

    def task(number):
        if number == 2:
            third_has_started.set()
        assert number > 0 or third_has_started.wait(60)
        yield

    threads.run(task, 9, workers=2)


def test_work_goes_on_if_no_thread_can_start(five_cores, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    x = make("noise", 3 * BLOCK)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert_array_equal(pl.diagram(x, workers=3), pl.diagram(x))


@pytest.mark.parametrize("workers", [1, 3])
def test_ctrl_c_stops_a_long_call(five_cores, monkeypatch, workers):
    blocks, kernel = [], reducer.reduce_block

    def spy(*arguments):
        blocks.append(arguments[3])
        if arguments[3] == 2 * BLOCK:
            _thread.interrupt_main()
        return kernel(*arguments)

    monkeypatch.setattr(reducer, "reduce_block", spy)
    with pytest.raises(KeyboardInterrupt):
        pl.diagram(np.broadcast_to(0.0, 10**5 * BLOCK), workers=workers)
    assert len(blocks) < 1000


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
numba.njit(parallel=True)(lambda x: x.sum())(x)  # the user's own threads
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
