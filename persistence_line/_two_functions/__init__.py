"""Persistence of two functions."""

from .image import image_diagram
from .kernel_cokernel import cokernel_diagram, kernel_diagram

__all__ = ["cokernel_diagram", "image_diagram", "kernel_diagram"]
