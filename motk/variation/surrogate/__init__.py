"""A search on models of the objectives and constraints, for when evaluations are few."""

from motk.variation.surrogate.search import Surrogate

__all__ = ["Surrogate"]
