"""Spaces, arrays of solutions, dominance, geometry and random numbers. No policy."""
