"""Sharing work among threads. Kernels and NumPy's conversions release the GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numba

from .._jit.notice import compilation_stopped

_IMPORTED_IN = os.getpid()
_FORKED_WITHOUT_EXEC = 0x40  # among the flags that Linux keeps for a process


def thread_count(workers: int, tasks: int) -> int:
    cores = numba.config.NUMBA_NUM_THREADS
    return min(cores if workers == -1 else workers, cores, tasks)


def run(task: Callable[[int], object], tasks: int, workers: int) -> None:
    """Run `task` on `range(tasks)`. Of several errors, that of the earliest task is raised."""
    numbers, errors = iter(range(tasks)), dict[int, BaseException]()

    def work() -> None:
        while not errors and (number := next(numbers, None)) is not None:
            try:
                task(number)
            except Exception as error:
                errors[number] = error

    others = thread_count(workers, tasks) - 1
    if others > 0:
        name = f"persistence_line-{id(errors)}"
        pool = ThreadPoolExecutor(others, name)
        try:
            with suppress(RuntimeError):  # The system has no more threads to give.
                for _ in range(others):
                    pool.submit(work)
            work()
            pool.shutdown()
        except BaseException as interrupt:
            errors[-1] = interrupt
            with compilation_stopped(name):
                pool.shutdown()
    else:
        work()
    if errors:
        raise errors[min(errors)]


def may_launch_prange() -> bool:
    """Whether Numba's own threads are safe to use here and now. This starts them if they may be."""
    if _is_forked():  # GNU OpenMP aborts or hangs in a child whose parent has used it.
        return False
    try:
        numba.get_num_threads()
    except ValueError:  # The threading layer that was asked for is not installed.
        return False
    # The workqueue layer aborts if two threads launch at once, and the other may be the user's.
    is_alone = threading.enumerate() == [threading.current_thread()]
    return is_alone or numba.threading_layer() != "workqueue"


def launch_prange(kernel: Callable[[], None], threads: int) -> None:
    """Call a kernel with a `prange` loop on that many of Numba's threads."""
    before = numba.get_num_threads()
    try:
        numba.set_num_threads(threads)
        kernel()
    finally:
        numba.set_num_threads(before)


def _is_forked() -> bool:
    """Whether this process is a fork, which may have happened before this module was imported."""
    with suppress(OSError):
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
        if int(flags) & _FORKED_WITHOUT_EXEC:
            return True
    return os.getpid() != _IMPORTED_IN
