from typing import final

from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from motk.core.types import Floats
from motk.engine.evaluation.evaluator import Evaluator
from motk.problems.graybox import TermCaller

@disjoint_base
class PartialEvaluator(Evaluator):
    @property
    def caller(self) -> TermCaller: ...
    @property
    def n_sums(self) -> int: ...
    def all_read(self, ks: ArrayLike, size: int) -> bool: ...
    def compute_terms(self, ks: ArrayLike, rows: ArrayLike) -> Floats: ...

@final
class CompiledPartial(PartialEvaluator): ...
