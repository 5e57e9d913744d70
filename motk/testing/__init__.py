"""Checks of your own problems and strategies, to call from your tests."""

from motk.testing.problem import check_problem
from motk.testing.strategy import check_strategy

__all__ = ["check_problem", "check_strategy"]
