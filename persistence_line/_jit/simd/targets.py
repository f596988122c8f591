"""One interface for every CPU: the algorithms import from here, and never ask which it is."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from ..pointers import Typed
from .vectors import USES_AVX2, USES_NEON

if USES_AVX2 or USES_NEON:
    from .pack_vector import compress, compress_counting, compress_rows, partition
else:
    from .pack_portable import compress, compress_counting, compress_rows, partition  # noqa: F401


@intrinsic
def out_of_line(_: Any) -> Typed:
    """Keep the calling kernel small and in one copy, which shortens compilation."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.function.attributes.add("noinline")
        if USES_AVX2:  # Its loops are unrolled by hand. The portable ones rely on the compiler.
            builder.function.attributes.add("optsize")

    return types.none(), codegen


@intrinsic
def out_of_line_for_speed(_: Any) -> Typed:
    """Optimise the calling kernel on its own and for speed, even if its caller is kept small."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.function.attributes.add("noinline")

    return types.none(), codegen
