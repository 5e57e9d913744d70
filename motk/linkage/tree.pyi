from numpy.random import Generator
from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from motk.core.types import Floats, Indices
from motk.linkage.base import Linkage, LinkageModel

def tree_from_merges(n: int, children: ArrayLike) -> Linkage: ...
def upgma(similarity: ArrayLike, rng: Generator) -> Indices: ...

@disjoint_base
class LinkageTree(LinkageModel):
    def __init__(self, *, filtered: bool = False) -> None: ...
    def similarity(self, X: Floats) -> Floats: ...
    def learn(self, X: Floats, rng: Generator) -> Linkage: ...

MOST_TO_LEARN: int
