"""Emitters are the small searches among which a `Portfolio` shares the evaluations."""

from motk.emitters.base import Emitter
from motk.emitters.covariance import CovarianceAdaptation
from motk.emitters.defaults import default_emitters
from motk.emitters.descent import Descent
from motk.emitters.evolution import Evolution
from motk.emitters.front_step import FrontStep
from motk.emitters.long_descent import LongDescent
from motk.emitters.reordering import Reordering

__all__ = [
    "CovarianceAdaptation",
    "Descent",
    "Emitter",
    "Evolution",
    "FrontStep",
    "LongDescent",
    "Reordering",
    "default_emitters",
]
