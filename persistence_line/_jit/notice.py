"""Telling people why their first call is slow, and letting Ctrl-C end that wait."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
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


class _AtStart(event.Listener):
    """Calls a function at the start of each of Numba's events of some kind."""

    def __init__(self, react: Callable[[Any], None]) -> None:
        self.react = react

    def on_start(self, started: Any) -> None:
        self.react(started)

    def on_end(self, ended: Any) -> None:
        pass


def _announce(compilation: Any) -> None:
    global is_due
    if is_due and str(compilation.data["dispatcher"].__module__).startswith(f"{_PACKAGE}."):
        is_due = False
        logging.getLogger(_PACKAGE).info(_NOTICE)
        if is_watched():
            print(_NOTICE, file=sys.stderr, flush=True)


def install() -> None:
    event.register("numba:compile", _AtStart(_announce))


@contextmanager
def compilation_stopped(thread_prefix: str) -> Iterator[None]:
    """Stop the compiler at its next step in the threads whose names start with `thread_prefix`.

    Ctrl-C reaches only the main thread, which would have to wait for the others to compile.
    """

    def stop(_: Any) -> None:
        if threading.current_thread().name.startswith(thread_prefix):
            raise KeyboardInterrupt

    with event.install_listener("numba:run_pass", _AtStart(stop)):
        yield
