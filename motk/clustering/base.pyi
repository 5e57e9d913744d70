from collections.abc import Iterable

from numpy.random import Generator
from numpy.typing import ArrayLike

from motk.core.strategy import Strategy
from motk.core.types import Floats

class Clusterer(Strategy):
    def cluster(self, F: Floats, k: int, rng: Generator) -> Iterable[ArrayLike]: ...
