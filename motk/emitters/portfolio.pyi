from collections.abc import Sequence
from typing import Any

from typing_extensions import disjoint_base

from motk.core.recipe import Recipe
from motk.core.types import Floats
from motk.emitters.base import Emitter
from motk.variation.base import Variator

@disjoint_base
class Portfolio(Variator):
    def __init__(
        self, emitters: Sequence[Emitter | Recipe | str] | None = None, *, batch_size: int = 32
    ) -> None: ...
    @property
    def emitters(self) -> tuple[Emitter, ...]: ...
    @property
    def shares(self) -> Floats: ...
    def get_state(self) -> dict[str, Any]: ...
    def set_state(self, state: dict[str, Any]) -> None: ...
