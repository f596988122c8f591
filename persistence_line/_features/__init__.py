"""Signals as a few numbers each: summaries, Betti curves and the transformer of features."""

from .betti import betti_curve
from .summaries import Summary, summary

__all__ = ["Summary", "betti_curve", "summary"]
