"""Peaks: finding and measuring them, also in a live signal, and choosing a threshold."""
