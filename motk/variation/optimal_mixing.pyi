from typing import Any, Literal

from typing_extensions import disjoint_base

from motk.variation.base import Variator

MUTATIONS: tuple[str | None, ...]

@disjoint_base
class OptimalMixing(Variator):
    def __init__(
        self,
        *,
        mutation: Literal["singleton", "weak", "strong"] | None = None,
        local_search: bool = False,
        forced_improvement: bool = True,
        colouring: bool | None = None,
    ) -> None: ...
    def get_state(self) -> dict[str, Any]: ...
    def set_state(self, state: dict[str, Any]) -> None: ...

class KeyMixing(OptimalMixing):
    def __init__(self, *, forced_improvement: bool = True) -> None: ...
