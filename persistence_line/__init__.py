"""Exact persistent homology of 1-D signals, in linear time.

The modules `plot`, `sklearn` and `dask` need the extras of those names and their own import.
"""

from ._batch import diagrams
from ._diagram import diagram, pairs
from ._extended import extended_diagram
from ._image import image_diagram
from ._kernel_cokernel import cokernel_diagram, kernel_diagram
from ._merge_tree import MergeTree, merge_tree
from ._peaks import find_peaks
from ._simplify import simplify
from ._stream import Stream

__version__ = "0.1.0"

__all__ = [
    "MergeTree",
    "Stream",
    "cokernel_diagram",
    "diagram",
    "diagrams",
    "extended_diagram",
    "find_peaks",
    "image_diagram",
    "kernel_diagram",
    "merge_tree",
    "pairs",
    "simplify",
]
