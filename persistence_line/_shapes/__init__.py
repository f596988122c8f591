"""How the valleys of a signal nest, and the signal without its small ones."""
