from numpy.random import Generator
from numpy.typing import ArrayLike

from motk.core.strategy import Strategy
from motk.core.types import Floats

class Registrar(Strategy):
    def register(
        self, previous: list[Floats], current: list[Floats], rng: Generator
    ) -> ArrayLike: ...
