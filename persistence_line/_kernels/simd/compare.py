"""Comparisons of 64 keys at once, into one bit each."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .bits import WORD
from .memory import I8, I32, I64, Typed
from .vectors import USES_AVX2, WORDS, avx2, load, shuffle, splat

_SHORTS, _BYTES = ir.VectorType(ir.IntType(16), 16), ir.VectorType(I8, 32)


def _widened(builder: Any, flags: Any) -> Any:
    lanes = flags.type.count
    return builder.sext(flags, ir.VectorType(ir.IntType(256 // lanes), lanes))


def _pack_32(builder: Any, flags: list[Any]) -> Any:
    # Packing works within 128-bit halves. Left to itself, LLVM restores the order after every
    # step; doing it once at the end saves a third of the instructions.
    half = flags[0].type.count // 2
    vectors = [_widened(builder, vector) for vector in flags]
    while len(vectors) > 2:
        couples = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [avx2(builder, "packssdw", _SHORTS, WORDS, *couple) for couple in couples]
    packed = avx2(builder, "packsswb", _BYTES, _SHORTS, *vectors)
    order = [k // half % 2 * 16 + k // (2 * half) * half + k % half for k in range(32)]
    return avx2(builder, "pmovmskb", I32, _BYTES, shuffle(builder, packed, order))


def _mask(builder: Any, key: Any, test: Callable[[int, int], Any]) -> Any:
    """The 64 flags of which `test(start, lanes)` gives one vector, as an integer."""
    if not USES_AVX2:
        # LLVM turns 16 flags into bits with a few instructions, but 64 of them one at a time.
        quarters = (builder.bitcast(test(k, 16), ir.IntType(16)) for k in range(0, WORD, 16))
        placed = (builder.shl(builder.zext(q, I64), I64(16 * k)) for k, q in enumerate(quarters))
        return reduce(builder.or_, placed)
    lanes = 256 // key.bitwidth
    low, high = (
        builder.zext(_pack_32(builder, [test(half + k, lanes) for k in range(0, 32, lanes)]), I64)
        for half in (0, 32)
    )
    return builder.or_(low, builder.shl(high, I64(32)))


def _keys(builder: Any, pointer: Any, key: Any, start: int, lanes: int) -> Any:
    item = {types.float32: ir.FloatType(), types.float64: ir.DoubleType(), types.int64: I64}[key]
    return load(builder, pointer, start, ir.VectorType(item, lanes))


def _less(builder: Any, key: Any, left: Any, right: Any) -> Any:
    compare = builder.fcmp_ordered if isinstance(key, types.Float) else builder.icmp_signed
    return compare("<", left, right)


def _outlasts(builder: Any, key: Any, birth: Any, death: Any, threshold: Any) -> Any:
    """`death - birth > threshold`, on scalars or vectors: in float64, or exactly on integers."""
    if isinstance(key, types.Integer):
        long_enough = builder.icmp_unsigned(">", builder.sub(death, birth), threshold)
        return builder.and_(_less(builder, key, birth, death), long_enough)
    if key == types.float32:
        birth, death = (builder.fpext(end, threshold.type) for end in (birth, death))
    return builder.fcmp_ordered(">", builder.fsub(death, birth), threshold)


@intrinsic
def outlasts(_: Any, birth: Any, death: Any, threshold: Any) -> Typed:
    """Whether one bar is kept."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _outlasts(builder, birth, *args)

    return types.boolean(birth, death, threshold), codegen


@intrinsic
def deaths(_: Any, keys: Any, threshold: Any) -> Typed:
    """Bit k: the bar born at `keys[k ^ 1]` that dies at `keys[k]` is kept."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def test(start: int, lanes: int) -> Any:
            death = _keys(builder, args[0], keys.dtype, start, lanes)
            birth = shuffle(builder, death, [k ^ 1 for k in range(lanes)])
            return _outlasts(builder, keys.dtype, birth, death, splat(builder, args[1], lanes))

        return _mask(builder, keys.dtype, test)

    return types.uint64(keys, threshold), codegen


@intrinsic
def less(_: Any, left: Any, right: Any) -> Typed:
    """Bit k: `left[k] < right[k]`."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def test(start: int, lanes: int) -> Any:
            sides = (_keys(builder, pointer, left.dtype, start, lanes) for pointer in args)
            return _less(builder, left.dtype, *sides)

        return _mask(builder, left.dtype, test)

    return types.uint64(left, right), codegen


@intrinsic
def has_nan(_: Any, keys: Any) -> Typed:
    """Whether any of 64 keys is NaN."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(keys.dtype, types.Integer):
            return ir.IntType(1)(0)
        lanes = 256 // keys.dtype.bitwidth
        vectors = [_keys(builder, args[0], keys.dtype, k, lanes) for k in range(0, WORD, lanes)]
        couples = zip(vectors[::2], vectors[1::2], strict=True)
        flags = reduce(builder.or_, (builder.fcmp_unordered("uno", *couple) for couple in couples))
        bits = ir.IntType(lanes)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, bits), bits(0))

    return types.boolean(keys), codegen
