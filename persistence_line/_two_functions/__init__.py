"""Persistence of two functions."""
