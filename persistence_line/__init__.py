"""Exact persistent homology of 1-D signals, in linear time.

The modules `plot`, `sklearn` and `dask` need the extras of those names and their own import.
"""

from . import _in_njit  # noqa: F401 (it registers the compiled forms)
from ._batch import diagrams
from ._betti import betti_curve
from ._diagram import diagram, pairs
from ._extended import ExtendedDiagram, extended_diagram
from ._image import image_diagram
from ._kernel_cokernel import cokernel_diagram, kernel_diagram
from ._merge_tree import MergeTree, merge_tree
from ._peak_stream import PeakStream
from ._peaks import Peaks, find_peaks
from ._rainflow import Cycles, rainflow
from ._simplify import simplify
from ._stream import Stream
from ._summary import Summary, summary
from ._threshold import estimate_threshold
from ._widths import Widths, peak_widths

__version__ = "0.2.0"

__all__ = [
    "Cycles",
    "ExtendedDiagram",
    "MergeTree",
    "PeakStream",
    "Peaks",
    "Stream",
    "Summary",
    "Widths",
    "betti_curve",
    "cokernel_diagram",
    "diagram",
    "diagrams",
    "estimate_threshold",
    "extended_diagram",
    "find_peaks",
    "image_diagram",
    "kernel_diagram",
    "merge_tree",
    "pairs",
    "peak_widths",
    "rainflow",
    "simplify",
    "summary",
]
