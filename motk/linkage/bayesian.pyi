from numpy.random import Generator

from motk.core.types import Floats
from motk.linkage.base import Linkage, LinkageModel

class BayesianFactorization(LinkageModel):
    max_parents: int
    def __init__(self, max_parents: int = 5) -> None: ...
    def learn(self, X: Floats, rng: Generator) -> Linkage: ...
