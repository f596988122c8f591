"""The ways a kernel is compiled: always on first use, and without the GIL."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.extending import intrinsic

from .simd.vectors import USES_AVX2

Kernel = Callable[..., Any]

_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_DIGEST = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))

# Kernels allocate nothing, so they run without reference counting.
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _cached(function: Kernel, **options: bool) -> Kernel:
    # Numba names its cache files after the function and watches that one source file only.
    # With the digest in the name, a change to any callee is a cache miss too.
    function.__qualname__ += f"_{_DIGEST:08x}"
    try:
        return njit(function, cache=True, nogil=True, no_cfunc_wrapper=True, **options)
    except RuntimeError:  # no folder is writable
        return njit(function, nogil=True, no_cfunc_wrapper=True, **options)


def entry(function: Kernel) -> Kernel:
    """A kernel that Python calls."""
    return _cached(function, _nrt=False)


def allocating_entry(function: Kernel) -> Kernel:
    """A kernel that Python calls, and that makes arrays."""
    return _cached(function)


def parallel_entry(function: Kernel) -> Kernel:
    """A kernel with `prange` loops. Call it inside `_threads.team` only."""
    return _cached(function, parallel=True)


def internal(function: Kernel) -> Kernel:
    """A kernel that only kernels call."""
    return njit(function, **_INTERNAL)


def inlined(function: Kernel) -> Kernel:
    """A step of a hot loop."""
    return njit(function, forceinline=True, **_INTERNAL)


def pasted(function: Kernel) -> Kernel:
    """A large step that is compiled as part of its caller.

    Numba optimises a callee again at each level of calls above it, so levels cost seconds.
    """
    return njit(function, inline="always", **_INTERNAL)


@intrinsic
def out_of_line(_: Any) -> tuple[Any, Any]:
    """Keep the calling kernel small and in one copy, which shortens compilation."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.function.attributes.add("noinline")
        if USES_AVX2:  # its loops are unrolled by hand; the portable ones rely on the compiler
            builder.function.attributes.add("optsize")

    return types.none(), codegen
