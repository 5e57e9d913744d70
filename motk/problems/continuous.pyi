from typing_extensions import disjoint_base

from motk.core.types import Floats
from motk.problems.graybox import GrayBoxProblem

FRONT_POINTS: int

@disjoint_base
class _ZDT(GrayBoxProblem):
    def pareto_front(self) -> Floats: ...

class ZDT1(_ZDT):
    def __init__(self, n_variables: int = 30) -> None: ...

class ZDT2(_ZDT):
    def __init__(self, n_variables: int = 30) -> None: ...

class ZDT3(_ZDT):
    def __init__(self, n_variables: int = 30) -> None: ...

class ZDT4(_ZDT):
    def __init__(self, n_variables: int = 10) -> None: ...

class ZDT6(_ZDT):
    def __init__(self, n_variables: int = 10) -> None: ...

@disjoint_base
class GenMED(GrayBoxProblem):
    def __init__(
        self, n_variables: int = 30, exponent: float = 2, *, init: tuple[float, float] = (0, 1)
    ) -> None: ...
    @property
    def exponent(self) -> float: ...
    def pareto_front(self) -> Floats: ...

@disjoint_base
class SoREB(GrayBoxProblem):
    def __init__(self, n_variables: int = 11) -> None: ...
    def pareto_front(self) -> Floats: ...
