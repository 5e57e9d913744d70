import numpy as np
from typing_extensions import disjoint_base

from motk.core.sets import Sets
from motk.core.types import Floats
from motk.linkage.base import Linkage, LinkageModel, Regions

def regions_of(terms: Sets, n_variables: int, size: int) -> Regions: ...

@disjoint_base
class Conditional(LinkageModel):
    def __init__(self, size: int = 8) -> None: ...
    @property
    def size(self) -> int: ...
    def learn(self, X: Floats, rng: np.random.Generator) -> Linkage: ...
