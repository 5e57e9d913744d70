"""Variators make new solutions, or changes to members of the population."""

from motk.variation.base import Variator
from motk.variation.frequencies import FrequencySampling
from motk.variation.gaussian_mixing import GaussianMixing
from motk.variation.gaussian_sampling import GaussianSampling
from motk.variation.genetic import Crossover, SimulatedBinary

__all__ = ["Crossover", "FrequencySampling", "GaussianMixing", "SimulatedBinary", "Variator"]
__all__ += ["GaussianSampling"]
