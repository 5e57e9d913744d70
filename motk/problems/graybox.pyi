from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray
from typing_extensions import disjoint_base

from motk.core.sets import Sets, _SetsLike
from motk.core.spaces import Space
from motk.core.types import Floats, Indices
from motk.problems.base import Caller, Problem

HOOKS: tuple[str, ...]

@disjoint_base
class GrayBoxProblem(Problem):
    terms: Sets
    n_sums: int
    def __init__(
        self,
        space: Space,
        n_objectives: int,
        *,
        terms: _SetsLike,
        n_sums: int,
        n_constraints: int = 0,
        maximize: bool | Sequence[bool] = False,
        equalities: Iterable[int | str] = (),
        tolerance: float | Sequence[float] = 1e-6,
        objective_names: Sequence[str] | None = None,
        constraint_names: Sequence[str] | None = None,
    ) -> None: ...
    def term(self, k: int, values: NDArray[Any]) -> Any: ...
    def term_batch(self, k: Indices, values: NDArray[Any]) -> Any: ...
    def combine(self, sums: Floats) -> Any: ...
    def combine_batch(self, sums: Floats) -> Any: ...

@disjoint_base
class TermCaller(Caller):
    @property
    def variables(self) -> Sets: ...
    @property
    def known_terms(self) -> Sets | None: ...
    @property
    def terms_compiled(self) -> bool: ...
    @property
    def terms_vectorized(self) -> bool: ...
    @property
    def combine_vectorized(self) -> bool: ...
    def terms(self, ks: ArrayLike, values: ArrayLike, vectorized: bool) -> Floats: ...
    def combined(self, sums: ArrayLike, vectorized: bool) -> Floats: ...
    def guarded_term(
        self, k: int, values: Floats, around: float, blank: float
    ) -> tuple[Floats, bool]: ...

def caller_of(problem: Problem) -> Caller: ...
def is_compiled(problem: GrayBoxProblem) -> bool: ...
