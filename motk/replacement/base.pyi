from numpy.random import Generator
from numpy.typing import ArrayLike

from motk.core.solutions import Solutions
from motk.core.strategy import Strategy
from motk.generation import Generation

class Replacer(Strategy):
    compares: bool
    def prepare(self, generation: Generation) -> None: ...
    def replace(self, parents: Solutions, offspring: Solutions, rng: Generator) -> ArrayLike: ...
