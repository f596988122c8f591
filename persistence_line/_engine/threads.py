"""The one driver for threads. Kernels and NumPy's conversions release the GIL."""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress

import numba

# task(number). A generator has three parts. Up to its first `yield` and after its second, tasks run
# side by side. Between the two they run one by one, in their order: that is their *turn*.
Task = Callable[[int], Iterator[None] | None]


def thread_count(workers: int, tasks: int) -> int:
    cores = numba.config.NUMBA_NUM_THREADS
    return min(cores if workers == -1 else workers, cores, tasks)


def run(task: Task, tasks: int, workers: int) -> None:
    """Run `task` on `range(tasks)`. Of several errors, that of the earliest task is raised."""
    threads = thread_count(workers, tasks)
    if threads > 1:
        _Team(task, tasks, threads).run()
        return
    for number in range(tasks):
        for _ in task(number) or ():
            pass


class _Team:
    """Threads that last for one call, which leaves nothing behind for a fork to inherit.

    A thread does not wait for its task's turn: any thread takes that when it comes. So a slow core
    does not hold up a fast one.
    """

    def __init__(self, task: Task, tasks: int, threads: int) -> None:
        self.task, self.threads = task, threads
        self.started = self.turn = 0
        self.end = tasks  # no task from this one on is started, or gets its turn
        self.waiting: dict[int, Iterator[None]] = {}
        self.error: BaseException | None = None
        self.changed = threading.Condition()

    def run(self) -> None:
        others = []
        try:
            with suppress(RuntimeError):  # the system has no more threads to give
                for _ in range(self.threads - 1):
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
        while job := self.next_job():
            number, parts = job
            try:
                if parts is None:
                    self.start(number)
                else:
                    self.finish(parts)
            except BaseException as error:
                self.fail(number if isinstance(error, Exception) else -1, error)

    def next_job(self) -> tuple[int, Iterator[None] | None] | None:
        """The task whose turn it is and what is left of it, or else a new task; None at the end."""
        with self.changed:
            while self.turn < self.end:
                if self.turn in self.waiting:
                    return self.turn, self.waiting.pop(self.turn)
                # Each task that waits holds memory.
                if self.started < min(self.end, self.turn + self.threads + 1):
                    self.started += 1
                    return self.started - 1, None
                self.changed.wait()
            return None

    def start(self, number: int) -> None:
        parts = self.task(number) or iter(())
        next(parts, None)
        with self.changed:
            self.waiting[number] = parts

    def finish(self, parts: Iterator[None]) -> None:
        next(parts, None)
        with self.changed:
            self.turn += 1
            self.changed.notify_all()
        next(parts, None)

    def fail(self, number: int, error: BaseException) -> None:
        with self.changed:
            if number < self.end:
                self.end, self.error = number, error
                self.changed.notify_all()
