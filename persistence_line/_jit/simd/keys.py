"""Single keys, of any of the three types: float32, float64 and int64."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..pointers import I64, Typed, code


def is_less(builder: Any, key: Any, left: Any, right: Any) -> Any:
    compare = builder.fcmp_ordered if isinstance(key, types.Float) else builder.icmp_signed
    return compare("<", left, right)


def _float_length(builder: Any, key: Any, birth: Any, death: Any, wide: Any) -> Any:
    if key == types.float32:
        birth, death = (builder.fpext(end, wide) for end in (birth, death))
    return builder.fsub(death, birth)


def is_longer(builder: Any, key: Any, birth: Any, death: Any, threshold: Any) -> Any:
    """`death - birth > threshold`, on scalars or vectors: in float64, or exactly on integers."""
    if isinstance(key, types.Integer):
        long_enough = builder.icmp_unsigned(">", builder.sub(death, birth), threshold)
        return builder.and_(is_less(builder, key, birth, death), long_enough)
    length = _float_length(builder, key, birth, death, threshold.type)
    return builder.fcmp_ordered(">", length, threshold)


def flip_bits(builder: Any, key: Any, negate: Any) -> Any:
    """The bits that turn a key upside down: to -x, or for an integer to -x - 1, which fits."""
    bits = builder.sext(negate, ir.IntType(key.bitwidth))
    if isinstance(key, types.Integer):
        return bits
    return builder.shl(bits, bits.type(key.bitwidth - 1))  # Only the sign is left.


@intrinsic
def is_long_enough(_: Any, birth: Any, death: Any, threshold: Any) -> Typed:
    """Whether one bar is kept. A threshold of None keeps every pair, whatever its length."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if threshold == types.none:
            return cgutils.true_bit
        return is_longer(builder, birth, *args)

    return types.boolean(birth, death, threshold), codegen


@intrinsic
def is_closer_than(_: Any, low: Any, high: Any, threshold: Any) -> Typed:
    """`high - low < threshold`, for `low <= high`."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(low, types.Integer):
            return builder.icmp_unsigned("<", builder.sub(args[1], args[0]), args[2])
        length = _float_length(builder, low, args[0], args[1], args[2].type)
        return builder.fcmp_ordered("<", length, args[2])

    return types.boolean(low, high, threshold), codegen


@intrinsic
def flipped(_: Any, key: Any, negate: Any) -> Typed:
    """The key, upside down if `negate`. It takes no branch."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = flip_bits(builder, key, args[1])
        return builder.bitcast(builder.xor(builder.bitcast(args[0], bits.type), bits), args[0].type)

    return key(key, types.boolean), codegen


@intrinsic
def top_key(_: Any, keys: Any) -> Typed:
    """The highest key of the type that `keys` points to."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        key = keys.dtype
        return context.get_constant(key, math.inf if isinstance(key, types.Float) else key.maxval)

    return keys.dtype(keys), codegen


@intrinsic
def bits_of(_: Any, number: Any) -> Typed:
    """The 64 bits of a float, as an integer."""
    return types.int64(types.float64), code(lambda builder, x: builder.bitcast(x, I64))


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Typed:
    """The smaller of two floats, neither of which is NaN. LLVM can vectorise a loop over this."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = "nnan", "nsz"  # It may ignore NaN, and the sign of zero.
        return builder.select(builder.fcmp_ordered("<", *args, flags=flags), *args, flags=flags)

    return types.float64(types.float64, types.float64), codegen
