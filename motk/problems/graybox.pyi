from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray
from typing_extensions import disjoint_base

from motk.core.sets import Sets, _SetsLike
from motk.core.spaces import Space
from motk.core.types import Floats, Indices
from motk.problems.base import Problem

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
    ) -> None: ...
    def term(self, k: int, values: NDArray[Any]) -> Any: ...
    def term_batch(self, k: Indices, values: NDArray[Any]) -> Any: ...
    def combine(self, sums: Floats) -> Any: ...
    def combine_batch(self, sums: Floats) -> Any: ...
    def _base_arguments(self) -> tuple[tuple[Any, ...], dict[str, Any]]: ...
    def _known_terms(self) -> Sets | None: ...
    def _terms_are_vectorized(self) -> bool: ...
    def _combine_is_vectorized(self) -> bool: ...
    def _term_outputs(self, ks: ArrayLike, values: ArrayLike, vectorized: bool) -> Floats: ...
    def _combine_outputs(self, sums: ArrayLike, vectorized: bool) -> Floats: ...
