"""Running work on several threads, in a pool or in a `prange` loop.

Kernels and NumPy's conversions release the GIL. Numba's own threads are used only where that is
safe, and starting them leaves the settings of the process as they were.
"""

import ctypes
import multiprocessing
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numpy.typing import NDArray

_IMPORTED_IN = os.getpid()
_FORKED_WITHOUT_EXEC = 0x40  # among the flags that Linux keeps for a process


def thread_count(workers: int, tasks: int) -> int:
    cores = numba.config.NUMBA_NUM_THREADS
    return min(cores if workers == -1 else workers, cores, tasks)


def run(task: Callable[[int], object], tasks: int, workers: int) -> None:
    """Run `task` on `range(tasks)`. Of several errors, that of the earliest task is raised."""
    numbers, errors = iter(range(tasks)), dict[int, BaseException]()
    lock = threading.Lock()

    def take_number() -> int | None:
        with lock:  # Without the GIL, an iterator can give two threads the same item.
            return next(numbers, None)

    def work() -> None:
        while not errors and (number := take_number()) is not None:
            try:
                task(number)
            except Exception as error:
                errors[number] = error

    if (others := thread_count(workers, tasks) - 1) > 0:
        pool = ThreadPoolExecutor(others, "persistence_line")
        try:
            with suppress(RuntimeError):  # The system has no more threads to give.
                for _ in range(others):
                    pool.submit(work)
            work()
            pool.shutdown()
        except BaseException as interrupt:  # The other threads stop after their current task.
            errors[-1] = interrupt
            pool.shutdown()
    else:
        work()
    if errors:
        raise errors[min(errors)]


def run_stoppable(task: Callable[[], None], stop: NDArray) -> None:
    """Run a long task in another thread, so that this one hears Ctrl-C and then sets `stop[0]`."""
    pool = ThreadPoolExecutor(1, "persistence_line")
    try:
        running = pool.submit(task)
    except RuntimeError:  # The system has no more threads to give.
        return task()
    try:
        while wait([running], 0.1).not_done:  # On Windows, an endless wait would be deaf.
            pass
    finally:
        stop[0] = 1
        pool.shutdown(wait=running.done())  # An interrupted task may be in a long sort.
    running.result()


def in_prange(kernel: Callable[..., None], count: int, *arguments: Any) -> bool:
    """Run a kernel on `count` of Numba's threads. Return False if they cannot be used for it."""
    if not _may_launch():
        return False
    before = numba.get_num_threads()
    try:
        # Numba refuses more threads than it started with, if NUMBA_NUM_THREADS was raised later.
        with suppress(ValueError):
            numba.set_num_threads(count)
        kernel(*arguments)
    finally:
        numba.set_num_threads(before)
    return True


def _may_launch() -> bool:
    """Whether Numba's own threads are safe to use here and now. This starts them if they may be."""
    # GNU OpenMP aborts or hangs in a forked child whose parent has used it.
    if os.getpid() != _IMPORTED_IN or _was_forked_before_the_import():
        return False
    if not start_threading_layer():
        return False
    # The workqueue layer aborts if two threads launch at once, and the other may be the user's.
    is_alone = threading.enumerate() == [threading.current_thread()]
    return is_alone or numba.threading_layer() != "workqueue"


@cache
def _was_forked_before_the_import() -> bool:
    try:
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
    except OSError:  # Only Linux tells, and only there does Numba use GNU OpenMP.
        return False
    return bool(int(flags) & _FORKED_WITHOUT_EXEC)


@cache
def start_threading_layer() -> bool:
    """Start Numba's threads. Return False if the layer that was asked for is not installed."""
    # Numba asks for the start method, which fixes it, so that `set_start_method` would raise.
    is_unset = multiprocessing.get_start_method(allow_none=True) is None
    # Numba sets OpenMP's number of threads, which PyTorch and scikit-learn go by too.
    try:
        openmp = ctypes.CDLL(import_module("numba.np.ufunc.omppool").__file__)
        before = openmp.omp_get_max_threads()
    except (ImportError, OSError, AttributeError):  # There is no OpenMP, or this is Windows.
        before = None
    try:
        numba.get_num_threads()
    except ValueError:
        return False
    finally:
        if before is not None:
            openmp.omp_set_num_threads(before)
        if is_unset:
            multiprocessing.set_start_method(None, force=True)
    return True
