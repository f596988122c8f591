"""Sharing tasks among the threads of a pool. Kernels and NumPy's conversions release the GIL."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numba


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
