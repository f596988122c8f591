"""Comparisons of 64 keys at once, mostly into one bit each."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..pointers import I8, I32, I64, Typed
from .bits import WORD
from .keys import flip_bits, is_less, is_longer
from .vectors import (
    I8X16,
    I8X32,
    I32X8,
    USES_AVX2,
    USES_NEON,
    VECTOR_BITS,
    call,
    computed_here,
    load,
    shuffle,
    splat,
    store,
)

_I16X16 = ir.VectorType(ir.IntType(16), 16)


def _widened(builder: Any, flags: Any) -> Any:
    lanes = flags.type.count
    return builder.sext(flags, ir.VectorType(ir.IntType(VECTOR_BITS // lanes), lanes))


def _pack_32(builder: Any, flags: list[Any]) -> Any:
    # Packing works within 128-bit halves. Left to itself, LLVM restores the order after every
    # step; doing it once at the end saves a third of the instructions.
    half = flags[0].type.count // 2
    vectors = [_widened(builder, vector) for vector in flags]
    while len(vectors) > 2:
        couples = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [call(builder, "x86.avx2.packssdw", _I16X16, I32X8, *c) for c in couples]
    packed = call(builder, "x86.avx2.packsswb", I8X32, _I16X16, *vectors)
    order = [k // half % 2 * 16 + k // (2 * half) * half + k % half for k in range(32)]
    return call(builder, "x86.avx2.pmovmskb", I32, I8X32, shuffle(builder, packed, order))


def _mask_by_quarters(builder: Any, test: Callable[[int, int], Any]) -> Any:
    # LLVM turns 16 flags into bits with a few instructions, but 64 of them one at a time.
    quarters = (test(k, 16) for k in range(0, WORD, 16))
    if USES_NEON:  # Give each flag its bit within a byte, and add neighbouring bytes three times.
        bits = I8X16([1 << k % 8 for k in range(16)])
        a, b, c, d = (builder.and_(builder.sext(flags, I8X16), bits) for flags in quarters)
        add = partial(call, builder, "aarch64.neon.addp.v16i8", I8X16, I8X16)
        sums = add(add(a, b), add(c, d))
        words = builder.bitcast(add(sums, sums), ir.VectorType(I64, 2))
        return computed_here(builder, builder.extract_element(words, I32(0)))
    masks = (builder.zext(builder.bitcast(flags, ir.IntType(16)), I64) for flags in quarters)
    return reduce(builder.or_, (builder.shl(mask, I64(16 * k)) for k, mask in enumerate(masks)))


def _mask(builder: Any, key: Any, test: Callable[[int, int], Any]) -> Any:
    """The 64 flags of which `test(start, lanes)` gives one vector, as an integer."""
    if not USES_AVX2:
        return _mask_by_quarters(builder, test)
    lanes = VECTOR_BITS // key.bitwidth
    low, high = (
        builder.zext(_pack_32(builder, [test(half + k, lanes) for k in range(0, 32, lanes)]), I64)
        for half in (0, 32)
    )
    return computed_here(builder, builder.or_(low, builder.shl(high, I64(32))))


def _keys(builder: Any, pointer: Any, key: Any, start: int, lanes: int) -> Any:
    item = {types.float32: ir.FloatType(), types.float64: ir.DoubleType(), types.int64: I64}[key]
    return load(builder, pointer, start, ir.VectorType(item, lanes))


def _lower(builder: Any, key: Any, a: Any, b: Any) -> Any:
    if USES_NEON and key != types.int64:
        return call(builder, f"minimum.v{a.type.count}f{key.bitwidth}", a.type, a.type, a, b)
    return builder.select(is_less(builder, key, a, b), a, b)


def _higher(builder: Any, key: Any, a: Any, b: Any) -> Any:
    if USES_NEON and key != types.int64:
        return call(builder, f"maximum.v{a.type.count}f{key.bitwidth}", a.type, a.type, a, b)
    return builder.select(is_less(builder, key, b, a), a, b)


@intrinsic
def order_rows(_: Any, target: Any, keys: Any, negate: Any) -> Typed:
    """Write 32 pairs as ordered rows, flipped if `negate`. Return True if none has length 0."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        key = keys.dtype
        lanes = VECTOR_BITS // keys.dtype.bitwidth
        differ = []
        to, source, negates = args
        flip = splat(builder, flip_bits(builder, key, negates), lanes)
        for start in range(0, WORD, lanes):
            ends = _keys(builder, source, key, start, lanes)
            if USES_NEON:  # With the first and the second ends apart, each pair is compared once.
                ends, partners = (shuffle(builder, ends, range(k, lanes, 2)) for k in (0, 1))
                order = [k // 2 + lanes // 2 * (k & 1) for k in range(lanes)]
            else:
                partners = shuffle(builder, ends, [k ^ 1 for k in range(lanes)])
                order = [k + lanes * (k & 1) for k in range(lanes)]
            low, high = _lower(builder, key, ends, partners), _higher(builder, key, ends, partners)
            differ.append(is_less(builder, key, low, high))
            rows = builder.bitcast(shuffle(builder, low, order, high), flip.type)
            store(builder, builder.xor(rows, flip), to, I64(start))
        bits = ir.IntType(differ[0].type.count)
        all_differ = builder.bitcast(reduce(builder.and_, differ), bits)
        return builder.icmp_signed("==", all_differ, bits(-1))

    return types.boolean(target, keys, types.boolean), codegen


@intrinsic
def kept_deaths(_: Any, keys: Any, threshold: Any) -> Typed:
    """Bit k: the bar born at `keys[k ^ 1]` that dies at `keys[k]` is kept."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def test(start: int, lanes: int) -> Any:
            death = _keys(builder, args[0], keys.dtype, start, lanes)
            birth = shuffle(builder, death, [k ^ 1 for k in range(lanes)])
            return is_longer(builder, keys.dtype, birth, death, splat(builder, args[1], lanes))

        return _mask(builder, keys.dtype, test)

    return types.uint64(keys, threshold), codegen


@intrinsic
def less(_: Any, left: Any, right: Any) -> Typed:
    """Bit k: `left[k] < right[k]`."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def test(start: int, lanes: int) -> Any:
            sides = (_keys(builder, pointer, left.dtype, start, lanes) for pointer in args)
            return is_less(builder, left.dtype, *sides)

        return _mask(builder, left.dtype, test)

    return types.uint64(left, right), codegen


@intrinsic
def equal(_: Any, keys: Any, key: Any) -> Typed:
    """Bit k: `keys[k] == key`."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(key, types.Float) else builder.icmp_signed

        def test(start: int, lanes: int) -> Any:
            vector = _keys(builder, args[0], key, start, lanes)
            return compare("==", vector, splat(builder, args[1], lanes))

        return _mask(builder, key, test)

    return types.uint64(keys, key), codegen


@intrinsic
def flags(_: Any, booleans: Any) -> Typed:
    """Bit k: `booleans[k]`."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def test(start: int, lanes: int) -> Any:
            vector = load(builder, args[0], start, ir.VectorType(I8, lanes))
            return builder.icmp_unsigned("!=", vector, vector.type(None))

        return _mask_by_quarters(builder, test)

    return types.uint64(booleans), codegen


@intrinsic
def extremes(_: Any, keys: Any) -> Typed:
    """The lowest and the highest of 64 keys, if none is NaN."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        key = keys.dtype
        lanes = VECTOR_BITS // keys.dtype.bitwidth

        vectors = [_keys(builder, args[0], key, k, lanes) for k in range(0, WORD, lanes)]
        ends = []
        for choose in (partial(_lower, builder, key), partial(_higher, builder, key)):
            best = reduce(choose, vectors)
            distance = lanes
            while distance := distance // 2:  # Each step halves the lanes that still differ.
                best = choose(best, shuffle(builder, best, [k ^ distance for k in range(lanes)]))
            ends.append(builder.extract_element(best, I32(0)))
        return context.make_tuple(builder, signature.return_type, ends)

    return types.UniTuple(keys.dtype, 2)(keys), codegen


@intrinsic
def has_nan(_: Any, keys: Any) -> Typed:
    """Whether any of 64 keys is NaN."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(keys.dtype, types.Integer):
            return ir.IntType(1)(0)
        lanes = VECTOR_BITS // keys.dtype.bitwidth
        vectors = [_keys(builder, args[0], keys.dtype, k, lanes) for k in range(0, WORD, lanes)]
        if USES_NEON:  # It has no test for NaN, but its maximum passes one on.
            vectors = [reduce(partial(_higher, builder, keys.dtype), vectors)] * 2
        couples = zip(vectors[::2], vectors[1::2], strict=True)
        flags = reduce(builder.or_, (builder.fcmp_unordered("uno", *couple) for couple in couples))
        bits = ir.IntType(lanes)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, bits), bits(0))

    return types.boolean(keys), codegen
