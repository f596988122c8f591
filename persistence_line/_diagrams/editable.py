"""The diagram of a signal that is edited, cut and glued."""

from __future__ import annotations

from typing import Any, SupportsIndex, overload

import numpy as np
from numba import uint64
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._engine import buffers
from .._input.chunks import describe
from .._input.containers import as_signal
from .._input.options import Bool, Float, Int, Options, as_flag, as_integer
from .._input.signal import FLOAT64, INT64
from .._input.units import common_unit, unit_of
from .._jit.decorators import entry, inlined
from . import residue_tree as tree
from .residue_tree import EMPTY, NO_SAMPLES, Node

_Floats = NDArray[np.float64]


class EditableSignal:
    """A signal that keeps its persistence diagram up to date as it is edited.

    Use it to correct a long record, to search by small moves, or for the diagram of any stretch:
    ``signal[start:stop]`` is a new signal, which shares its memory with this one but no later
    edit. So ``signal[:]`` is a copy that costs nothing. ``signal[i]`` is a sample, and
    ``np.asarray(signal)`` is an array of all samples.

    Parameters
    ----------
    x : array_like, shape (n,)
        Real samples on a line, of which none is missing. They are copied as float64.
    superlevel, min_persistence
        As in `diagram`.

    Raises
    ------
    ValueError, TypeError
        As in `diagram`.

    Notes
    -----
    An edit, a slice or `followed_by` takes time logarithmic in the length, plus the number of
    samples that an edit removes and adds, plus the length of the residues on the way. On noise a
    residue has a few dozen samples, and the signal needs less than twice the memory of its samples.

    The worst case is a zigzag that keeps narrowing (or widening), which is its own residue. There
    one sample can change every bar. An edit then takes linear time, and more than `diagram` does.
    Each level of the tree that holds the residues, four for ten million samples, then needs as
    much memory as the samples.

    A pickle holds the samples, without a unit, and the options. Threads that edit one signal need
    a lock.

    Examples
    --------
    >>> import persistence_line as pl
    >>> signal = pl.EditableSignal([0, 4, 2, 5, 1])
    >>> removed, added = signal.replace(2, 3, [3])
    >>> removed.tolist(), added.tolist()
    ([[2.0, 4.0]], [[3.0, 4.0]])
    >>> signal[2:].diagram().tolist()
    [[3.0, 5.0], [1.0, inf]]
    """

    def __init__(
        self, x: ArrayLike, *, superlevel: Bool = False, min_persistence: Float = 0
    ) -> None:
        # The tree knows only sublevel sets, so for `superlevel` it holds the negated samples.
        self._superlevel = as_flag("superlevel", superlevel)
        self._options, self._unit = Options(x, min_persistence=min_persistence), unit_of(x)
        self._root = tree.splice(EMPTY, 0, self._keys(x, "x"), EMPTY, 0, self._options)

    def replace(self, start: Int, stop: Int, values: ArrayLike) -> tuple[_Floats, _Floats]:
        """Put `values` in the place of the samples from `start` up to `stop`.

        That inserts if ``start == stop``, and deletes if `values` is empty. An edit that fails or
        is interrupted changes nothing.

        Returns
        -------
        removed, added : ndarray of float64, shapes (k, 2) and (m, 2)
            The bars that the diagram lost and gained. No row is in both.

        Raises
        ------
        IndexError
            Unless ``0 <= start <= stop <= len(self)``.
        ValueError, TypeError
            For `values`, as in `diagram`.
        """
        old, options = self._root, self._options
        start, stop = as_integer("start", start), as_integer("stop", stop)
        if not 0 <= start <= stop <= old.length:
            raise IndexError(
                f"start and stop must satisfy 0 <= start <= stop <= {old.length}; "
                f"got {start} and {stop}"
            )
        unit = self._unit_with(values, "values")
        new = tree.splice(old, start, self._keys(values, "values"), old, stop, options)
        old_bars, new_bars = tree.unshared_bars(old, new)
        if not tree.same_residue(old, new):
            old_bars.append(tree.closing_bars(old, options))
            new_bars.append(tree.closing_bars(new, options))
        removed, added = _differences(old_bars, new_bars)
        changes = self._signed(removed), self._signed(added)
        self._root, self._unit = new, unit  # This is the only change of state, and it comes last.
        return changes

    def followed_by(self, other: EditableSignal | ArrayLike) -> EditableSignal:
        """Return a new signal of these samples and then those of `other`, with these options.

        Unless `other` is an `EditableSignal` with the same options, all its samples are read.
        """
        unit = self._unit_with(other, "other")
        if isinstance(other, EditableSignal) and other._keywords() == self._keywords():
            values, right = NO_SAMPLES, other._root
        else:
            values, right = self._keys(other, "other"), EMPTY
        return self._with(tree.splice(self._root, len(self), values, right, 0, self._options), unit)

    def diagram(self) -> _Floats:
        """Return the bars of `diagram`, in time linear in their number and that of the nodes.

        Returns
        -------
        ndarray of float64, shape (k, 2)
            The essential bar is last. The order of the others depends on the edits.
        """
        root = self._root
        finished = [node.bars for node in tree.all_nodes(root)]
        return self._signed(np.concatenate([*finished, tree.closing_bars(root, self._options)]))

    def __len__(self) -> int:
        return self._root.length

    @overload
    def __getitem__(self, index: SupportsIndex) -> float: ...
    @overload
    def __getitem__(self, index: slice) -> EditableSignal: ...
    def __getitem__(self, index: SupportsIndex | slice) -> float | EditableSignal:
        root = self._root
        if not isinstance(index, slice):
            i = as_integer("an index that is no slice", index)
            if not -root.length <= i < root.length:
                raise IndexError(f"index {i} is out of range for {root.length} samples")
            return self._signed(tree.sample_at(root, i % root.length))
        start, stop, step = index.indices(root.length)
        if step != 1:
            raise ValueError(f"a slice of an EditableSignal must have the step 1; got {step}")
        if stop < root.length:
            root = tree.splice(root, stop, NO_SAMPLES, EMPTY, 0, self._options)
        if start > 0:
            root = tree.splice(EMPTY, 0, NO_SAMPLES, root, start, self._options)
        return self._with(root, self._unit)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray:
        if copy is False:
            raise ValueError("an EditableSignal cannot become an array without a copy")
        samples = np.concatenate([node.samples for node in tree.all_nodes(self._root)])
        return np.asarray(self._signed(samples), dtype)

    def __repr__(self) -> str:
        return describe(self, self._keywords(), len(self))

    def __getstate__(self) -> dict[str, Any]:
        return {"x": np.asarray(self), **self._keywords()}

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        EditableSignal.__init__(self, **arguments)

    def _keywords(self) -> dict[str, Any]:
        return {"superlevel": self._superlevel, "min_persistence": self._options.min_persistence}

    def _with(self, root: Node, unit: Any) -> EditableSignal:
        signal = object.__new__(EditableSignal)
        vars(signal).update(vars(self), _root=root, _unit=unit)
        return signal

    def _unit_with(self, x: Any, name: str) -> Any:
        unit = x._unit if isinstance(x, EditableSignal) else unit_of(x)
        return common_unit("the signal", self._unit, name, unit)

    def _keys(self, x: Any, name: str) -> NDArray:
        signal = as_signal(x, name)
        signal.require_floats(hint=False)
        signal.require_complete(hint=False)
        return signal.keys(0, len(signal), FLOAT64, self._superlevel)

    def _signed(self, keys: Any) -> Any:
        return -keys if self._superlevel else keys


def _differences(old: list[NDArray], new: list[NDArray]) -> tuple[NDArray, NDArray]:
    """The bars of which `old` has more than `new`, and those of which `new` has more."""
    bars = np.concatenate(old + new)
    table = buffers.allocate(2 << len(bars).bit_length(), INT64)
    gains = buffers.allocate(len(bars), INT64)
    changes = buffers.allocate(bars.shape, FLOAT64)
    removed, changed = _cancel_equal_bars(bars, sum(map(len, old)), table, gains, changes)
    return buffers.trimmed(changes, removed), buffers.trimmed(changes[removed:], changed - removed)


@entry
def _cancel_equal_bars(
    bars: NDArray, first_new: int, table: NDArray, gains: NDArray, changes: NDArray
) -> tuple[int, int]:
    """Cancel the rows before `first_new` against equal rows after it, and write the others.

    Returns the number of old rows in `changes`, which come first, and the number of all.
    `table` is a hash table with linear probing, which holds the first of each set of equal rows.
    Its length is a power of two. `gains` counts at that row the new ones less the old ones.
    """
    for place in range(len(table)):
        table[place] = -1
    mask = uint64(len(table) - 1)
    for row in range(len(bars)):
        birth, death = bars[row, 0], bars[row, 1]
        probe = _mixed(_mixed(uint64(0), birth), death) >> uint64(32) & mask
        first = table[probe]
        while first >= 0 and not (bars[first, 0] == birth and bars[first, 1] == death):
            probe = (probe + uint64(1)) & mask
            first = table[probe]
        if first < 0:
            first = table[probe] = row
        gains[row] = 0
        gains[first] += 1 if row >= first_new else -1

    removed = count = 0
    for sign in (-1, 1):
        removed = count
        for row in range(len(bars)):
            for _ in range(sign * gains[row]):
                changes[count, 0], changes[count, 1] = bars[row, 0], bars[row, 1]
                count += 1
    return removed, count


@inlined
def _mixed(state: np.uint64, value: float) -> np.uint64:
    """A hash of `state` and `value`, whose high half is the good one."""
    state ^= np.float64(value + 0.0).view(np.uint64)  # The sum turns -0.0 into its equal, 0.0.
    # Round numbers differ only in their high bits. The factor is 2**64 over the golden ratio.
    return (state ^ state >> uint64(32)) * uint64(0x9E3779B97F4A7C15)
