"""The ways a kernel is compiled: always on first use, and without the GIL."""

from collections.abc import Callable
from typing import Any

import numba

from . import notice
from .cache import attach_cache, source_hash
from .internals import LEAVE_TO_THE_CALLER, known_options

Kernel = Callable[..., Any]

# Numba would take these from whichever caller came first, which may be a user's function.
_ALWAYS = {"fastmath": False, "forceinline": False, "no_cfunc_wrapper": True}
_CALLED_BY_KERNELS = {"_nrt": False, "no_cpython_wrapper": True, **LEAVE_TO_THE_CALLER}


def give_unique_name(function: Kernel, name: str) -> None:
    """Machine code is linked by name, so the name must change whenever the code does.

    A user's cached function brings along the code that it was compiled with, which could otherwise
    take the place of another function, or of the same one in a later release.
    """
    function.__qualname__ = f"{name}_{source_hash(function.__module__)}"


def _jit(function: Kernel, **options: Any) -> Any:
    if numba.config.DISABLE_JIT:
        return _refuse
    give_unique_name(function, function.__qualname__)
    return numba.njit(function, **known_options(_ALWAYS | options))


def _refuse(*_: Any) -> None:
    raise RuntimeError(
        "persistence_line cannot run while NUMBA_DISABLE_JIT is set, since its kernels exist only "
        "as machine code. Unset that environment variable"
    )


def _cached(function: Kernel, **options: bool) -> Kernel:
    kernel = _jit(function, nogil=True, **options)
    attach_cache(kernel, function)
    return kernel


def entry(function: Kernel) -> Kernel:
    """A kernel that Python calls. It makes no arrays, and so needs no reference counting."""
    return _cached(function, _nrt=False)


def parallel_entry(function: Kernel) -> Kernel:
    """A kernel that Python calls, and that has a `prange` loop."""
    return _cached(function, _nrt=True, parallel=True)


def internal(function: Kernel) -> Kernel:
    """A kernel that only kernels call."""
    return _jit(function, **_CALLED_BY_KERNELS)


def inlined(function: Kernel) -> Kernel:
    """A kernel that only kernels call, and that becomes part of their machine code."""
    return _jit(function, forceinline=True, **_CALLED_BY_KERNELS)


notice.install()
