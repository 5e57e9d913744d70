from numpy.random import Generator

from motk.core.types import Floats

def standard_normal(rng: Generator, out: Floats) -> None: ...
