from numpy.random import Generator

from motk.core.sets import _SetsLike
from motk.core.types import Floats
from motk.linkage.base import Linkage, LinkageModel

class Univariate(LinkageModel):
    def learn(self, X: Floats, rng: Generator) -> Linkage: ...

class Full(LinkageModel):
    def learn(self, X: Floats, rng: Generator) -> Linkage: ...

class Fixed(LinkageModel):
    sets: Linkage
    def __init__(self, sets: _SetsLike) -> None: ...
    def learn(self, X: Floats, rng: Generator) -> Linkage: ...
