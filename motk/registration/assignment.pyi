from collections.abc import Sequence

from numpy.random import Generator
from numpy.typing import ArrayLike

from motk.core.types import Floats, Indices
from motk.registration.base import Registrar

DISTANCES: tuple[str, ...]

def cluster_distances(
    previous: Sequence[ArrayLike], current: Sequence[ArrayLike], distance: str
) -> Floats: ...
def assign(costs: ArrayLike) -> Indices: ...

class Assignment(Registrar):
    distance: str
    def __init__(self, distance: str = "neighbours") -> None: ...
    def register(
        self, previous: list[Floats], current: list[Floats], rng: Generator
    ) -> Indices: ...
