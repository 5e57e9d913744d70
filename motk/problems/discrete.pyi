import os
from typing import Self

from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from motk.core.types import Floats
from motk.problems.base import Problem
from motk.problems.graybox import GrayBoxProblem

class ZeromaxOnemax(GrayBoxProblem):
    def __init__(self, n_variables: int = 50) -> None: ...
    def pareto_front(self) -> Floats: ...

class TrapInverseTrap(GrayBoxProblem):
    def __init__(self, n_variables: int = 50, shuffled: bool = False, *, seed: int = 0) -> None: ...
    def pareto_front(self) -> Floats: ...

class LOTZ(Problem):
    def __init__(self, n_variables: int = 50) -> None: ...
    def pareto_front(self) -> Floats: ...

@disjoint_base
class MaxCut(GrayBoxProblem):
    def __init__(
        self,
        n_vertices: int,
        edges: ArrayLike,
        weights: ArrayLike,
        *,
        front: ArrayLike | None = None,
    ) -> None: ...
    @classmethod
    def from_files(
        cls, *paths: str | os.PathLike[str], front: str | os.PathLike[str] | ArrayLike | None = None
    ) -> Self: ...
    def pareto_front(self) -> Floats | None: ...

@disjoint_base
class Knapsack(GrayBoxProblem):
    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike,
        capacities: ArrayLike,
        *,
        repair: bool = False,
        front: ArrayLike | None = None,
    ) -> None: ...
    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        repair: bool = False,
        front: str | os.PathLike[str] | ArrayLike | None = None,
    ) -> Self: ...
    def pareto_front(self) -> Floats | None: ...
