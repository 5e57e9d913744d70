from typing_extensions import disjoint_base

from motk.emitters.base import Emitter

@disjoint_base
class Evolution(Emitter):
    def __init__(
        self,
        size: int = 48,
        *,
        directions: bool = False,
        immigration: float = 1,
        reserve: float | tuple[float, float] = (0.1, 0.07),
    ) -> None: ...
