"""Peaks: finding and measuring them, also in a live signal, and choosing a threshold."""

from .finding import Peaks, find_peaks
from .measures import Measures, measure_peaks
from .stream import PeakStream
from .threshold import estimate_threshold
from .widths import Widths, peak_widths

__all__ = [
    "Measures",
    "PeakStream",
    "Peaks",
    "Widths",
    "estimate_threshold",
    "find_peaks",
    "measure_peaks",
    "peak_widths",
]
