from typing import Any

from typing_extensions import disjoint_base

from motk.variation.base import Variator

@disjoint_base
class LocalSearch(Variator):
    partner: Variator | None
    def __init__(
        self,
        partner: Variator | None = None,
        *,
        screening: bool = True,
        recombination: bool = True,
        excursions: bool = True,
    ) -> None: ...
    def get_state(self) -> dict[str, Any]: ...
    def set_state(self, state: dict[str, Any]) -> None: ...

def standing_alone(search: LocalSearch) -> dict[str, Any]: ...
