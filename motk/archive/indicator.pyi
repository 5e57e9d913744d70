from typing import Self

from numpy.random import Generator
from typing_extensions import disjoint_base

@disjoint_base
class Indicator:
    def __new__(cls, m: int, capacity: int, rng: Generator) -> Self: ...
