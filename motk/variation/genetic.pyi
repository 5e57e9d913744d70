from typing import Any

from numpy.random import Generator
from typing_extensions import disjoint_base

from motk.core.types import Floats
from motk.variation.base import Variator

@disjoint_base
class Genetic(Variator):
    rate: float
    mutation_rate: float | None
    def __init__(self, rate: float, mutation_rate: float | None) -> None: ...
    def sample(self, model: Any, n: int, rng: Generator) -> Floats: ...

@disjoint_base
class Crossover(Genetic):
    def __init__(
        self, kind: str = "two-point", *, rate: float = 0.6, mutation_rate: float | None = None
    ) -> None: ...

@disjoint_base
class SimulatedBinary(Genetic):
    def __init__(
        self,
        rate: float = 0.9,
        *,
        mutation_rate: float | None = None,
        eta: float = 20.0,
        mutation_eta: float = 20.0,
    ) -> None: ...

@disjoint_base
class MixedCrossover(SimulatedBinary):
    def __init__(
        self,
        rate: float = 0.9,
        *,
        mutation_rate: float | None = None,
        eta: float = 20.0,
        mutation_eta: float = 20.0,
        inversion_rate: float = 0.5,
    ) -> None: ...
