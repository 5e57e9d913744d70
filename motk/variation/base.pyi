from enum import IntEnum
from typing import Any

from numpy.random import Generator
from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from motk.core.batch import Batch
from motk.core.recipe import Recipe
from motk.core.strategy import Strategy
from motk.core.types import Flags, Floats
from motk.generation import Cluster, Generation

@disjoint_base
class Variator(Strategy):
    linkage_kinds: tuple[str, ...]
    changes_members: bool
    needs_linkage: bool
    single_objective_clusters: bool
    # It is None before `begin`, but the other hooks run after that and should need no check.
    @property
    def generation(self) -> Generation | Any: ...
    def begin(self, generation: Generation) -> None: ...
    def propose(self, batch: Batch) -> None: ...
    def accept(self, batch: Batch) -> Flags: ...
    def fit(self, cluster: Cluster) -> Any: ...
    def sample(self, model: Any, n: int, rng: Generator) -> ArrayLike: ...
    def variance_multipliers(self, cluster: Cluster) -> Floats | None: ...

def searches_of(variator: Variator) -> list[Variator | Recipe]: ...
def join_twins(variator: Variator, eldest: Variator) -> Twins: ...

class Twins(IntEnum):
    APART = 0
    TOGETHER = 1
    BY_MEMBER = 2
