"""The ways a kernel is compiled: always on first use, and without the GIL."""

from collections.abc import Callable
from typing import Any

from numba import njit

from .cache import KernelCache, source_hash

Kernel = Callable[..., Any]

# Kernels allocate nothing, so they run without reference counting.
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _jit(function: Kernel, **options: Any) -> Any:
    # Machine code is linked by name, and a user's cached function may bring along the kernels of
    # another release. With the digest in their names, those cannot take the place of these.
    function.__qualname__ += f"_{source_hash(function.__module__)}"
    # Numba would take these from whichever caller came first, which may be a user's function.
    return njit(function, **{"fastmath": False, "forceinline": False, "_nrt": True} | options)


def _cached(function: Kernel, **options: bool) -> Kernel:
    kernel = _jit(function, nogil=True, no_cfunc_wrapper=True, **options)
    kernel._cache = KernelCache(function)
    return kernel


def entry(function: Kernel) -> Kernel:
    """A kernel that Python calls."""
    return _cached(function, _nrt=False)


def allocating_entry(function: Kernel) -> Kernel:
    """A kernel that Python calls, and that makes arrays."""
    return _cached(function)


def internal(function: Kernel) -> Kernel:
    """A kernel that only kernels call."""
    return _jit(function, **_INTERNAL)


def inlined(function: Kernel) -> Kernel:
    """A step of a hot loop."""
    return _jit(function, forceinline=True, **_INTERNAL)


def pasted(function: Kernel) -> Kernel:
    """A large step that is compiled as part of its caller.

    Numba optimises a callee again at each level of calls above it, so levels cost seconds.
    """
    return _jit(function, inline="always", **_INTERNAL)
