from enum import IntEnum
from typing import Any, Self, final

from numpy.typing import ArrayLike, NDArray
from typing_extensions import disjoint_base

from motk.core.batch import Batch
from motk.core.solutions import Solutions
from motk.core.types import Floats
from motk.engine.evaluation.infos import Infos
from motk.engine.evaluation.screen import Screen
from motk.engine.evaluation.workers import Workers
from motk.problems.base import Caller

class Halt(IntEnum):
    RUNNING = 0
    BUDGET = 1
    DEADLINE = 2
    ASKING = 3
    MARK = 4
    FINISHED = 5

class DivergenceError(RuntimeError): ...

@final
class Recording:
    def __new__(cls, rows: ArrayLike | None = None) -> Self: ...
    def rows(self) -> Floats: ...
    def take_news(self) -> list[Floats]: ...
    def unplayed(self) -> Floats: ...
    def record(self, rows: Floats) -> int: ...

@disjoint_base
class Evaluator:
    spent: int
    limit: int
    n_trials: int
    trial_limit: int
    n_failed: int
    trace: int
    asking: bool
    recordings: tuple[Recording, ...] | None
    workers: Workers | None
    def __new__(cls, caller: Caller) -> Self: ...
    @property
    def caller(self) -> Caller: ...
    @property
    def unit(self) -> int: ...
    @property
    def compiled(self) -> bool: ...
    @property
    def python_from(self) -> int: ...
    @property
    def row_bytes(self) -> int: ...
    @property
    def screen(self) -> Screen | None: ...
    @property
    def infos(self) -> Infos: ...
    def blank(self, n: int) -> Solutions: ...

@final
class WholeEvaluator(Evaluator):
    def leave_c(self) -> None: ...
    def waiting(self, batch: Batch, most: int) -> NDArray[Any]: ...
    def remember(self) -> None: ...
    def scored(self, X: ArrayLike, outputs: ArrayLike) -> Solutions: ...
    def supply(self, batch: Batch, outputs: ArrayLike, paid: list[bool] | None = None) -> None: ...
