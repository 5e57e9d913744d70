"""Compares the fronts of an optimiser with those of its peers at equal evaluations."""
