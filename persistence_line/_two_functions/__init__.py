"""Persistence of two functions."""

from .image import image_diagram
from .kernel_cokernel import cokernel_diagram, kernel_diagram
from .matching import Matching, betti_matching

__all__ = ["Matching", "betti_matching", "cokernel_diagram", "image_diagram", "kernel_diagram"]
