"""Exact persistent homology of 1-D signals, in linear time.

The modules `plot`, `sklearn` and `dask` need the extras of those names and their own import.
"""

__version__ = "0.4.0"  # before the imports, which put it in the names of the kernels

from ._cycles import Cycles, RainflowStream, rainflow
from ._diagrams import (
    EditableSignal,
    ExtendedDiagram,
    Stream,
    diagram,
    diagrams,
    extended_diagram,
    pairs,
)
from ._features import Summary, betti_curve, summary
from ._peaks import (
    Measures,
    Peaks,
    PeakStream,
    Widths,
    estimate_threshold,
    find_peaks,
    measure_peaks,
    peak_widths,
)
from ._precompile import precompile
from ._public import keep_released_paths, publish
from ._shapes import MergeTree, merge_tree, simplify
from ._two_functions import (
    Matching,
    betti_matching,
    cokernel_diagram,
    image_diagram,
    kernel_diagram,
)

__all__ = [
    "Cycles",
    "EditableSignal",
    "ExtendedDiagram",
    "Matching",
    "Measures",
    "MergeTree",
    "PeakStream",
    "Peaks",
    "RainflowStream",
    "Stream",
    "Summary",
    "Widths",
    "betti_curve",
    "betti_matching",
    "cokernel_diagram",
    "diagram",
    "diagrams",
    "estimate_threshold",
    "extended_diagram",
    "find_peaks",
    "image_diagram",
    "kernel_diagram",
    "measure_peaks",
    "merge_tree",
    "pairs",
    "peak_widths",
    "precompile",
    "rainflow",
    "simplify",
    "summary",
]

publish(__name__)
keep_released_paths()
