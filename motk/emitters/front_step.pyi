from typing_extensions import disjoint_base

from motk.emitters.base import Emitter

KINDS: tuple[str, ...]

@disjoint_base
class FrontStep(Emitter):
    def __init__(self, kind: str, *, reserve: float | tuple[float, float] = 0.012) -> None: ...
    @property
    def kind(self) -> str: ...
