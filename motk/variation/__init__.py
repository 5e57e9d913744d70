"""Variators make new solutions, or changes to members of the population."""

from motk.emitters.local_search import LocalSearch
from motk.emitters.portfolio import Portfolio
from motk.variation.annealing import Annealing
from motk.variation.base import Variator
from motk.variation.frequencies import FrequencySampling
from motk.variation.gaussian_mixing import GaussianMixing
from motk.variation.gaussian_sampling import GaussianSampling
from motk.variation.genetic import Crossover, MixedCrossover, SimulatedBinary
from motk.variation.optimal_mixing import KeyMixing, OptimalMixing
from motk.variation.quasi_newton import QuasiNewton
from motk.variation.surrogate import Surrogate

__all__ = [
    "Annealing",
    "Crossover",
    "FrequencySampling",
    "GaussianMixing",
    "GaussianSampling",
    "KeyMixing",
    "LocalSearch",
    "MixedCrossover",
    "OptimalMixing",
    "Portfolio",
    "QuasiNewton",
    "SimulatedBinary",
    "Surrogate",
    "Variator",
]
