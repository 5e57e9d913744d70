from typing import Any, Self

from numpy.random import Generator
from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from motk.core.sets import Sets, _SetsLike
from motk.core.solutions import Solutions
from motk.core.strategy import Strategy
from motk.core.types import Floats, Indices

@disjoint_base
class Linkage(Sets):
    def __new__(
        cls,
        sets: _SetsLike = (),
        parents: _SetsLike | None = None,
        *,
        flat: tuple[ArrayLike, ArrayLike] | None = None,
        source: str = "sets",
    ) -> Self: ...
    @property
    def parents(self) -> Sets | None: ...
    @property
    def disjoint(self) -> bool: ...
    def completed(self, n_variables: int) -> Linkage: ...
    def colours(self, terms: Sets) -> Indices: ...

@disjoint_base
class Regions(Linkage):
    def __new__(cls, *args: Any, families: Sets, **kwargs: Any) -> Self: ...
    @property
    def families(self) -> Sets: ...

class LinkageModel(Strategy):
    static: bool
    kind: str | None
    def learn(self, X: Floats, rng: Generator) -> _SetsLike: ...
    def propose_probes(self, population: Solutions, rng: Generator) -> ArrayLike | None: ...
    def accept_probes(self, probes: Solutions) -> None: ...
    def sample_size(self, n_variables: int) -> int: ...
