from typing import final

from numpy.random import Generator
from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from motk.core.types import Floats
from motk.linkage.base import Linkage, LinkageModel

@final
class Classes: ...

@final
class Forest: ...

@disjoint_base
class Network(Linkage):
    @property
    def n_leaves(self) -> int: ...
    def sample(self, n: int, rng: Generator) -> Floats: ...

class DecisionTreeNetwork(LinkageModel):
    penalty: float
    def __init__(self, penalty: float = 1.0) -> None: ...
    def learn(self, X: ArrayLike, rng: Generator) -> Network: ...
