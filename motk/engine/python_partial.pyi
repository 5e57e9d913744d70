from typing import final

from motk.engine.partial import PartialEvaluator

@final
class PythonPartial(PartialEvaluator): ...
