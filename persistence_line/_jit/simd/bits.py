"""Operations on the 64-bit masks that stand for 64 samples."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..pointers import I64, Typed, code
from .vectors import computed_here

WORD = 64
_NOT_ZERO = ir.IntType(1)(1)  # tells LLVM that a mask has a set bit


@intrinsic
def count_bits(_: Any, mask: Any) -> Typed:
    return types.int64(types.uint64), code(ir.IRBuilder.ctpop)


@intrinsic
def highest_bit(_: Any, mask: Any) -> Typed:
    """The position of the highest set bit of a mask that is not zero."""
    return types.int64(types.uint64), code(lambda b, m: b.sub(I64(63), b.ctlz(m, _NOT_ZERO)))


@intrinsic
def first_bits(_: Any, count: Any) -> Typed:
    """The mask of the lowest `count` bits: none below 0, all above 64."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.select(builder.icmp_signed("<", args[0], I64(0)), I64(0), args[0])
        some = builder.sub(builder.shl(I64(1), bits), I64(1))
        return builder.select(builder.icmp_signed("<", bits, I64(WORD)), some, I64(-1))

    return types.uint64(types.int64), codegen


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Typed:
    """The position of the lowest set bit of a mask that is not zero."""
    return types.int64(types.uint64), code(lambda builder, mask: builder.cttz(mask, _NOT_ZERO))


@intrinsic
def choose(_: Any, condition: Any, if_true: Any, if_false: Any) -> Typed:
    """One of two integers, by a mask. LLVM turns a plain conditional into a branch too readily."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = computed_here(builder, builder.sext(args[0], I64))
        return builder.xor(args[2], builder.and_(mask, builder.xor(args[1], args[2])))

    return types.int64(types.boolean, types.int64, types.int64), codegen
