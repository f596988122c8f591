"""How the valleys of a signal nest, and the signal without its small ones."""

from .simplification import simplify
from .tree import MergeTree, merge_tree

__all__ = ["MergeTree", "merge_tree", "simplify"]
