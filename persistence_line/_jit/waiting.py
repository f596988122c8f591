"""The wait for the compiler: announcing it, shortening it, and letting Ctrl-C end it."""

import gc
import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

_PACKAGE = __name__.rsplit(".", 2)[0]
_NOTICE = (
    "persistence_line: compiling, which takes some seconds, once for each kind of call. "
    "persistence_line.precompile() does it for all of them."
)

is_due = True  # until the first compilation of this process, or until `precompile` runs


def is_watched() -> bool:
    """Whether standard error goes to a terminal or to a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    try:
        return hasattr(shell, "kernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False


class _Compilations(event.Listener):
    """Watches our kernels compile. Numba's lock lets only one thread at a time get here."""

    def __init__(self) -> None:
        self.outermost = None

    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].__module__).startswith(f"{_PACKAGE}."):
            _announce()
            # The compiler makes so many objects that collecting them takes a sixth of its time.
            if gc.isenabled():
                self.outermost = started.data
                gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data is self.outermost:
            gc.enable()
            self.outermost = None


def _announce() -> None:
    global is_due
    if is_due:
        is_due = False
        logging.getLogger(_PACKAGE).info(_NOTICE)
        if is_watched():
            print(_NOTICE, file=sys.stderr, flush=True)


def install() -> None:
    event.register("numba:compile", _Compilations())


class _Interruption(event.Listener):
    def __init__(self, thread_prefix: str) -> None:
        self.thread_prefix = thread_prefix

    def on_start(self, started: Any) -> None:
        if threading.current_thread().name.startswith(self.thread_prefix):
            raise KeyboardInterrupt

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def compilation_stopped(thread_prefix: str) -> Iterator[None]:
    """Stop the compiler at its next step in the threads whose names start with `thread_prefix`.

    Ctrl-C reaches only the main thread, which would have to wait for the others to compile.
    """
    with event.install_listener("numba:run_pass", _Interruption(thread_prefix)):
        yield
