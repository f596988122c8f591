"""Diagrams in any containers become one array of bars, and their faults become errors."""

from itertools import accumulate
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._input.columns import NULL_ROW, depth_of_lists, lists_of, type_of
from .._input.containers import as_ends
from .._input.protocols import traits_of, without_wrappers
from .._input.signal import FLOAT32, FLOAT64, INT64, Signal, with_nans
from .._input.units import common_unit, unit_of


class JoinedDiagrams(NamedTuple):
    """Diagram k has the float64 rows `ends[offsets[k]:offsets[k + 1]]`, and `longest` at most.

    `arguments` has the name of each argument that they came from, with {} for the number of a
    diagram in it, and its count of diagrams.
    """

    ends: NDArray
    offsets: NDArray
    longest: int
    arguments: dict[str, int]

    def name_of(self, number: int) -> str:
        for name, count in self.arguments.items():
            if number < count:
                return name.format(number)
            number -= count
        raise IndexError(number)

    def explain_fault(self) -> NoReturn:
        """Raise the error for a NaN, or else for bars in both directions."""
        births, deaths = self.ends.T
        owners = np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))
        has_nan = np.isnan(self.ends).any(axis=1)
        if has_nan.any():
            owner = owners[has_nan.argmax()]
            row = has_nan.argmax() - self.offsets[owner]
            raise ValueError(f"{self.name_of(owner)} has a NaN in row {row}")
        run_up, run_down = owners[births < deaths], owners[births > deaths]
        mixed = np.intersect1d(run_up, run_down)
        if len(mixed):
            raise ValueError(
                f"{self.name_of(mixed[0])} has both bars that run up and bars that run down. If "
                "these are the indices from pairs(), pass the values from diagram() instead"
            )
        raise ValueError(
            f"{self.name_of(run_up[0])} has bars that run up, and {self.name_of(run_down[0])} has "
            "bars that run down; compare sublevel diagrams only with each other, and likewise "
            "superlevel"
        )


def read_diagrams(arguments: dict[str, Any]) -> JoinedDiagrams:
    """Read each collection of diagrams. Its name has {} for the number of a diagram."""
    arrays: list[NDArray] = []
    sizes: list[int] = []
    counts = {}
    unit = None
    for name, diagrams in arguments.items():
        before = len(sizes)
        column = None if type(diagrams) is list else _read_column(diagrams, name)
        if column is not None:
            arrays.append(column.ends)
            sizes += column.sizes
        else:
            for number, diagram in enumerate(diagrams):
                is_floats = type(diagram) is np.ndarray and diagram.dtype in (FLOAT64, FLOAT32)
                if not (is_floats and diagram.shape[1:] == (2,)):
                    where = name.format(number)
                    unit = common_unit("the earlier diagrams", unit, where, unit_of(diagram))
                    diagram = _as_floats(diagram, where)
                arrays.append(diagram)
                sizes.append(len(diagram))
        counts[name] = len(sizes) - before
    offsets = np.fromiter(accumulate(sizes, initial=0), INT64, len(sizes) + 1)
    ends = np.empty((offsets[-1], 2))  # Left to itself, NumPy could choose the order of Fortran.
    if arrays:
        np.concatenate(arrays, out=ends)
    return JoinedDiagrams(ends, offsets, max(sizes, default=0), counts)


class _Column(NamedTuple):
    ends: NDArray
    sizes: list[int]


def _read_column(column: Any, name: str) -> _Column | None:
    """The bars of a column of lists of pairs of numbers, without a loop.

    It is None for anything else, and for a faulty column. Its rows are then read one by one, which
    names the diagram that has the fault.
    """
    if traits_of(column).is_narwhals:
        column = without_wrappers(column)
    if not traits_of(column).is_column:
        return None
    if depth_of_lists(type_of(column), name.removesuffix("[{}]"), deepest=2) < 2:
        return None
    diagrams = lists_of(column)
    if (is_null := diagrams.lengths == NULL_ROW).any():
        raise ValueError(f"{name.format(is_null.argmax())} is missing, since it is a null row")
    bars = lists_of(diagrams.items)
    if (bars.lengths != 2).any():
        return None
    values, mask = bars.values()
    if values.dtype.kind not in "iuf" or mask is not None or Signal(values).is_inexact():
        return None
    return _Column(values.reshape(-1, 2), diagrams.lengths.tolist())


def _as_floats(diagram: Any, name: str) -> NDArray:
    if isinstance(diagram, tuple) and hasattr(diagram, "ordinary"):
        raise ValueError(
            f"{name} is an extended diagram. Compare its parts one by one, such as {name}.ordinary"
        )
    ends = as_ends(diagram, name)
    ends.require_floats(hint=False)
    return with_nans(ends, FLOAT64).reshape(-1, 2)
