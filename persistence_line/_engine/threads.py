"""The one driver for threads. Kernels and NumPy's conversions release the GIL."""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

import numba

# task(number, turn). Tasks run side by side, but enter `with turn:` one by one, in their order.
# Either all tasks of a run take their turn, or none does.
Task = Callable[[int, AbstractContextManager], None]

_ALONE = nullcontext()


def thread_count(workers: int, tasks: int) -> int:
    cores = numba.config.NUMBA_NUM_THREADS
    return min(cores if workers == -1 else workers, cores, tasks)


def run(task: Task, tasks: int, workers: int) -> None:
    """Run `task` on `range(tasks)`. Of several errors, that of the earliest task is raised."""
    threads = thread_count(workers, tasks)
    if threads > 1:
        return _Team(task, tasks).run(threads)
    for number in range(tasks):
        task(number, _ALONE)


class _Abandoned(Exception):
    """An earlier task has failed, so a turn will never come."""


class _Team:
    """Threads that last for one call, which leaves nothing behind for a fork to inherit."""

    def __init__(self, task: Task, tasks: int) -> None:
        self.task, self.numbers = task, itertools.count()
        self.end = tasks  # no task from this one on is started, or gets its turn
        self.current = 0
        self.error: BaseException | None = None
        self.changed = threading.Condition()

    def run(self, threads: int) -> None:
        others = []
        try:
            with suppress(RuntimeError):  # the system has no more threads to give
                for _ in range(threads - 1):
                    thread = threading.Thread(target=self.work)
                    thread.start()
                    others.append(thread)
            self.work()
            for thread in others:
                thread.join()
        except BaseException as interrupt:
            self.fail(-1, interrupt)
        if self.error is not None:
            raise self.error

    def work(self) -> None:
        while (number := next(self.numbers)) < self.end:
            try:
                self.task(number, self.turn(number))
            except BaseException as error:
                self.fail(number if isinstance(error, Exception) else -1, error)

    def fail(self, number: int, error: BaseException) -> None:
        with self.changed:
            if number < self.end:
                self.end, self.error = number, error
                self.changed.notify_all()

    @contextmanager
    def turn(self, number: int) -> Iterator[None]:
        with self.changed:
            self.changed.wait_for(lambda: number == self.current or number > self.end)
        if number > self.end:
            raise _Abandoned
        yield
        with self.changed:
            self.current += 1
            self.changed.notify_all()
