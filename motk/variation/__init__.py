"""Variators make new solutions, or changes to members of the population."""

from motk.variation.base import Variator
from motk.variation.gaussian_mixing import GaussianMixing

__all__ = ["GaussianMixing", "Variator"]
