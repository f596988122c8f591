"""Signals as a few numbers each: summaries, Betti curves and the transformer of features."""
