"""Running work on several threads: plain ones of Python, or Numba's in a `prange` loop.

Kernels and NumPy's conversions release the GIL. Numba's own threads are used only where that is
safe, and starting them leaves the settings of the process as they were.
"""

import ctypes
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numpy.typing import NDArray

_IMPORTED_IN = os.getpid()
_FORKED_WITHOUT_EXEC = 0x40  # This is among the flags that Linux keeps for a process.
_FLAGS_FIELD = 6  # Their place in /proc/self/stat, counted from the field after the process's name.
_INTERRUPT = -1  # It stands for the number of a task, and comes before them all.
_SECONDS_PER_WAIT = 0.1  # On Windows, Ctrl-C cannot end a wait that has no time limit.


def thread_count(workers: int, tasks: int) -> int:
    cores = numba.config.NUMBA_NUM_THREADS
    return min(cores if workers == -1 else workers, cores, tasks)


def run(task: Callable[[int], object], tasks: int, workers: int) -> None:
    """Run `task` on `range(tasks)`. Of several errors, that of the earliest task is raised."""
    numbers = iter(range(tasks))
    errors: dict[int, BaseException] = {}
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

    others = []
    try:
        for _ in range(thread_count(workers, tasks) - 1):
            if thread := _start_thread(work):
                others.append(thread)
        work()
        for thread in others:
            thread.join()
    except BaseException as interrupt:  # The other threads stop after their current task.
        errors[_INTERRUPT] = interrupt
        for thread in others:
            thread.join()
    if errors:
        raise errors[min(errors)]


def run_stoppable(
    task: Callable[[], object], stop: NDArray, meanwhile: Callable[[], object] | None = None
) -> None:
    """Run a long task in a background thread, so that Ctrl-C can stop it by setting `stop[0]`.

    This thread calls `meanwhile` several times a second.
    """
    outcome: Future[object] = Future()

    def work() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        thread = _start_thread(work)
        if thread is None:
            task()
            return
        while wait([outcome], _SECONDS_PER_WAIT).not_done:
            if meanwhile:
                meanwhile()
    finally:
        stop[0] = 1
    thread.join()  # After Ctrl-C we do not wait, since the task may still be compiling.
    outcome.result()


def _start_thread(work: Callable[[], None]) -> threading.Thread | None:
    """A running thread, or None if the system has no more to give or the program is ending.

    It is a daemon. Python waits at its exit for any other thread, and for those of every pool, so
    a program could not end while one of its own daemon threads was in a call of ours.
    """
    if sys.is_finalizing():  # Before Python 3.12, `start` would wait for ever.
        return None
    thread = threading.Thread(target=work, name="persistence_line", daemon=True)
    try:
        thread.start()
    except RuntimeError:
        return None
    return thread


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
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[_FLAGS_FIELD]
    except OSError:  # Only Linux tells, and only there does Numba use GNU OpenMP.
        return False
    return bool(int(flags) & _FORKED_WITHOUT_EXEC)


@cache
def start_threading_layer() -> bool:
    """Start Numba's threads. Return False if the layer that was asked for is not installed."""
    with _start_method_kept(), _openmp_threads_kept():
        try:
            numba.get_num_threads()
        except ValueError:
            return False
    return True


@contextmanager
def _start_method_kept() -> Iterator[None]:
    """Numba asks for the start method, which fixes it, so that `set_start_method` would raise."""
    is_unset = multiprocessing.get_start_method(allow_none=True) is None
    yield
    if is_unset:
        multiprocessing.set_start_method(None, force=True)


@contextmanager
def _openmp_threads_kept() -> Iterator[None]:
    """Numba sets OpenMP's number of threads, which PyTorch and scikit-learn go by too."""
    try:
        openmp = ctypes.CDLL(import_module("numba.np.ufunc.omppool").__file__)
        before = openmp.omp_get_max_threads()
    except (ImportError, OSError, AttributeError):  # There is no OpenMP, or this is Windows.
        before = None
    yield
    if before is not None:
        openmp.omp_set_num_threads(before)
