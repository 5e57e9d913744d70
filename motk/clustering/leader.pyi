from numpy.random import Generator

from motk.clustering.base import Clusterer
from motk.core.types import Floats, Indices

class BalancedLeaders(Clusterer):
    extremes: bool
    def __init__(self, extremes: bool = True) -> None: ...
    def cluster(self, F: Floats, k: int, rng: Generator) -> list[Indices]: ...
