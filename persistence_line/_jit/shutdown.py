"""Ending a program while another thread compiles.

Python stops daemon threads wherever they are. One that is inside LLVM then runs on while LLVM is
torn down, and crashes. One that holds a lock of the compiler makes the exit hang. So the program
takes Numba's lock before it stops them, and never gives it back. That waits for a compilation that
has begun, and lets no other thread begin one. It does not wait for a kernel that is running.
"""

import atexit
import os

from numba.core.compiler_lock import global_compiler_lock

_IMPORTED_IN = os.getpid()


class _LastExitHandler:
    """It acts when Python discards it, which is after all exit handlers have run.

    An ordinary handler could come too early: a later one may wait for a thread that must compile.
    """

    def __call__(self) -> None:
        pass

    def __del__(self) -> None:
        # In a forked child, the lock may belong to a thread that the child does not have.
        if os.getpid() == _IMPORTED_IN:
            global_compiler_lock.acquire()


def finish_compiling_at_exit() -> None:
    atexit.register(_LastExitHandler())
