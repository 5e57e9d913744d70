from typing_extensions import disjoint_base

from motk.emitters.base import Emitter

@disjoint_base
class CovarianceAdaptation(Emitter):
    def __init__(self, *, reserve: float | tuple[float, float] = (0.22, 0.25)) -> None: ...
