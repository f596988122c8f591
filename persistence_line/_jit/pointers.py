"""Raw pointers, which keep no array alive. A bundle is a tuple that starts with two of them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .decorators import inlined

Pointer = Any
Typed = tuple[Any, Any]  # what an intrinsic returns: its signature and its code generator

CACHE_LINE = 64  # bytes
_ITEMS_PER_COPY = 8
# These arguments of LLVM's prefetch ask to read data into the second level of the cache.
_FOR_READING, _LOCALITY, _IS_DATA = 0, 2, 1

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def code(emit: Any) -> Any:
    """The code generator for one expression. `emit` gets the builder and each argument."""
    return lambda context, builder, signature, args: emit(builder, *args)


def _nothing(context: Any, *_: Any) -> Any:
    return context.get_dummy_value()


@intrinsic
def address(_: Any, array: Any) -> Typed:
    """The first item of a C-contiguous array; null if the array is empty, and None for None."""
    if array == types.none:
        return types.none(array), _nothing

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = context.make_array(array)(context, builder, args[0])
        return builder.select(
            cgutils.is_null(builder, fields.nitems), fields.data.type(None), fields.data
        )

    item = types.uint8 if array.dtype == types.boolean else array.dtype  # as it lies in memory
    return types.CPointer(item)(array), codegen


@intrinsic
def read_only(_: Any, array: Any) -> Typed:
    """The same array with the read-only type, for which the kernels are compiled."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return array.copy(readonly=True)(array), codegen


@intrinsic
def pointer_like(_: Any, model: Any, pointer: Any) -> Typed:
    """`pointer` with the type of `model`."""
    return model(model, pointer), code(lambda builder, a, b: builder.bitcast(b, a.type))


@intrinsic
def null_like(_: Any, model: Any) -> Typed:
    return model(model), code(lambda builder, pointer: pointer.type(None))


@intrinsic
def not_null(_: Any, pointer: Any) -> Typed:
    return types.boolean(pointer), code(cgutils.is_not_null)


@intrinsic
def at(_: Any, pointer: Any, offset: Any) -> Typed:
    """`pointer + offset`."""
    return pointer(pointer, types.int64), code(lambda builder, start, k: builder.gep(start, [k]))


@inlined
def row_of(array: NDArray, row: int) -> Pointer:
    """The first item of a row of a C-contiguous 2-D array."""
    return at(address(array), row * array.shape[1])


@intrinsic
def cache_aligned(_: Any, pointer: Any) -> Typed:
    """The first address from `pointer` on at which a cache line starts. Null stays null."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        padding = builder.and_(builder.neg(builder.ptrtoint(args[0], I64)), I64(CACHE_LINE - 1))
        start = builder.gep(builder.bitcast(args[0], I8.as_pointer()), [padding])
        return builder.bitcast(start, args[0].type)

    return pointer(pointer), codegen


@intrinsic
def skip(_: Any, columns: Any, offset: Any) -> Typed:
    """A pointer, or each pointer of a bundle, moved on by `offset`. Null or None stays so."""
    if columns == types.none:
        return types.none(columns, types.int64), _nothing

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def moved(pointer: Any) -> Any:
            target = builder.gep(pointer, [args[1]])
            return builder.select(cgutils.is_null(builder, pointer), pointer, target)

        if isinstance(columns, types.CPointer):
            return moved(args[0])
        bundle = args[0]
        for field in (0, 1):
            bundle = builder.insert_value(
                bundle, moved(builder.extract_value(bundle, field)), field
            )
        return bundle

    return columns(columns, types.int64), codegen


def _copy_forwards(builder: Any, items: list[Any], target: Any, source: Any, count: Any) -> None:
    """`items` are the types of the target and of the source, which may be a narrower float."""
    # Not memmove: glibc's is ten times slower on Zen at some distances between the two buffers.
    whole = builder.and_(count, I64(-_ITEMS_PER_COPY))
    for first, stop, lanes in ((I64(0), whole, _ITEMS_PER_COPY), (whole, count, 1)):
        new, old = (ir.VectorType(item, lanes) for item in items)
        with cgutils.for_range_slice(builder, first, stop, I64(lanes)) as (i, _):
            start = builder.bitcast(builder.gep(source, [i]), old.as_pointer())
            to = builder.bitcast(builder.gep(target, [i]), new.as_pointer())
            vector = builder.load(start, align=1)
            builder.store(vector if new == old else builder.fpext(vector, new), to, align=1)


@intrinsic
def move(_: Any, target: Any, source: Any, count: Any) -> Typed:
    """Copy `count` items of each column of a bundle, to another buffer or further left."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for field in (0, 1):
            to, start = (builder.extract_value(bundle, field) for bundle in args[:2])
            with builder.if_then(cgutils.is_not_null(builder, to)):
                items = [context.get_data_type(side[field].dtype) for side in (target, source)]
                _copy_forwards(builder, items, to, start, args[2])

    return types.none(target, source, types.int64), codegen


def _prefetcher(items: int) -> Any:
    @intrinsic
    def prefetcher(_: Any, pointer: Any) -> Typed:
        def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            start = builder.bitcast(args[0], I8.as_pointer())
            function_type = ir.FunctionType(ir.VoidType(), [start.type, I32, I32, I32])
            hint = builder.module.declare_intrinsic("llvm.prefetch", [start.type], function_type)
            for offset in range(0, items * pointer.dtype.bitwidth // 8, CACHE_LINE):
                line = builder.gep(start, [I64(offset)])
                builder.call(hint, [line, I32(_FOR_READING), I32(_LOCALITY), I32(_IS_DATA)])

        return types.none(pointer), codegen

    return prefetcher


# These ask for that many items at a pointer. They are hints: they read nothing and cannot fault.
prefetch_item = _prefetcher(items=1)
prefetch_half_word = _prefetcher(items=32)
prefetch_word = _prefetcher(items=64)
