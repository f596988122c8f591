"""The functions of `pack_portable`, with one table-driven permutation per 256-bit vector.

Each stores whole vectors, so it may write up to OVERRUN items beyond what the mask selects.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..pointers import I64, Typed
from .bits import WORD
from .keys import flip_bits
from .vectors import I32X8, avx2, computed_here, load, load_apart, splat, store

Order = Callable[[list[int], list[int]], list[int]]  # set lanes, clear lanes -> lanes in order


def _set_first(chosen: list[int], others: list[int]) -> list[int]:
    return chosen + others


def _set_last_reversed(chosen: list[int], others: list[int]) -> list[int]:
    return others + chosen[::-1]


def _rows(chosen: list[int], others: list[int]) -> list[int]:
    rows = [lane for death in chosen for lane in (death ^ 1, death)]
    return (rows + others)[: len(chosen) + len(others)]


def _table(module: Any, order: Order, lanes: int) -> Any:
    """Constant bytes: a 32-byte permutation for each mask of `lanes` bits."""
    name = f"persistence_line{order.__name__}_{lanes}"
    if name not in module.globals:
        words, entries = 8 // lanes, bytearray()
        for mask in range(1 << lanes):
            chosen, others = ([k for k in range(lanes) if mask >> k & 1 == bit] for bit in (1, 0))
            for lane in order(chosen, others):
                for word in range(words):
                    entries += (lane * words + word).to_bytes(4, "little")
        cgutils.global_constant(module, name, cgutils.make_bytearray(entries)).align = 64
    return module.globals[name]


def _permute_word(
    builder: Any,
    order: Order,
    item: Any,
    source: Any,
    mask: Any,
    step: int,
    put: Callable[..., None],
) -> None:
    """Call `put(vector, items before it, step * set bits before it)` on each reordered vector.

    An integer `source` stands for the 64 integers from it on.
    """
    lanes, moved = 256 // item.bitwidth, I64(0)
    table = _table(builder.module, order, lanes)
    mask = computed_here(builder, mask)  # or the columns would share their offsets, on the stack
    rotate = builder.module.declare_intrinsic("llvm.fshr", [I64], ir.FunctionType(I64, [I64] * 3))
    for lane in range(0, WORD, lanes):
        if source.type == I64:
            steps = ir.VectorType(I64, lanes)(list(range(lane, lane + lanes)))
            items = builder.add(splat(builder, source, lanes), steps)
        else:
            items = load_apart(builder, builder.gep(source, [I64(lane)]))
        # The vector's bits, times 32: the place in the table, with the same number set.
        # A rotation is one instruction, where a shift needs a copy first.
        shifted = computed_here(builder, builder.call(rotate, [mask, mask, I64((lane - 5) % WORD)]))
        offset = builder.and_(shifted, I64(32 * ((1 << lanes) - 1)))
        permutation = load(builder, builder.gep(table, [I64(0), offset]), 0, I32X8)
        put(avx2(builder, "permd", I32X8, I32X8, items, permutation), I64(lane), moved)
        moved = computed_here(
            builder, builder.add(moved, builder.mul(builder.ctpop(offset), I64(step)))
        )


def _compressor(order: Order, items_per_bit: int) -> Any:
    @intrinsic
    def compressor(_: Any, target: Any, source: Any, mask: Any, negate: Any) -> Typed:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
            item = target.dtype
            flip = splat(builder, flip_bits(builder, item, args[3]), 256 // item.bitwidth)

            def put(vector: Any, seen: Any, moved: Any) -> None:
                vector = builder.xor(vector, builder.bitcast(flip, I32X8))
                store(builder, vector, args[0], moved)

            _permute_word(builder, order, item, args[1], args[2], items_per_bit, put)

        return types.none(target, source, types.uint64, types.boolean), codegen

    return compressor


compress = compress_counting = _compressor(_set_first, 1)
compress_rows = _compressor(_rows, 2)


@intrinsic
def partition(_: Any, kept: Any, removed_end: Any, source: Any, mask: Any) -> Typed:
    # One permutation serves both sides: kept items fill a vector from the left, removed ones
    # from the right, and each store's other lanes are overwritten by the next.
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = computed_here(builder, args[0])
        last_vector = computed_here(
            builder, builder.gep(args[1], [I64(-256 // source.dtype.bitwidth)])
        )

        def put(vector: Any, seen: Any, moved: Any) -> None:
            store(builder, vector, builder.gep(first, [seen]), moved)
            store(builder, vector, last_vector, moved)

        _permute_word(builder, _set_last_reversed, source.dtype, args[2], args[3], -1, put)

    return types.none(kept, removed_end, source, types.uint64), codegen
