"""Load cycles by rainflow counting."""

from .counting import Cycles, rainflow

__all__ = ["Cycles", "rainflow"]
