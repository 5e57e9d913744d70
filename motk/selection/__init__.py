"""Selectors choose the solutions that models are learned from."""

from motk.selection.base import Selector
from motk.selection.tournament import Tournament
from motk.selection.truncation import Truncation

__all__ = ["Selector", "Tournament", "Truncation"]
