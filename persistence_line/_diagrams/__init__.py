"""Diagrams of one signal, of many, and of one that arrives in chunks or is edited."""

from . import in_njit  # noqa: F401 (it registers the compiled forms)
from .batch import diagrams
from .editable import EditableSignal
from .extended import ExtendedDiagram, extended_diagram
from .single import diagram, pairs
from .stream import Stream

__all__ = [
    "EditableSignal",
    "ExtendedDiagram",
    "Stream",
    "diagram",
    "diagrams",
    "extended_diagram",
    "pairs",
]
