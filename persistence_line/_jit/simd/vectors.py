"""The CPU that Numba compiles for, and LLVM building blocks for 256-bit vectors.

On ARM, such a vector takes two registers.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils

from ..internals import cpu_features
from ..pointers import I8, I32, I64

# The architecture decides first, since NUMBA_CPU_FEATURES may name the features of another one.
_ARCHITECTURE = binding.get_process_triple().partition("-")[0]
# The name of a cached kernel depends on these features, so it never meets the wrong CPU.
USES_AVX2 = _ARCHITECTURE == "x86_64" and "+avx2" in cpu_features()
# Every 64-bit ARM has NEON, also where LLVM lists no features.
USES_NEON = _ARCHITECTURE.startswith(("aarch64", "arm64"))

OVERRUN = 8  # items that a vector store may write beyond its logical end

VECTOR_BITS = 256
VECTOR_BYTES = 32

I8X16 = ir.VectorType(I8, 16)
I8X32 = ir.VectorType(I8, 32)
I32X8 = ir.VectorType(I32, 8)


def load(builder: Any, pointer: Any, offset: int, vector_type: Any) -> Any:
    start = builder.gep(pointer, [I64(offset)])
    return builder.load(builder.bitcast(start, vector_type.as_pointer()), align=1)


def store(builder: Any, vector: Any, pointer: Any, offset: Any) -> None:
    start = builder.gep(pointer, [offset])
    builder.store(vector, builder.bitcast(start, vector.type.as_pointer()), align=1)


def computed_here(builder: Any, value: Any) -> Any:
    """An integer or a pointer that LLVM must compute here and as written.

    Otherwise it moves the work to where the result is used, and runs out of registers on the way.
    """
    # This is inline assembly without an instruction, whose result is in its argument's register.
    function_type = ir.FunctionType(value.type, [value.type])
    return builder.asm(function_type, asm="", constraint="=r,0", args=[value], side_effect=True)


def shuffle(builder: Any, vector: Any, lanes: Sequence[int], second: Any = None) -> Any:
    """Those lanes of a vector. The lanes of `second` are numbered after its own."""
    numbers = ir.VectorType(I32, len(lanes))(list(lanes))
    return builder.shuffle_vector(vector, vector if second is None else second, numbers)


def splat(builder: Any, value: Any, lanes: int) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, I32(0))
    return shuffle(builder, vector, [0] * lanes)


def call(builder: Any, name: str, result: Any, operand: Any, *vectors: Any) -> Any:
    """Call LLVM's function of that name on `vectors`, each read as type `operand`."""
    function_type = ir.FunctionType(result, [operand] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}")
    return builder.call(function, [builder.bitcast(vector, operand) for vector in vectors])
