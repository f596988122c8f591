"""The ways a kernel is compiled: always on first use, and without the GIL.

The user is told of the first compilation in a process, since it takes some seconds.
"""

import logging
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar

import numba
from numba.core import event

from .cache import attach_cache, source_hash
from .internals import LEAVE_TO_THE_CALLER, known_options
from .shutdown import finish_compiling_at_exit

Kernel = TypeVar("Kernel", bound=Callable[..., Any])  # A decorated kernel keeps its signature.

# Numba would take these from whichever caller came first, which may be a user's function.
_ALWAYS = {"fastmath": False, "forceinline": False, "no_cfunc_wrapper": True}
_CALLED_BY_KERNELS = {"_nrt": False, "no_cpython_wrapper": True, **LEAVE_TO_THE_CALLER}

_PACKAGE = __name__.rsplit(".", 2)[0]
_NOTICE = (
    "persistence_line: compiling, which takes some seconds, once for each kind of call. "
    "persistence_line.precompile() does it for all of them."
)

is_notice_due = True  # until the first compilation of this process, or until `precompile` runs


def entry(function: Kernel) -> Kernel:
    """A kernel that Python calls. It makes no arrays, and so needs no reference counting."""
    return _cached(function, _nrt=False)


def parallel_entry(function: Kernel) -> Kernel:
    """A kernel that Python calls, and that has a `prange` loop."""
    return _cached(function, _nrt=True, parallel=True)


def internal(function: Kernel) -> Kernel:
    """A kernel that only kernels call."""
    return _jit(function, **_CALLED_BY_KERNELS)


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    give_unique_name(function, function.__qualname__)
    with _jit_enabled():
        return numba.njit(function, **known_options(_ALWAYS | options))


def _jit_enabled() -> ExitStack:
    """Lift NUMBA_DISABLE_JIT while one of our kernels is decorated or compiled.

    Projects set it to measure the coverage of their own functions, which stay plain Python. Our
    kernels use pointers and vector instructions, and so exist only as machine code.

    This is no generator, since Python would resume one that Ctrl-C left open as Numba is unloaded.
    """
    numba.config.reload_config()  # Otherwise the compiler might do so, and undo the change.
    undo = ExitStack()
    undo.callback(setattr, numba.config, "DISABLE_JIT", numba.config.DISABLE_JIT)
    numba.config.DISABLE_JIT = 0
    return undo


def inlined(function: Kernel) -> Kernel:
    """A kernel that only kernels call, and that becomes part of their machine code."""
    return _jit(function, forceinline=True, **_CALLED_BY_KERNELS)


def _cached(function: Kernel, **options: bool) -> Kernel:
    kernel = _jit(function, nogil=True, **options)
    attach_cache(kernel, function)
    return kernel


def give_unique_name(function: Callable[..., Any], name: str) -> None:
    """Machine code is linked by name, so the name must change whenever the code does.

    A user's cached function brings along the code that it was compiled with, which could otherwise
    take the place of another function, or of the same one in a later release.
    """
    function.__qualname__ = f"{name}_{source_hash(function.__module__)}"


class _OurCompilations(event.Listener):
    """Numba's lock lets only one thread at a time get here. Callees compile within their caller."""

    def __init__(self) -> None:
        self._running: list[ExitStack] = []

    def on_start(self, started: Any) -> None:
        until_the_end = ExitStack()
        self._running.append(until_the_end)
        if str(started.data["dispatcher"].__module__).startswith(f"{_PACKAGE}."):
            until_the_end.enter_context(_jit_enabled())
            _announce()

    def on_end(self, ended: Any) -> None:
        if self._running:  # It is empty if the package was imported during that compilation.
            self._running.pop().close()


def _announce() -> None:
    global is_notice_due
    if is_notice_due:
        is_notice_due = False
        logging.getLogger(_PACKAGE).info(_NOTICE)
        if is_watched():
            print(_NOTICE, file=sys.stderr, flush=True)


def is_watched() -> bool:
    """Whether standard error goes to a terminal or to a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    try:
        return hasattr(shell, "kernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False


event.register("numba:compile", _OurCompilations())
finish_compiling_at_exit()
