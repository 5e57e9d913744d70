from numpy.random import Generator
from numpy.typing import ArrayLike

from motk.core.solutions import Solutions
from motk.core.strategy import Strategy

class Selector(Strategy):
    fraction: float
    def select(self, solutions: Solutions, rng: Generator) -> ArrayLike: ...
