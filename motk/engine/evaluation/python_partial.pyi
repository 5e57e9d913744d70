from typing import final

from motk.engine.evaluation.partial import PartialEvaluator

@final
class PythonPartial(PartialEvaluator): ...
