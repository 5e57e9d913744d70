from typing import Any

from numpy.random import Generator

from motk.core.types import Floats
from motk.variation.base import Variator

class FrequencySampling(Variator):
    def sample(self, model: Any, n: int, rng: Generator) -> Floats: ...
