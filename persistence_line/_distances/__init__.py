"""Distances between diagrams. `matrix` runs the two kernels, which share `search`."""
