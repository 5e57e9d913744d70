from typing import final

from typing_extensions import disjoint_base

from motk.engine.evaluation.evaluator import Evaluator

@disjoint_base
class PartialEvaluator(Evaluator): ...

@final
class CompiledPartial(PartialEvaluator): ...
