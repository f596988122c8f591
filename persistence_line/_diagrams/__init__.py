"""Diagrams of one signal, of many, and of one that arrives in chunks or is edited."""
