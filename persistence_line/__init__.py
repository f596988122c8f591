"""Exact persistent homology of 1-D signals, in linear time."""

from ._diagram import diagram, pairs

__version__ = "0.1.0"

__all__ = ["diagram", "pairs"]
