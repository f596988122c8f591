"""A B-tree of residues, in which an edit reduces only a leaf and the nodes above it.

A residue is itself a signal. So a leaf reduces its samples, and any other node reduces the
residues of its children, laid end to end. Each keeps the bars that this finished. The diagram is
the bars of all nodes, and those that come from closing the residue of the root.

Nodes never change, so trees can share them. All leaves have height 0, and no node but the root is
underfull. Everything here is about sublevel sets.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from operator import is_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine.output import Rows
from .._engine.reducer import no_samples, reduce, reduce_and_close
from .._input.options import Options
from .._input.signal import FLOAT64, Signal

# A call of the reducer costs as much as reducing thousands of samples, so the nodes are large.
MOST_SAMPLES, MOST_CHILDREN = 2048, 32

NO_SAMPLES, NO_BARS = np.empty(0), np.empty((0, 2))


class Node(NamedTuple):
    """A stretch of the signal.

    A leaf has `samples`. Any other node has `children`, and the index at which each one `starts`.
    """

    height: int
    length: int
    residue: NDArray
    bars: NDArray
    samples: NDArray = NO_SAMPLES
    children: tuple["Node", ...] = ()
    starts: Sequence[int] = ()

    @property
    def is_underfull(self) -> bool:
        if self.height:
            return 4 * len(self.children) < MOST_CHILDREN
        return 4 * self.length < MOST_SAMPLES


EMPTY = Node(0, 0, NO_SAMPLES, NO_BARS)


def splice(left: Node, i: int, values: NDArray, right: Node, j: int, options: Options) -> Node:
    """The tree of `left[:i]`, `values` and `right[j:]`. This is every edit, cut and glue."""
    while left.height < right.height:
        left = _parent((left,), left.residue, NO_BARS)
    while right.height < left.height:
        right = _parent((right,), right.residue, NO_BARS)
    nodes = _spliced(left, i, values, right, j, options)
    while len(nodes) > 1:
        nodes = _parents(nodes, options)
    root = nodes[0]
    while len(root.children) == 1:
        root = root.children[0]
    return root


def _spliced(
    left: Node, i: int, values: NDArray, right: Node, j: int, options: Options
) -> tuple[Node, ...]:
    """`splice` for two nodes of one height. It gives one or more nodes of that height.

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
        before, middle = before[:-1], _glued(before[-1], middle[0], options)
    elif middle[0].is_underfull and after:
        middle, after = _glued(middle[0], after[0], options), after[1:]
    elif right is left and first == last and len(middle) == 1:
        # Most small edits leave the residue of their leaf as it was. Then no bar changes above it.
        old, new = left.children[first], middle[0]
        if same_residue(old, new):
            children = before + middle + after
            if new.length == old.length:
                return (left._replace(children=children),)
            return (_parent(children, left.residue, left.bars),)
    return _parents(before + middle + after, options)


def _glued(left: Node, right: Node, options: Options) -> tuple[Node, ...]:
    return _spliced(left, left.length, NO_SAMPLES, right, 0, options)


def _leaves(samples: NDArray, options: Options) -> tuple[Node, ...]:
    # Each leaf has a copy, since a view would keep the samples of all the others alive.
    parts = [samples[part].copy() for part in _even_parts(len(samples), MOST_SAMPLES)]
    return tuple(Node(0, len(part), *_reduced(part, options), part) for part in parts)


def _parents(nodes: tuple[Node, ...], options: Options) -> tuple[Node, ...]:
    parents = []
    for part in _even_parts(len(nodes), MOST_CHILDREN):
        residues = np.concatenate([child.residue for child in nodes[part]])
        parents.append(_parent(nodes[part], *_reduced(residues, options)))
    return tuple(parents)


def _parent(children: tuple[Node, ...], residue: NDArray, bars: NDArray) -> Node:
    *starts, length = accumulate([child.length for child in children], initial=0)
    return Node(children[0].height + 1, length, residue, bars, NO_SAMPLES, children, starts)


def _even_parts(size: int, most: int) -> list[slice]:
    """As few parts as can be, but at least one. If there are several, each is half full or more."""
    count = max(1, -(-size // most))
    return [slice(size * k // count, size * (k + 1) // count) for k in range(count)]


def _reduced(samples: NDArray, options: Options) -> tuple[NDArray, NDArray]:
    """The residue of samples whose ends are open, and the bars that are finished."""
    rows = Rows(FLOAT64, options, len(samples))
    residue = reduce(Signal(samples), rows, no_samples(FLOAT64, False, is_open=True))
    return residue.keys.copy(), rows.take()[0]


def closing_bars(root: Node, options: Options) -> NDArray:
    """The bars that are in no node: the diagram of the last residue."""
    rows = Rows(FLOAT64, options, len(root.residue))
    reduce_and_close(Signal(root.residue), rows)
    return rows.take()[0]


def same_residue(a: Node, b: Node) -> bool:
    return a.residue is b.residue or a.residue.tobytes() == b.residue.tobytes()


def all_nodes(node: Node) -> Iterator[Node]:
    """The node and all below it, with the leaves from left to right."""
    yield node
    for child in node.children:
        yield from all_nodes(child)


def sample_at(node: Node, index: int) -> float:
    while node.height:
        k = bisect_right(node.starts, index) - 1
        node, index = node.children[k], index - node.starts[k]
    return node.samples[index]


def unshared_bars(old: Node, new: Node) -> tuple[list[NDArray], list[NDArray]]:
    """The bars of the nodes of two trees, but for subtrees and arrays that are in both.

    After one splice, the trees differ in one run of nodes at each height.
    """
    old_bars, new_bars = [NO_BARS], [NO_BARS]
    olds: list[Node] = []
    news: list[Node] = []
    for height in range(max(old.height, new.height), -1, -1):
        olds = [old] if height == old.height else _children(olds)
        news = [new] if height == new.height else _children(news)
        while olds and news and olds[-1] is news[-1]:
            del olds[-1], news[-1]
        shared = [*map(is_, olds, news), False].index(False)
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
