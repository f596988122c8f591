"""Exact persistent homology of 1-D signals, in linear time.

The modules `plot`, `sklearn` and `dask` need the extras of those names and their own import.
"""

__version__ = "0.8.0"  # before the imports, which put it in the names of the kernels

from . import _public
from ._cycles.counting import Cycles, rainflow
from ._cycles.stream import RainflowStream
from ._diagrams import in_njit as _in_njit  # noqa: F401 (it registers the compiled forms)
from ._diagrams.batch import diagrams
from ._diagrams.editable import EditableSignal
from ._diagrams.extended import ExtendedDiagram, extended_diagram
from ._diagrams.single import diagram, pairs
from ._diagrams.stream import Stream
from ._distances.distances import bottleneck_distance, pairwise_distances, wasserstein_distance
from ._features.betti import betti_curve
from ._features.summaries import Summary, summary
from ._peaks.finding import find_peaks
from ._peaks.measures import Measures, measure_peaks
from ._peaks.results import BatchPeaks, Peaks
from ._peaks.stream import PeakStream
from ._peaks.threshold import estimate_threshold
from ._peaks.widths import Widths, peak_widths
from ._precompile import precompile
from ._shapes.simplification import simplify
from ._shapes.tree import MergeTree, merge_tree
from ._two_functions.image import image_diagram
from ._two_functions.kernel_cokernel import cokernel_diagram, kernel_diagram
from ._two_functions.matching import Matching, betti_matching

__all__ = [
    "BatchPeaks",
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
    "bottleneck_distance",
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
    "pairwise_distances",
    "peak_widths",
    "precompile",
    "rainflow",
    "simplify",
    "summary",
    "wasserstein_distance",
]

_public.publish(__name__)
_public.keep_released_paths()
