"""Load cycles by rainflow counting."""
