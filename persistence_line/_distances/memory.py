"""The scratch memory of a thread, described once for Python and for the kernels.

A layout is a named tuple whose fields are `Floats`, `Integers` or other layouts. Python allocates a
row for each of those arrays, and a kernel gets the layout with a pointer to each row.
"""

from functools import cache
from typing import Annotated, Any, get_type_hints

from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .._engine import buffers
from .._input.signal import FLOAT64
from .._jit.decorators import inlined
from .._jit.pointers import CACHE_LINE, I64, Pointer, Typed, address, cache_aligned

Floats = Annotated[Pointer, types.float64]
Integers = Annotated[Pointer, types.int64]

_ITEMS_PER_LINE = CACHE_LINE // FLOAT64.itemsize


def memory_for(layout: type, items: int) -> NDArray:
    """Memory in which each array of the layout has room for that many items."""
    lines = items // _ITEMS_PER_LINE + 2  # One is for the rest of the division, and one to align.
    return buffers.allocate((_count_arrays(layout), lines * _ITEMS_PER_LINE), FLOAT64)


@cache
def _count_arrays(layout: Any) -> int:
    if layout in (Floats, Integers):
        return 1
    return sum(map(_count_arrays, _fields(layout)))


def _fields(layout: type) -> list[Any]:
    return list(get_type_hints(layout, include_extras=True).values())


@inlined
def laid_out(layout: Any, memory: NDArray) -> Any:
    """Each array starts on a cache line, which makes the vector loops a fifth faster."""
    return _pointers(layout, cache_aligned(address(memory)), memory.shape[1] - _ITEMS_PER_LINE)


@intrinsic
def _pointers(_: Any, layout: Any, first: Any, stride: Any) -> Typed:
    """The layout with a pointer for each array: `first`, then `first + stride`, and so on."""

    def type_of(field: Any) -> Any:
        if field in (Floats, Integers):
            return types.CPointer(*field.__metadata__)
        return types.BaseTuple.from_types(list(map(type_of, _fields(field))), field)

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _, start, step = args
        rows = iter(range(_count_arrays(layout.instance_class)))

        def value_of(kind: Any) -> Any:
            if isinstance(kind, types.CPointer):
                row = builder.gep(start, [builder.mul(step, I64(next(rows)))])
                return builder.bitcast(row, context.get_value_type(kind))
            return context.make_tuple(builder, kind, list(map(value_of, kind)))

        return value_of(signature.return_type)

    return type_of(layout.instance_class)(layout, first, types.int64), codegen
