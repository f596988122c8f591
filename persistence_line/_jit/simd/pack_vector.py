"""The functions of `pack_portable`, with one table-driven permutation per 256-bit vector.

They serve AVX2 and NEON, which differ only in how they permute and count bits.

Each stores whole vectors, so it may write up to OVERRUN items beyond what the mask selects.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..pointers import CACHE_LINE, I8, I64, Typed
from .bits import WORD
from .keys import flip_bits
from .vectors import (
    I8X16,
    I8X32,
    I32X8,
    USES_AVX2,
    USES_NEON,
    VECTOR_BITS,
    VECTOR_BYTES,
    call,
    computed_here,
    load,
    shuffle,
    splat,
    store,
)

_BYTES_SHIFT = 5  # A shift by this multiplies by VECTOR_BYTES.

Order = Callable[[list[int], list[int]], list[int]]  # set lanes, clear lanes -> lanes in order


def _set_first(chosen: list[int], others: list[int]) -> list[int]:
    return chosen + others


def _set_last_reversed(chosen: list[int], others: list[int]) -> list[int]:
    return others + chosen[::-1]


def _rows(chosen: list[int], others: list[int]) -> list[int]:
    rows = [lane for death in chosen for lane in (death ^ 1, death)]
    return (rows + others)[: len(chosen) + len(others)]


def _table(module: Any, order: Order, lanes: int) -> Any:
    """Constant bytes: a 32-byte permutation for each mask of `lanes` bits.

    For NEON, a byte for each mask follows them, with the number of its set bits.
    """
    name = f"persistence_line{order.__name__}_{lanes}"
    if name not in module.globals:
        size = 4 if USES_AVX2 else 1  # AVX2 numbers groups of four bytes, and NEON single bytes.
        parts = VECTOR_BYTES // lanes // size
        entries = bytearray()
        for mask in range(1 << lanes):
            chosen = [k for k in range(lanes) if mask >> k & 1]
            others = [k for k in range(lanes) if k not in chosen]
            for lane in order(chosen, others):
                for part in range(parts):
                    entries += (lane * parts + part).to_bytes(size, "little")
        if USES_NEON:
            entries += bytes(mask.bit_count() for mask in range(1 << lanes))
        table = cgutils.global_constant(module, name, cgutils.make_bytearray(entries))
        table.align = CACHE_LINE
    return module.globals[name]


def _permute_word(
    builder: Any, order: Order, item: Any, source: Any, mask: Any, step: int, put: Any
) -> None:
    """Call `put(vector, items before it, step * set bits before it)` on each reordered vector.

    An integer `source` stands for the 64 integers from it on.
    """
    lanes = VECTOR_BITS // item.bitwidth
    moved = I64(0)
    table = _table(builder.module, order, lanes)
    mask = computed_here(builder, mask)  # Else the columns share their offsets, on the stack.
    permuted = _permuted_by_avx2 if USES_AVX2 else _permuted_by_neon
    counted = _counted_by_avx2 if USES_AVX2 else _counted_by_neon
    for lane in range(0, WORD, lanes):
        vector, entry = permuted(builder, table, source, mask, lane, lanes)
        put(vector, I64(lane), moved)
        count = counted(builder, table, entry, lanes)
        moved = computed_here(builder, builder.add(moved, builder.mul(count, I64(step))))


def _permuted_by_avx2(
    builder: Any, table: Any, source: Any, mask: Any, lane: int, lanes: int
) -> tuple[Any, Any]:
    """The items from `lane` on as a vector in the table's order, and their entry's offset."""
    if source.type == I64:
        items = _counting(builder, source, range(lane, lane + lanes))
    else:  # LLVM cannot fold this load into the permutation. On Zen, that would slow it by half.
        start = builder.gep(source, [I64(lane)])
        items = call(builder, "x86.avx.ldu.dq.256", I8X32, I8.as_pointer(), start)
    # The vector's bits, times 32: the place in the table, with the same number set.
    # A rotation is one instruction, where a shift needs a copy first.
    shifted = call(builder, "fshr.i64", I64, I64, mask, mask, I64((lane - _BYTES_SHIFT) % WORD))
    offset = builder.and_(computed_here(builder, shifted), I64(VECTOR_BYTES * ((1 << lanes) - 1)))
    order = load(builder, builder.gep(table, [I64(0), offset]), 0, I32X8)
    return call(builder, "x86.avx2.permd", I32X8, I32X8, items, order), offset


def _counted_by_avx2(builder: Any, table: Any, offset: Any, lanes: int) -> Any:
    return builder.ctpop(offset)


def _permuted_by_neon(
    builder: Any, table: Any, source: Any, mask: Any, lane: int, lanes: int
) -> tuple[Any, Any]:
    """The items from `lane` on as a vector in the table's order, and their entry's number."""
    if source.type == I64:  # One constant serves all vectors, since each takes long to load.
        first = computed_here(builder, builder.add(source, I64(lane)))
        items = builder.bitcast(_counting(builder, first, range(lanes)), I8X32)
    else:
        items = load(builder, source, lane, I8X32)
    bits = computed_here(builder, builder.and_(builder.lshr(mask, I64(lane)), I64(2**lanes - 1)))
    entry = builder.gep(table, [I64(0), builder.mul(bits, I64(VECTOR_BYTES))])
    halves = [shuffle(builder, items, range(k, k + 16)) for k in (0, 16)]
    look_up = partial(call, builder, "aarch64.neon.tbl2.v16i8", I8X16, I8X16, *halves)
    low, high = (look_up(load(builder, entry, k, I8X16)) for k in (0, 16))
    return builder.bitcast(shuffle(builder, low, range(32), high), I32X8), bits


def _counted_by_neon(builder: Any, table: Any, bits: Any, lanes: int) -> Any:
    """ARM cannot count the bits of a scalar register, so it looks the count up."""
    counts = builder.gep(table, [I64(0), I64(VECTOR_BYTES << lanes)])
    return builder.zext(builder.load(builder.gep(counts, [bits])), I64)


def _counting(builder: Any, first: Any, steps: range) -> Any:
    return builder.add(splat(builder, first, len(steps)), ir.VectorType(I64, len(steps))([*steps]))


def _compressor(order: Order, items_per_bit: int) -> Any:
    @intrinsic
    def compressor(_: Any, target: Any, source: Any, mask: Any, negate: Any) -> Typed:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
            item = target.dtype
            to, items, bits, negates = args
            flip = splat(builder, flip_bits(builder, item, negates), VECTOR_BITS // item.bitwidth)

            def put(vector: Any, seen: Any, moved: Any) -> None:
                vector = builder.xor(vector, builder.bitcast(flip, I32X8))
                store(builder, vector, to, moved)

            _permute_word(builder, order, item, items, bits, items_per_bit, put)

        return types.none(target, source, types.uint64, types.boolean), codegen

    return compressor


compress = compress_counting = _compressor(_set_first, items_per_bit=1)
compress_rows = _compressor(_rows, items_per_bit=2)


@intrinsic
def partition(_: Any, kept: Any, removed_end: Any, source: Any, mask: Any) -> Typed:
    # One permutation serves both sides: kept items fill a vector from the left, removed ones
    # from the right, and each store's other lanes are overwritten by the next.
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first, end, items, bits = args
        lanes = VECTOR_BITS // source.dtype.bitwidth
        first = computed_here(builder, first)
        last_vector = computed_here(builder, builder.gep(end, [I64(-lanes)]))

        def put(vector: Any, seen: Any, moved: Any) -> None:
            store(builder, vector, builder.gep(first, [seen]), moved)
            store(builder, vector, last_vector, moved)

        _permute_word(builder, _set_last_reversed, source.dtype, items, bits, step=-1, put=put)

    return types.none(kept, removed_end, source, types.uint64), codegen
