from numpy.random import Generator

from motk.core.solutions import Solutions
from motk.core.types import Indices
from motk.replacement.base import Replacer

class Elites(Replacer):
    fraction: float
    def __init__(self, fraction: float = 0.35) -> None: ...
    def replace(self, parents: Solutions, offspring: Solutions, rng: Generator) -> Indices: ...
