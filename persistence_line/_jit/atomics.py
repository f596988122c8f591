"""What the threads of a `prange` loop need to take turns, and Numba does not offer on a CPU."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .pointers import I32, Typed, code

# Cached machine code finds this function by its name, in any process.
_YIELD = "persistence_line_yield"
if sys.platform == "win32":
    _function = ctypes.windll.kernel32.SwitchToThread
else:
    _function = ctypes.CDLL(None).sched_yield
binding.add_symbol(_YIELD, ctypes.cast(_function, ctypes.c_void_p).value)


@intrinsic
def fetch_and_add(_: Any, pointer: Any, amount: Any) -> Typed:
    """Add to an integer, and return what it was. No addition of another thread is lost."""
    add = code(lambda builder, p, number: builder.atomic_rmw("add", p, number, "monotonic"))
    return types.int64(pointer, types.int64), add


@intrinsic
def write_shared(_: Any, pointer: Any, value: Any) -> Typed:
    """Store an integer. A thread that reads it also sees all that this thread wrote before."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, number = args
        builder.store_atomic(number, target, "release", align=8)

    return types.none(pointer, types.int64), codegen


@intrinsic
def read_shared(_: Any, pointer: Any) -> Typed:
    """Load an integer that another thread may be storing."""
    return types.int64(pointer), code(lambda builder, p: builder.load_atomic(p, "acquire", align=8))


@intrinsic
def yield_the_core(_: Any) -> Typed:
    """Let another thread run. The one that we wait for may be waiting for this very core."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(I32, []), _YIELD)
        builder.call(function, [])

    return types.none(), codegen
