"""`diagram` and `pairs` inside users' `numba.njit` functions.

An exception in a `prange` loop is lost, and the thread's remaining iterations with it. So where the
GIL is not held, bad values give a row that no signal can have, as they do in NumPy's `min`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import boolean, float64, int64, types
from numba.core.errors import TypingError
from numba.extending import overload
from numpy.typing import NDArray

from .._core.bundles import output_arrays
from .._core.reducer import (
    END_ROW,
    EXTRA_ROWS,
    MINIMA,
    NOTHING,
    ROW_NUMBERS,
    batch_scratch_size,
    reduce_batch,
)
from .._jit.decorators import give_unique_name, inlined
from .._jit.pointers import read_only
from .single import diagram, pairs

_SUPPORTED = {
    "periodic": (types.Boolean, "True or False"),
    "superlevel": (types.Boolean, "True or False"),
    "min_persistence": ((types.Float, types.Integer), "a real number"),
    "essential": (types.Boolean, "True or False"),
}

_holds_the_gil = types.ExternalFunction("PyGILState_Check", types.intc())
_NO_NAN = -1  # This stands in place of the index of a NaN, if the threshold is at fault.


def _check_types(x: Any, **options: Any) -> None:
    if not (isinstance(x, types.Array) and x.ndim == 1 and x.dtype in (types.float32, float64)):
        raise TypingError(f"in compiled code, x must be a 1-D array of float32 or float64; got {x}")
    for name, given in options.items():
        # Numba passes an omitted argument as its default value, or as `Omitted`.
        if isinstance(given, types.Omitted) or not isinstance(given, types.Type):
            continue
        if name not in _SUPPORTED:
            raise TypingError(
                f"{name} is not available in compiled code, whose options are "
                + ", ".join(_SUPPORTED)
            )
        kinds, wanted = _SUPPORTED[name]
        if not isinstance(given, kinds):
            raise TypingError(f"{name} must be {wanted}; got {given}")


def _compiled_form(indices: bool) -> Callable[..., Any]:
    """What `overload` takes: it gets the types, and returns code with the same signature.

    That signature may have no `*`.
    """
    column = int(indices)

    def for_types(
        x: Any,
        periodic: Any = False,
        superlevel: Any = False,
        min_persistence: Any = 0.0,
        essential: Any = True,
        dimension: Any = None,
        sort: Any = None,
        top: Any = None,
        nan_policy: Any = None,
        workers: Any = None,
    ) -> Callable[..., Any]:
        _check_types(x, periodic=periodic, superlevel=superlevel, essential=essential)
        _check_types(x, min_persistence=min_persistence, dimension=dimension, sort=sort, top=top)
        _check_types(x, nan_policy=nan_policy, workers=workers)

        def code(
            x: Any,
            periodic: Any = False,
            superlevel: Any = False,
            min_persistence: Any = 0.0,
            essential: Any = True,
            dimension: Any = None,
            sort: Any = None,
            top: Any = None,
            nan_policy: Any = None,
            workers: Any = None,
        ) -> Any:
            rows = len(x) // 2 + EXTRA_ROWS
            bars = np.empty((0 if indices else rows, 2), x.dtype)
            pairs = np.empty((rows if indices else 0, 2), np.int64)
            stretch, row_numbers = np.empty((1, 2), np.int64), np.empty((1, ROW_NUMBERS), np.int64)
            stretch[0, 0], stretch[0, 1] = 0, len(x)
            # With the types of a call from Python for a circle, the same compiled kernel serves.
            is_complete = min_persistence >= 0 and reduce_batch(
                read_only(np.ascontiguousarray(x)),
                missing=None,
                split=boolean(False),
                periodic=boolean(periodic),
                essential=int64(MINIMA if essential else NOTHING),
                stretches=stretch,
                thresholds=np.empty(0),
                memory=np.empty(batch_scratch_size(len(x), boolean(indices)), np.int64),
                arrays=output_arrays(bars, pairs, float64(min_persistence), boolean(superlevel)),
                row_numbers=row_numbers,
            )
            wanted = (bars, pairs)[column]  # A conditional would need both to have one type.
            if is_complete:
                return wanted[: row_numbers[0, END_ROW]].copy()

            if _holds_the_gil():
                if not min_persistence >= 0:
                    raise ValueError("min_persistence must be 0 or more")
                raise ValueError("x has a missing sample (NaN)")
            if indices:
                pairs[0, 0] = pairs[0, 1] = _first_nan(x)
            else:
                bars[0, 0] = bars[0, 1] = np.nan
            return wanted[:1].copy()

        give_unique_name(code, "pairs" if indices else "diagram")
        return code

    return for_types


@inlined
def _first_nan(x: NDArray) -> int:
    for index in range(len(x)):
        if x[index] != x[index]:
            return index
    return _NO_NAN


overload(diagram, jit_options={"fastmath": False})(_compiled_form(indices=False))
overload(pairs, jit_options={"fastmath": False})(_compiled_form(indices=True))
