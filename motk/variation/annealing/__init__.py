"""Simulated annealing on tables of a discrete gray-box problem's terms."""

from motk.variation.annealing.search import Annealing

__all__ = ["Annealing"]
