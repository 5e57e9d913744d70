from numpy.random import Generator

from motk.core.solutions import Solutions
from motk.core.types import Indices
from motk.selection.base import Selector

class Truncation(Selector):
    def __init__(self, fraction: float = 0.35) -> None: ...
    def select(self, solutions: Solutions, rng: Generator) -> Indices: ...
