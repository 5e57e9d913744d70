from typing_extensions import disjoint_base

from motk.emitters.base import Emitter

@disjoint_base
class Reordering(Emitter):
    def __init__(
        self, climbers: int = 7, *, reserve: float | tuple[float, float] = 0.1
    ) -> None: ...
