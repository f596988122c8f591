"""When a `prange` kernel may be launched, and on how many threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numba


def _layer() -> str | None:
    try:
        return numba.threading_layer()
    except ValueError:  # no threads have been started yet
        return None


def _is_forked() -> bool:
    """Whether Linux marks this process as forked and not replaced by exec."""
    with suppress(OSError):
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
        return bool(int(flags) & 0x40)
    return False


# GNU OpenMP aborts in a child whose parent had started it. The fork may precede this import.
_inherited_openmp = _layer() == "omp" and _is_forked()
# The workqueue layer aborts when two threads launch at once.
_workqueue = threading.Lock()


def _after_fork() -> None:
    global _inherited_openmp, _workqueue
    _inherited_openmp, _workqueue = _layer() == "omp", threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def team(workers: int) -> Iterator[int]:
    """Set Numba's thread count for a block, and yield it. At 1, launch no parallel kernel."""
    cores = numba.config.NUMBA_NUM_THREADS
    threads = cores if workers == -1 else min(workers, cores)
    if threads == 1 or _inherited_openmp:
        yield 1
        return
    before = numba.get_num_threads()  # this starts the layer
    lock = _workqueue if _layer() == "workqueue" else threading.Lock()
    if not lock.acquire(blocking=False):
        yield 1
        return
    try:
        numba.set_num_threads(threads)
        yield threads
    finally:
        numba.set_num_threads(before)
        lock.release()
