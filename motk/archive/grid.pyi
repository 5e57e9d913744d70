from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from motk.archive.base import Archive

@disjoint_base
class GridArchive(Archive): ...

class AdaptiveGrid(GridArchive):
    def __init__(self, target_size: int = 1000) -> None: ...

class HypercubeGrid(GridArchive):
    def __init__(self, width: ArrayLike = 0.001) -> None: ...
