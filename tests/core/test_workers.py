"""`workers`: the prange segment reducer, and the plain threads that batches use."""

import os
import threading

import numba
import numpy as np
import pytest
from helpers import SHAPES, check_against_oracle, make, run_python, with_gaps
from numpy.testing import assert_array_equal

import persistence_line as pl
from persistence_line._core.reducer import BLOCK
from persistence_line._core.turns import END
from persistence_line._engine import compute, reducer, threads


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(compute, "SHORT_LENGTH", -1)
    monkeypatch.setattr(reducer, "BLOCK", 1500)


@pytest.fixture
def five_plain_threads(monkeypatch):
    """More threads than Numba has started. The trials in subprocesses give it five of its own."""
    monkeypatch.setattr(threads, "thread_count", lambda workers, tasks: min(workers, 5, tasks))
    monkeypatch.setattr(threads, "_may_launch", lambda: False)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periodic", [False, True])
def test_rows_and_their_order_equal_the_serial_ones(shape, periodic):
    x = make(shape, 4 * BLOCK + 1, np.float32 if periodic else np.float64)
    for function in (pl.diagram, pl.pairs):
        expected = function(x, periodic=periodic)
        for workers in (2, -1, 1000):
            assert np.array_equal(function(x, periodic=periodic, workers=workers), expected)


def test_against_the_oracle(small_blocks):
    check_against_oracle(make("walk", 60_003, np.int32), workers=2, superlevel=True)


@pytest.mark.parametrize("nan_policy", ["omit", "split"])
def test_gaps_in_some_blocks(nan_policy):
    x = make("five levels", 10 * BLOCK)
    x[5 * BLOCK : 6 * BLOCK] = with_gaps(x[:BLOCK], 0.01)
    options = {"nan_policy": nan_policy, "periodic": True, "min_persistence": 1}
    assert np.array_equal(pl.pairs(x, workers=2, **options), pl.pairs(x, **options))


def test_the_minima_of_many_pieces_outgrow_their_buffer():
    x = with_gaps(make("five levels", 9 * BLOCK), 0.5)
    expected = pl.diagram(x, nan_policy="split")
    assert np.array_equal(pl.diagram(x, nan_policy="split", workers=2), expected)


def test_a_join_that_finishes_a_deep_residue_needs_room_for_its_bars():
    # The noise fills most of the first buffer for rows. The last block has hardly a bar of its
    # own, but its join finishes all those of the narrowing one.
    x = np.concatenate([make("noise", 2 * BLOCK), make("narrowing", BLOCK), np.zeros(BLOCK)])
    x[3 * BLOCK : 3 * BLOCK + 2] = 1e9, -1e9
    for function in (pl.diagram, pl.pairs):
        assert_array_equal(function(x, workers=2, min_persistence=1e-9), function(x))


@pytest.mark.parametrize("dtype", ["i2", "i4", "i8", ">f8"])
@pytest.mark.parametrize("threshold", [0, 1])
def test_conversions_and_a_growing_output_on_many_threads(five_plain_threads, dtype, threshold):
    x = make("five levels", 11 * BLOCK + 5)
    x[: 3 * BLOCK] = 0  # the output starts small
    options = {"superlevel": True, "min_persistence": threshold}
    found = pl.diagram(x.astype(dtype), workers=5, **options)
    assert found.dtype == float and np.array_equal(found, pl.diagram(x, **options))


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two cores")
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_threads_do_the_work(gaps, monkeypatch):
    x, shared = with_gaps(make("noise", 6 * BLOCK), gaps), []
    in_prange = threads.in_prange

    def spy(*arguments):
        has_run = in_prange(*arguments)
        shared.append(arguments[-1][END] if has_run else 0)
        return has_run

    monkeypatch.setattr(threads, "in_prange", spy)
    # Other tests leave idle threads behind, beside which the workqueue layer would not be used.
    monkeypatch.setattr(threading, "enumerate", lambda: [threading.current_thread()])
    pl.pairs(x, workers=2, nan_policy="omit")
    assert sum(shared) == 6


def test_tasks_run_side_by_side_and_the_earliest_error_wins(five_plain_threads):
    done, later_has_failed = set(), threading.Event()

    def task(number):
        if number == 42:
            later_has_failed.set()
        if number in (40, 42):
            assert later_has_failed.wait(60)
            raise LookupError(number)
        done.add(number)

    with pytest.raises(LookupError, match="40"):
        threads.run(task, 10**7, workers=5)
    assert done >= set(range(40)) and len(done) < 10**6


def test_each_task_runs_exactly_once(five_plain_threads):
    done = []
    threads.run(done.append, 300_000, workers=5)
    assert sorted(done) == list(range(300_000))


def test_threads_that_read_one_array_give_the_serial_results():
    x = make("noise", 100)
    for signals in ([x] * 1400, np.tile(x, (1400, 1))):
        expected = pl.summary(signals)
        for _ in range(50):
            assert_array_equal(pl.summary(signals, workers=2), expected)


def test_work_goes_on_if_no_thread_can_start(five_plain_threads, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    x = make("noise", 3 * BLOCK)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert_array_equal(pl.diagram(x, workers=3), pl.diagram(x))


@pytest.mark.parametrize("workers", [1, 3])
def test_a_long_call_returns_to_python_often_enough_for_ctrl_c(monkeypatch, workers):
    starts, add = [], reducer._add_samples

    def spy(signal, start, *rest):
        starts.append(start)
        if len(starts) == 3:
            raise KeyboardInterrupt
        return add(signal, start, *rest)

    monkeypatch.setattr(reducer, "_add_samples", spy)
    with pytest.raises(KeyboardInterrupt):
        pl.diagram(np.broadcast_to(0.0, 10**4 * BLOCK), workers=workers)
    assert len(starts) == 3 and starts[1] <= 64 * BLOCK


ENDLESS_DAEMON = """
import sys, threading, time, numpy as np, persistence_line as pl
from persistence_line._engine import threads
x, started = np.random.default_rng(0).random(2_000_000), threading.Event()
many = pl.diagrams(x[:20_000].reshape(2, -1))
start = threading.Thread.start

def start_without_end(thread):
    thread.run = lambda: started.set() or time.sleep(10_000)
    start(thread)

threads.thread_count = lambda workers, tasks: min(workers, tasks)
threads._may_launch = lambda: False
own = threading.Thread(target=lambda: eval(sys.argv[1]), daemon=True)
threading.Thread.start = start_without_end
start(own)
print(started.wait(600))
"""


@pytest.mark.parametrize(
    "call",
    [
        "pl.wasserstein_distance(*many)",
        "pl.pairwise_distances(many, workers=2)",
        "pl.diagram(x, workers=2)",
        "pl.diagrams(x.reshape(1000, -1), workers=2)",
    ],
)
def test_a_program_ends_while_its_daemon_thread_is_in_a_call(call):
    assert run_python("-c", ENDLESS_DAEMON, call) == "True\n"


SETUP = """
import os, signal, threading, numba, numpy as np, persistence_line as pl
from concurrent.futures import ThreadPoolExecutor
from persistence_line._engine import reducer
launches, kernel = [], reducer.reduce_segments
reducer.reduce_segments = lambda *arguments: launches.append(1) or kernel(*arguments)
x = np.random.default_rng(0).random(2_700_000)
def run(workers):
    rows = pl.diagrams(x.reshape(1000, -1), workers=workers)
    image = pl.image_diagram(x, x + 0.1, workers=workers)
    return np.concatenate([pl.diagram(x, workers=workers), image, *rows]).tobytes()
"""

CONCURRENT = """
started = len(os.listdir("/proc/self/task")) if os.path.exists("/proc/self/task") else None
expected = run(1)
assert not (launches or kernel.signatures) and threading.active_count() == 1
assert started is None or len(os.listdir("/proc/self/task")) == started

numba.set_num_threads(3)
own = numba.njit(parallel=True, nogil=True)(lambda x: x.sum())
own(x)
assert run(2) == run(5) == expected and numba.get_num_threads() == 3 and launches

for late in (len(x) - 1, 1_600_000):
    try:
        pl.diagram(np.where(np.arange(len(x)) == late, np.nan, x), workers=5)
        raise AssertionError("the NaN was missed")
    except ValueError as error:
        assert f"index {late};" in str(error) and numba.get_num_threads() == 3

with ThreadPoolExecutor(4) as pool:
    busy = pool.submit(lambda: [own(x) for _ in range(100)])  # the user's own parallel code
    assert all(result == expected for result in pool.map(run, [2] * 6))

if hasattr(signal, "setitimer"):
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    try:
        while True:
            pl.diagram(x, workers=5)
    except KeyboardInterrupt:
        assert run(5) == expected and numba.get_num_threads() == 3

if hasattr(os, "fork"):
    if os.fork() == 0:
        launches.clear()
        os._exit(run(2) != expected or bool(launches))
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
    return {
        "NUMBA_THREADING_LAYER": request.param,
        "NUMBA_NUM_THREADS": "5",
        "OPENBLAS_NUM_THREADS": "1",
    }


def test_threads_forks_interrupts_and_the_thread_count(layer):
    printed = run_python("-c", SETUP + CONCURRENT, **layer)
    assert printed.split() == [layer["NUMBA_THREADING_LAYER"]]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_first_import_in_a_forked_child(layer):
    assert run_python("-c", IMPORTED_AFTER_FORK, **layer).split() == ["0"]


def test_workers_do_without_a_threading_layer_that_is_not_installed():
    script = "import sys; sys.modules['numba.np.ufunc.tbbpool'] = None\n" + SETUP
    script += "print(np.array_equal(pl.diagram(x, workers=2), pl.diagram(x)), launches)"
    assert run_python("-c", script, NUMBA_THREADING_LAYER="tbb") == "True []\n"


@pytest.mark.parametrize(
    "call", ["pl.diagram(x, workers=2)", "reducer.compile_segments(x.dtype, x.dtype, False)"]
)
def test_the_start_method_stays_free_to_choose(layer, call):
    script = f"""{SETUP}
import multiprocessing
reducer.reduce_segments = kernel
{call}
multiprocessing.set_start_method("spawn")
print(numba.threading_layer())
"""
    assert run_python("-c", script, **layer).split() == [layer["NUMBA_THREADING_LAYER"]]


@pytest.mark.skipif(os.name == "nt", reason="OpenMP is out of reach through Numba's library")
def test_a_chosen_start_method_and_the_threads_of_openmp_stay():
    pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    script = f"""{SETUP}
import ctypes, multiprocessing
from numba.np.ufunc import omppool
openmp = ctypes.CDLL(omppool.__file__)
openmp.omp_set_num_threads(1)  # as torch.set_num_threads does
multiprocessing.set_start_method("spawn")
pl.diagram(x, workers=2)
print(bool(launches), openmp.omp_get_max_threads(), multiprocessing.get_start_method())
"""
    printed = run_python("-c", script, NUMBA_THREADING_LAYER="omp", NUMBA_NUM_THREADS="3")
    assert printed.split() == ["True", "1", "spawn"]


def test_more_threads_than_numba_started_with(layer):
    script = f"""{SETUP}
expected = pl.diagram(x)
numba.config.NUMBA_NUM_THREADS = 6
print(np.array_equal(pl.diagram(x, workers=-1), expected))
"""
    assert run_python("-c", script, **layer).split() == ["True"]
