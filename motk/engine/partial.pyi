from typing import final

from typing_extensions import disjoint_base

from motk.engine.evaluator import Evaluator
from motk.problems.graybox import GrayBoxProblem

@disjoint_base
class PartialEvaluator(Evaluator): ...

@final
class CompiledPartial(PartialEvaluator): ...

@final
class PythonPartial(PartialEvaluator): ...

def partial_evaluator(problem: GrayBoxProblem) -> PartialEvaluator: ...
