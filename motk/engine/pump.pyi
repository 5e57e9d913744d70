from typing import Self, final

from numpy.typing import ArrayLike

from motk.archive.base import Archive
from motk.core.batch import Batch
from motk.core.solutions import Solutions
from motk.engine.evaluator import Evaluator
from motk.variation.base import Variator

@final
class Pump:
    def __new__(
        cls, variator: Variator, batch: Batch, archive: Archive, evaluator: Evaluator
    ) -> Self: ...
    def start(self, seeds: ArrayLike | None = None) -> None: ...
    def finish(self) -> Solutions: ...
    def release(self) -> None: ...
    def run(self, seconds: float, mark: int) -> int: ...
