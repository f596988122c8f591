"""Load cycles by rainflow counting."""

from .counter import Cycles
from .counting import rainflow
from .stream import RainflowStream

__all__ = ["Cycles", "RainflowStream", "rainflow"]
