"""The diagram of a signal that is edited, cut and glued, kept in a B-tree of residues.

A residue is itself a signal. So a leaf reduces its samples, and any other node reduces the
residues of its children, laid end to end. Each keeps the bars that this finished. The diagram is
the bars of all nodes, and those that come from closing the residue of the root. An edit reduces
only a leaf and the nodes above it.

Nodes never change, so trees can share them. All leaves have height 0, and no node but the root is
underfull.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import ceil
from operator import is_
from typing import Any, NamedTuple, SupportsIndex, overload

import numpy as np
from numba import uint64
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._engine import buffers
from .._engine.reducer import Rows, empty_residue, reduce, reduce_and_close
from .._input.chunks import describe
from .._input.containers import as_signal
from .._input.options import Bool, Float, Int, Options, as_flag, as_integer
from .._input.signal import FLOAT64, INT64, Signal
from .._input.units import common_unit, unit_of
from .._jit.decorators import entry, inlined

_Floats = NDArray[np.float64]

# A call of the reducer costs as much as reducing thousands of samples, so the nodes are large.
_MOST_SAMPLES = 2048
_MOST_CHILDREN = 32
_UNDERFULL = 4  # A node is underfull if it would still not be full at this many times its size.

_VACANT = -1  # This stands in place of a row in the hash table.
_HASH_FACTOR = 0x9E3779B97F4A7C15  # This is 2**64 over the golden ratio.

_NO_SAMPLES = np.empty(0)
_NO_BARS = np.empty((0, 2))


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

    See Also
    --------
    Stream : A signal that only grows, and whose samples need not be kept.
    Guide : docs/diagrams.md#long-signals-and-streams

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
        self._options = Options(x, min_persistence=min_persistence)
        self._unit = unit_of(x)
        self._root = _splice(_EMPTY, 0, self._keys(x, "x"), _EMPTY, 0, self._options)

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
        old = self._root
        options = self._options
        start, stop = as_integer("start", start), as_integer("stop", stop)
        if not 0 <= start <= stop <= old.length:
            raise IndexError(
                f"start and stop must satisfy 0 <= start <= stop <= {old.length}; "
                f"got {start} and {stop}"
            )
        unit = self._unit_with(values, "values")
        new = _splice(old, start, self._keys(values, "values"), old, stop, options)
        old_bars, new_bars = _unshared_bars(old, new)
        if not _same_residue(old, new):
            old_bars.append(_closing_bars(old, options))
            new_bars.append(_closing_bars(new, options))
        removed, added = _differences(old_bars, new_bars)
        changes = self._signed(removed), self._signed(added)
        # The state changes last and in one statement, so that Ctrl-C cannot leave half of it.
        self._root, self._unit = new, unit
        return changes

    def followed_by(self, other: EditableSignal | ArrayLike) -> EditableSignal:
        """Return a new signal of these samples and then those of `other`, with these options.

        Unless `other` is an `EditableSignal` with the same options, all its samples are read.
        """
        unit = self._unit_with(other, "other")
        if isinstance(other, EditableSignal) and other._keywords() == self._keywords():
            values = _NO_SAMPLES
            right = other._root
        else:
            values = self._keys(other, "other")
            right = _EMPTY
        return self._with(_splice(self._root, len(self), values, right, 0, self._options), unit)

    def diagram(self) -> _Floats:
        """Return the bars of `diagram`, in time linear in their number and that of the nodes.

        Returns
        -------
        ndarray of float64, shape (k, 2)
            The essential bar is last. The order of the others depends on the edits.
        """
        root = self._root
        finished = [node.bars for node in _all_nodes(root)]
        return self._signed(np.concatenate([*finished, _closing_bars(root, self._options)]))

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
            return self._signed(_sample_at(root, i % root.length))
        start, stop, step = index.indices(root.length)
        if step != 1:
            raise ValueError(f"a slice of an EditableSignal must have the step 1; got {step}")
        if stop < root.length:
            root = _splice(root, stop, _NO_SAMPLES, _EMPTY, 0, self._options)
        if start > 0:
            root = _splice(_EMPTY, 0, _NO_SAMPLES, root, start, self._options)
        return self._with(root, self._unit)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray:
        if copy is False:
            raise ValueError("an EditableSignal cannot become an array without a copy")
        samples = np.concatenate([node.samples for node in _all_nodes(self._root)])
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
        table[place] = _VACANT
    mask = uint64(len(table) - 1)
    for row in range(len(bars)):
        birth, death = bars[row, 0], bars[row, 1]
        code = _hashed(_hashed(uint64(0), birth), death)
        probe = (code >> uint64(32)) & mask
        first = table[probe]
        while first != _VACANT and not (bars[first, 0] == birth and bars[first, 1] == death):
            probe = (probe + uint64(1)) & mask
            first = table[probe]
        if first == _VACANT:
            first = table[probe] = row
        gains[row] = 0
        gains[first] += 1 if row >= first_new else -1

    removed = count = 0
    for sign in (-1, 1):  # The losses are written first, and then the gains.
        removed = count
        for row in range(len(bars)):
            for _ in range(sign * gains[row]):
                changes[count, 0], changes[count, 1] = bars[row, 0], bars[row, 1]
                count += 1
    return removed, count


@inlined
def _hashed(state: np.uint64, value: float) -> np.uint64:
    """A hash of `state` and `value`, whose high half is the good one."""
    state ^= np.float64(value + 0.0).view(np.uint64)  # The sum turns -0.0 into its equal, 0.0.
    state ^= state >> uint64(32)  # Round numbers differ only in their high bits.
    return state * uint64(_HASH_FACTOR)


class Node(NamedTuple):
    """A stretch of the signal.

    A leaf has `samples`. Any other node has `children`, and the index at which each one `starts`.
    """

    height: int
    length: int
    residue: NDArray
    bars: NDArray
    samples: NDArray = _NO_SAMPLES
    children: tuple[Node, ...] = ()
    starts: Sequence[int] = ()

    @property
    def is_underfull(self) -> bool:
        if self.height:
            return _UNDERFULL * len(self.children) < _MOST_CHILDREN
        return _UNDERFULL * self.length < _MOST_SAMPLES


_EMPTY = Node(height=0, length=0, residue=_NO_SAMPLES, bars=_NO_BARS)


def _splice(left: Node, i: int, values: NDArray, right: Node, j: int, options: Options) -> Node:
    """The tree of `left[:i]`, `values` and `right[j:]`. This is every edit, cut and glue."""
    while left.height < right.height:
        left = _parent((left,), left.residue, _NO_BARS)
    while right.height < left.height:
        right = _parent((right,), right.residue, _NO_BARS)
    nodes = _spliced(left, i, values, right, j, options)
    while len(nodes) > 1:
        nodes = _parents(nodes, options)
    root = nodes[0]
    while len(root.children) == 1:
        root = root.children[0]
    return root


def _parent(children: tuple[Node, ...], residue: NDArray, bars: NDArray) -> Node:
    *starts, length = accumulate([child.length for child in children], initial=0)
    return Node(children[0].height + 1, length, residue, bars, children=children, starts=starts)


def _parents(nodes: tuple[Node, ...], options: Options) -> tuple[Node, ...]:
    parents = []
    for part in _even_parts(len(nodes), _MOST_CHILDREN):
        residues = np.concatenate([child.residue for child in nodes[part]])
        parents.append(_parent(nodes[part], *_reduced(residues, options)))
    return tuple(parents)


def _even_parts(size: int, most: int) -> list[slice]:
    """As few parts as can be, but at least one. If there are several, each is half full or more."""
    count = max(1, ceil(size / most))
    return [slice(size * k // count, size * (k + 1) // count) for k in range(count)]


def _reduced(samples: NDArray, options: Options) -> tuple[NDArray, NDArray]:
    """The residue of samples whose ends are open, and the bars that are finished."""
    rows = Rows(FLOAT64, options, len(samples))
    start = empty_residue(FLOAT64, indices=False, is_open=True, room=len(samples))
    residue = reduce(Signal(samples), rows, start)
    return residue.keys.copy(), rows.take()[0]


def _spliced(
    left: Node, i: int, values: NDArray, right: Node, j: int, options: Options
) -> tuple[Node, ...]:
    """`_splice` for two nodes of one height. It gives one or more nodes of that height.

    A node that it gives, or one below that, can be underfull only if it has no siblings.
    """
    # Gluing stops here. Without this, each level of a cut could go down to the leaves again.
    keeps_both_whole = i == left.length and j == 0 and not len(values)
    if keeps_both_whole and not (left.is_underfull or right.is_underfull):
        return left, right
    if not left.height:
        return _leaves(np.concatenate([left.samples[:i], values, right.samples[j:]]), options)

    # Splice the child that holds the sample i with the child that holds the sample j - 1.
    first = bisect_right(left.starts, i) - 1
    last = max(bisect_left(right.starts, j) - 1, 0)
    i, j = i - left.starts[first], j - right.starts[last]
    middle = _spliced(left.children[first], i, values, right.children[last], j, options)
    before, after = left.children[:first], right.children[last + 1 :]

    # An underfull node is glued to a sibling.
    if middle[0].is_underfull and before:
        middle = _glued(before[-1], middle[0], options)
        before = before[:-1]
    elif middle[0].is_underfull and after:
        middle = _glued(middle[0], after[0], options)
        after = after[1:]
    elif right is left and first == last and len(middle) == 1:
        # Most small edits leave the residue of their leaf as it was. Then no bar changes above it.
        old, new = left.children[first], middle[0]
        if _same_residue(old, new):
            children = before + middle + after
            if new.length == old.length:
                return (left._replace(children=children),)
            return (_parent(children, left.residue, left.bars),)
    return _parents(before + middle + after, options)


def _leaves(samples: NDArray, options: Options) -> tuple[Node, ...]:
    # Each leaf has a copy, since a view would keep the samples of all the others alive.
    leaves = []
    for part in _even_parts(len(samples), _MOST_SAMPLES):
        own = samples[part].copy()
        residue, bars = _reduced(own, options)
        leaves.append(Node(height=0, length=len(own), residue=residue, bars=bars, samples=own))
    return tuple(leaves)


def _glued(left: Node, right: Node, options: Options) -> tuple[Node, ...]:
    return _spliced(left, left.length, _NO_SAMPLES, right, 0, options)


def _closing_bars(root: Node, options: Options) -> NDArray:
    """The bars that are in no node: the diagram of the last residue."""
    rows = Rows(FLOAT64, options, len(root.residue))
    reduce_and_close(Signal(root.residue), rows)
    return rows.take()[0]


def _same_residue(a: Node, b: Node) -> bool:
    return a.residue is b.residue or a.residue.tobytes() == b.residue.tobytes()


def _all_nodes(node: Node) -> Iterator[Node]:
    """The node and all below it, with the leaves from left to right."""
    yield node
    for child in node.children:
        yield from _all_nodes(child)


def _sample_at(node: Node, index: int) -> float:
    while node.height:
        k = bisect_right(node.starts, index) - 1
        index -= node.starts[k]
        node = node.children[k]
    return node.samples[index]


def _unshared_bars(old: Node, new: Node) -> tuple[list[NDArray], list[NDArray]]:
    """The bars of the nodes of two trees, but for subtrees and arrays that are in both.

    After one splice, the trees differ in one run of nodes at each height.
    """
    old_bars, new_bars = [_NO_BARS], [_NO_BARS]
    olds: list[Node] = []
    news: list[Node] = []
    for height in range(max(old.height, new.height), -1, -1):
        olds = [old] if height == old.height else _children(olds)
        news = [new] if height == new.height else _children(news)
        while olds and news and olds[-1] is news[-1]:
            del olds[-1], news[-1]
        shared = [*map(is_, olds, news), False].index(False)  # This many first nodes are in both.
        del olds[:shared], news[:shared]
        if not (len(olds) == len(news) == 1 and olds[0].bars is news[0].bars):
            old_bars += [node.bars for node in olds]
            new_bars += [node.bars for node in news]
    return old_bars, new_bars


def _children(nodes: list[Node]) -> list[Node]:
    children: list[Node] = []
    for node in nodes:
        children += node.children
    return children
