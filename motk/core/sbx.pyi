"""For Cython only."""
