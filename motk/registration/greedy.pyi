from numpy.random import Generator

from motk.core.types import Floats, Indices
from motk.registration.base import Registrar

DISTANCES: tuple[str, ...]
LARGEST_SUBSET: int

class SubsetEnumeration(Registrar):
    size: int
    distance: str
    def __init__(self, size: int = 10, distance: str = "smallest") -> None: ...
    def register(
        self, previous: list[Floats], current: list[Floats], rng: Generator
    ) -> Indices: ...

class Implicit(Registrar):
    def register(
        self, previous: list[Floats], current: list[Floats], rng: Generator
    ) -> Indices: ...
