from typing import Self, final

from motk.core.state import Store
from motk.core.types import Floats

@final
class Allocation:
    def __new__(
        cls,
        store: Store,
        name: str,
        n: int,
        prior: float = ...,
        doubt: float = ...,
        greed: float = ...,
    ) -> Self: ...
    def open(
        self, i: int, reserve: tuple[float, float], memory: float, trust: float = 1
    ) -> None: ...
    def close(self, i: int) -> None: ...
    def waive(self, i: int) -> None: ...
    def settle(self, i: int, gain: float, cost: float) -> None: ...
    @property
    def shares(self) -> Floats: ...
    @property
    def owed(self) -> Floats: ...
