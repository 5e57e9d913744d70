from typing_extensions import disjoint_base

from motk.emitters.base import Emitter

@disjoint_base
class Descent(Emitter):
    def __init__(self, *, reserve: float | tuple[float, float] = (0.1, 0.07)) -> None: ...
