"""Calling the problem: the budget, partial evaluation and workers."""
