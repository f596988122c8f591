"""Diagrams of one signal, of many, and of one that arrives in chunks."""

from . import in_njit  # noqa: F401 (it registers the compiled forms)
from .batch import diagrams
from .extended import ExtendedDiagram, extended_diagram
from .single import diagram, pairs
from .stream import Stream

__all__ = ["ExtendedDiagram", "Stream", "diagram", "diagrams", "extended_diagram", "pairs"]
