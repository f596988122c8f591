"""Reduce, join and close for Python: blocks, buffers, threads and many signals."""
