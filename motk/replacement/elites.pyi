from numpy.random import Generator

from motk.core.solutions import Solutions
from motk.core.types import Indices
from motk.replacement.base import Replacer

class Elites(Replacer):
    fraction: float
    equal_shares: bool
    def __init__(self, fraction: float = 0.35, *, equal_shares: bool = False) -> None: ...
    def replace(self, parents: Solutions, offspring: Solutions, rng: Generator) -> Indices: ...
